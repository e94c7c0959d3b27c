// What the engine and the Spark Connect client say to each other. The shapes are those of protocol.ts.

export type StringMap = Readonly<Record<string, string>>;

export interface SparkRelation {
  readonly common?: { readonly planId: number };
  readonly sql?: { readonly query: string };
  readonly read?: { readonly dataSource: DataSource };
  readonly localRelation?: { readonly data: Uint8Array };
  readonly withRelations?: { readonly root: SparkRelation; readonly references: readonly SparkRelation[] };
  readonly subqueryAlias?: Over & { readonly alias: string };
  readonly project?: Over & { readonly expressions: readonly SparkExpression[] };
  readonly deduplicate?: Over & { readonly columnNames: readonly string[] };
  readonly sample?: Over & { readonly upperBound: number; readonly withReplacement: boolean; readonly seed: number };
  readonly collectMetrics?: Over & {
    readonly name: string;
    readonly metrics: readonly SparkExpression[];
  };
  readonly catalog?: { readonly dropTempView: { readonly viewName: string } };
}

interface SparkExpression {
  readonly expressionString: { readonly expression: string };
}

interface Over {
  readonly input: SparkRelation;
}

export interface DataSource {
  readonly format: string;
  readonly schema?: string;
  readonly options: StringMap;
  readonly paths?: readonly string[];
  readonly predicates?: readonly string[];
}

export interface WriteOperation extends Over {
  readonly source: string;
  readonly path?: string;
  readonly mode: "SAVE_MODE_APPEND" | "SAVE_MODE_ERROR_IF_EXISTS";
  readonly partitioningColumns?: readonly string[];
  readonly options: StringMap;
}

export interface SparkPlan {
  readonly root?: SparkRelation;
  readonly command?: {
    readonly writeOperation?: WriteOperation;
    readonly createDataframeView?: Over & { readonly name: string; readonly replace: boolean };
  };
}

export interface StageProgress {
  readonly numTasks: number;
  readonly numCompletedTasks: number;
  readonly inputBytesRead: number;
}

export interface SparkReply {
  /** The size of the message on the wire. */
  readonly bytes: number;
  /** `data` is a whole IPC stream. */
  readonly arrowBatch?: { readonly rowCount: number; readonly data: Uint8Array };
  readonly executionProgress?: { readonly stages: readonly StageProgress[] };
  readonly observedMetrics: readonly { readonly values: readonly { readonly long?: number }[] }[];
}

export interface SparkOptions {
  /** `sc://host:port/;name=value`. */
  readonly address: string;
  readonly appName: string;
  /** Spark's settings for the session. */
  readonly settings: StringMap;
}

export interface SparkSession {
  /** Replies come as fast as they are pulled. Leaving the loop, or the signal, stops the work on the cluster. */
  execute(plan: SparkPlan, signal: AbortSignal): AsyncIterable<SparkReply>;
  /** Has the cluster keep the relation's rows once it has computed them. */
  persist(relation: SparkRelation, signal: AbortSignal): Promise<void>;
}

export interface SparkClient {
  /** The host and port, with no token. */
  readonly label: string;
  /** Checks that the server is there. It gives the same session until the server has forgotten that one. */
  session(signal: AbortSignal): Promise<SparkSession>;
  /** Releases all that the server holds for us. */
  close(): Promise<void>;
}

export type ConnectToSpark = (options: SparkOptions) => SparkClient;
