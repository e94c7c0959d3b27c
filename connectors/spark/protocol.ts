// The part of Spark Connect that we use. A test compares it with the definitions in Spark's jar.
import protobuf from "protobufjs";

const CONNECT = `
syntax = "proto3";
package spark.connect;

service SparkConnectService {
  rpc ExecutePlan(ExecutePlanRequest) returns (stream ExecutePlanResponse);
  rpc ReattachExecute(ReattachExecuteRequest) returns (stream ExecutePlanResponse);
  rpc ReleaseExecute(ReleaseExecuteRequest) returns (ReleaseExecuteResponse);
  rpc Interrupt(InterruptRequest) returns (InterruptResponse);
  rpc AnalyzePlan(AnalyzePlanRequest) returns (AnalyzePlanResponse);
  rpc Config(ConfigRequest) returns (ConfigResponse);
  rpc FetchErrorDetails(FetchErrorDetailsRequest) returns (FetchErrorDetailsResponse);
  rpc ReleaseSession(ReleaseSessionRequest) returns (ReleaseSessionResponse);
}

message UserContext { string user_id = 1; }

message ExecutePlanRequest {
  string session_id = 1;
  UserContext user_context = 2;
  Plan plan = 3;
  optional string client_type = 4;
  repeated RequestOption request_options = 5;
  optional string operation_id = 6;
  optional string client_observed_server_side_session_id = 8;
  message RequestOption { optional ReattachOptions reattach_options = 1; }
}
message ReattachOptions { bool reattachable = 1; }
message ExecutePlanResponse {
  optional ArrowBatch arrow_batch = 2;
  repeated ObservedMetrics observed_metrics = 6;
  string response_id = 13;
  optional ResultComplete result_complete = 14;
  optional ExecutionProgress execution_progress = 18;
  message ArrowBatch { int64 row_count = 1; bytes data = 2; }
  message ObservedMetrics { repeated Expression.Literal values = 2; }
  message ResultComplete {}
  message ExecutionProgress {
    repeated StageInfo stages = 1;
    message StageInfo { int64 num_tasks = 2; int64 num_completed_tasks = 3; int64 input_bytes_read = 4; }
  }
}

message ReattachExecuteRequest {
  string session_id = 1;
  UserContext user_context = 2;
  string operation_id = 3;
  optional string last_response_id = 5;
  optional string client_observed_server_side_session_id = 6;
}
message ReleaseExecuteRequest {
  string session_id = 1;
  UserContext user_context = 2;
  string operation_id = 3;
  optional ReleaseAll release_all = 5;
  message ReleaseAll {}
}
message ReleaseExecuteResponse {}
message InterruptRequest {
  string session_id = 1;
  UserContext user_context = 2;
  InterruptType interrupt_type = 4;
  optional string operation_id = 6;
  enum InterruptType { INTERRUPT_TYPE_UNSPECIFIED = 0; INTERRUPT_TYPE_OPERATION_ID = 3; }
}
message InterruptResponse {}

message AnalyzePlanRequest {
  string session_id = 1;
  UserContext user_context = 2;
  optional Persist persist = 14;
  optional string client_observed_server_side_session_id = 17;
  message Persist { Relation relation = 1; }
}
message AnalyzePlanResponse {}

message ConfigRequest {
  string session_id = 1;
  UserContext user_context = 2;
  Operation operation = 3;
  optional string client_observed_server_side_session_id = 8;
  message Operation { optional Set set = 1; }
  message Set { repeated KeyValue pairs = 1; }
}
message KeyValue { string key = 1; optional string value = 2; }
message ConfigResponse { string server_side_session_id = 4; }

message FetchErrorDetailsRequest { string session_id = 1; UserContext user_context = 2; string error_id = 3; }
message FetchErrorDetailsResponse {
  repeated Error errors = 2;
  message Error { string message = 2; optional SparkThrowable spark_throwable = 5; }
  message SparkThrowable { optional string error_class = 1; }
}

message ReleaseSessionRequest { string session_id = 1; UserContext user_context = 2; }
message ReleaseSessionResponse {}

message Plan { optional Relation root = 1; optional Command command = 2; }

message Relation {
  RelationCommon common = 1;
  optional Read read = 2;
  optional Project project = 3;
  optional SQL sql = 10;
  optional LocalRelation local_relation = 11;
  optional Sample sample = 12;
  optional Deduplicate deduplicate = 14;
  optional SubqueryAlias subquery_alias = 16;
  optional CollectMetrics collect_metrics = 29;
  optional WithRelations with_relations = 41;
  optional Catalog catalog = 200;
}
message RelationCommon { optional int64 plan_id = 2; }
message Read {
  optional DataSource data_source = 2;
  message DataSource {
    optional string format = 1;
    optional string schema = 2;
    map<string, string> options = 3;
    repeated string paths = 4;
    repeated string predicates = 5;
  }
}
message SQL { string query = 1; }
message LocalRelation { optional bytes data = 1; }
message Sample { Relation input = 1; double upper_bound = 3; optional bool with_replacement = 4; optional int64 seed = 5; }
message Deduplicate { Relation input = 1; repeated string column_names = 2; }
message SubqueryAlias { Relation input = 1; string alias = 2; }
message Project { Relation input = 1; repeated Expression expressions = 3; }
message CollectMetrics { Relation input = 1; string name = 2; repeated Expression metrics = 3; }
message WithRelations { Relation root = 1; repeated Relation references = 2; }
message Catalog { optional DropTempView drop_temp_view = 15; }
message DropTempView { string view_name = 1; }
message Expression {
  optional ExpressionString expression_string = 4;
  message ExpressionString { string expression = 1; }
  message Literal { optional int64 long = 7; }
}

message Command {
  optional WriteOperation write_operation = 2;
  optional CreateDataFrameViewCommand create_dataframe_view = 3;
}
message WriteOperation {
  Relation input = 1;
  optional string source = 2;
  optional string path = 3;
  SaveMode mode = 5;
  repeated string partitioning_columns = 7;
  map<string, string> options = 9;
  enum SaveMode { SAVE_MODE_UNSPECIFIED = 0; SAVE_MODE_APPEND = 1; SAVE_MODE_ERROR_IF_EXISTS = 3; }
}
message CreateDataFrameViewCommand { Relation input = 1; string name = 2; bool replace = 4; }
`;

const ANY = `syntax = "proto3"; package google.protobuf; message Any { string type_url = 1; bytes value = 2; }`;

const STATUS = `
syntax = "proto3";
package google.rpc;
message Status { repeated google.protobuf.Any details = 3; }
message ErrorInfo { map<string, string> metadata = 3; }
`;

export const protocol = new protobuf.Root();
for (const text of [CONNECT, ANY, STATUS]) protobuf.parse(text, protocol);
protocol.resolveAll();

export const service = protocol.lookupService("spark.connect.SparkConnectService");

export function encode(type: protobuf.Type, message: object): Buffer {
  const bytes = type.encode(type.fromObject(message)).finish();
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length);
}

export function decode<Message>(type: protobuf.Type, bytes: Uint8Array): Message {
  return type.toObject(type.decode(bytes), { longs: Number, defaults: true }) as Message;
}
