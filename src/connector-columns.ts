// `millrace/connector/columns`: between bytes and vectors, with no JavaScript value a row.

export { Notifier } from "./backpressure/notifier.js";
export { Arena, HEAP } from "./columns/arena.js";
export { VectorBuilder } from "./columns/builder.js";
export { CHUNK_BYTES } from "./columns/chunk.js";
export { concat } from "./columns/concat.js";
export { pack, unpack } from "./columns/pack.js";
export { firstIntegers, oddRows } from "./columns/row-order.js";
export { copySlice, pick, slice, take, takeInts } from "./columns/take.js";
export { compareBytes, copyBytes } from "./columns/utf8.js";
export { comparatorOf } from "./columns/value.js";
export { allValid, layoutOf, makeVector, setNull } from "./columns/vector.js";
export { rowJson, rowRejection } from "./contracts/rejected-rows.js";
export { converter } from "./functions/core/cast.js";
export { jsonWriter } from "./interop/json-text.js";
export { type Extent, readExtent, SpillFile } from "./memory/spill.js";
export { SpillList } from "./memory/spill-list.js";
export { type WasmExports, wasmHeap, wasmLoader } from "./memory/wasm.js";
export { type Collapsed, collapse } from "./operators/collapse.js";
export {
  civilFromDays,
  daysFromCivil,
  daysOfMicros,
  formatTime,
  MICROS_PER_DAY,
  microsFromDays,
  timeOfMicros,
} from "./time/calendar.js";
export { printTimeOfDay, readTimeOfDay } from "./time/time-of-day.js";
export { type Zone, zoneOf } from "./time/zone.js";
export { decimalToDouble, fitsPrecision, formatDecimal, rescale } from "./types/decimal.js";
export {
  addExact,
  type Exact,
  floorDivideExact,
  readInt64,
  readInt128,
  toExact,
  writeInt64,
  writeInt128,
} from "./types/exact.js";
export { shortestFloat } from "./types/float.js";
export { isFloating, isIntegral, isNested, isNumeric, MAX_PRECISION, sameType } from "./types/types.js";
