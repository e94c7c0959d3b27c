// The public surface, and nothing else.
export type { ArrowReadOptions, ArrowWriteOptions } from "../connectors/arrow/options.js";
export type { CsvReadOptions, CsvWriteOptions } from "../connectors/csv/options.js";
export type { JsonReadOptions, JsonWriteOptions } from "../connectors/json/options.js";
export type { KafkaReadOptions, KafkaWriteOptions } from "../connectors/kafka/options.js";
export type { ParquetReadOptions, ParquetWriteOptions } from "../connectors/parquet/options.js";
export type {
  PostgresReadOptions,
  PostgresStreamOptions,
  PostgresWriteOptions,
} from "../connectors/postgres/options.js";
export type { RateOptions } from "../connectors/rate/options.js";
export type { TextReadOptions, TextWriteOptions } from "../connectors/text/options.js";
export type { XlsxReadOptions } from "../connectors/xlsx/options.js";
export type { ActionOptions, RowOptions, ShowOptions } from "./api/actions.js";
export type { Catalog } from "./api/catalog.js";
export { Column } from "./api/column.js";
export { DataFrame } from "./api/dataframe.js";
export * from "./api/functions.generated.js";
export * from "./api/functions.js";
export type { GroupState } from "./api/group-state.js";
export type { GroupedData } from "./api/grouped.js";
export type { JoinKind } from "./api/join.js";
export type { KeyedData } from "./api/keyed.js";
export type { ChartOptions, HistogramOptions, Plots, ScatterOptions, SeriesOptions } from "./api/plot/plots.js";
export type { DataFrameReader } from "./api/reader.js";
export type { Columns } from "./api/selection.js";
export { type FromOptions, type Session, session } from "./api/session.js";
export type { SessionOptions } from "./api/session-options.js";
export type { Row } from "./api/sql-types.js";
export type { DataStreamReader } from "./api/stream-reader.js";
export type { DataStreamWriter, StreamOptions, Trigger } from "./api/stream-writer.js";
export type { StreamingQuery } from "./api/streaming-query.js";
export { type SchemaOf, type Type, t } from "./api/type.js";
export {
  type Aggregator,
  type Broadcast,
  fromModule,
  type ModuleExport,
  type Udf,
  type UdfOptions,
  udaf,
  udf,
} from "./api/user-functions.js";
export { Window, type WindowSpec } from "./api/window.js";
export type { DataFrameWriter, WriteOptions } from "./api/writer.js";
export type { Interval } from "./columns/js-value.js";
export type { DataType, Field } from "./columns/types.js";
export type { RejectOptions, SaveMode, WriteReport } from "./connector/sink.js";
export { MillraceError } from "./errors/error.js";
export type { JobEvent } from "./plan/events.js";
export type { OutputMode, StreamProgress } from "./runtime/stream/spec.js";
export type { Chart, ChartPoint } from "./ui/chart.js";
