import type { DataType, KeySet, Predicate, Vector } from "millrace/connector";
import { type Arena, concat, copySlice, layoutOf, oddRows, pick, take, takeInts } from "millrace/connector/columns";
import { damaged } from "../bytes.js";
import { PAGE } from "../metadata.js";
import { keyMask, passMask } from "./filter.js";
import { type PageStream, type RawPage, valuesIn } from "./page-stream.js";
import type { Page, PageDecoder } from "./pages.js";
import { between } from "./positions.js";

const SMALL_DICTIONARY = 4096;

/** The rows of a batch that come from one page. */
interface Segment {
  readonly start: number;
  readonly end: number;
  readonly table: Vector;
  /** Set when the rows lie in the table one after another, from here. */
  readonly first?: number;
  readonly hasNulls: boolean;
}

/**
 * Reads a column that is not nested, a batch at a time. A batch is first loaded as slots, each a row's place in a
 * dictionary or in its page's values. Filters look at slots, and only the rows that pass become a vector. A page in
 * which no row is wanted is never decompressed. `rows` are always rising positions within the batch.
 */
export class FlatColumn {
  private readonly queue: RawPage[] = [];
  /** The rows of the first page in the queue that have been used. */
  private used = 0;
  private page: Page | undefined;
  private slots: Int32Array = new Int32Array(0);
  /** Room for the slots of a batch that spans pages. */
  private joinedSlots = new Int32Array(0);
  private segments: Segment[] = [];
  private lasting: Vector | undefined;
  private readonly masks = new Map<Predicate | KeySet, { readonly table: Vector; readonly mask: Uint8Array }>();
  /** The rows that are in the queue and not yet used. */
  buffered = 0;

  constructor(
    private readonly type: DataType,
    private readonly stream: PageStream,
    private readonly decoder: PageDecoder,
  ) {}

  get leftInPage(): number {
    return valuesIn(this.queue[0].header) - this.used;
  }

  /** What the next row is likely to take once it is decoded. */
  get valueBytes(): number {
    const { header } = this.queue[0];
    return Math.max(this.decoder.valueBytes, header.plainSize / valuesIn(header));
  }

  /** Reads pages until `count` rows are buffered. The first call may pass over `skipped` rows. */
  async buffer(count: number, skipped = 0): Promise<void> {
    let toSkip = skipped;
    while (this.buffered < count) {
      const header = (await this.stream.header(toSkip === 0)) ?? damaged("a column has fewer rows than its row group");
      const values = valuesIn(header);
      if (header.kind === PAGE.dictionary)
        this.decoder.setDictionary({ header, body: await this.stream.body(header, toSkip === 0) });
      else if (values <= toSkip) {
        this.stream.skip(header.size);
        toSkip -= values;
      } else {
        this.queue.push({ header, body: await this.stream.body(header) });
        this.buffered += values - toSkip;
        this.used += toSkip;
        toSkip = 0;
      }
    }
  }

  /** Moves on by `count` buffered rows, and finds the slots of `rows` among them. */
  load(count: number, rows: Int32Array): void {
    this.segments = [];
    this.buffered -= count;
    for (let start = 0; start < count; ) {
      const end = Math.min(start + this.leftInPage, count);
      if (between(rows, start, end).length > 0) this.segments.push(this.loadSegment(start, end, count));
      this.used += end - start;
      start = end;
      if (this.leftInPage > 0) continue;
      this.queue.shift();
      [this.used, this.page] = [0, undefined];
    }
  }

  private loadSegment(start: number, end: number, count: number): Segment {
    const { used } = this;
    this.page ??= this.decoder.decode(this.queue[0]);
    const { table, slots, isTable, hasNulls } = this.page;
    this.slots = slots.subarray(used, used + end - start);
    if (end - start < count) {
      if (this.joinedSlots.length < count) this.joinedSlots = new Int32Array(count);
      this.joinedSlots.set(this.slots, start);
      this.slots = this.joinedSlots;
    }
    return { start, end, table, first: isTable ? used : undefined, hasNulls };
  }

  /** Those of the loaded `rows` that pass, put in `passing`, which may be where `rows` are. */
  filter(test: Predicate | KeySet, rows: Int32Array, passing: Int32Array): Int32Array {
    const parts = this.segments.map(({ start, end }) => between(rows, start, end));
    let count = 0;
    for (const [index, { table }] of this.segments.entries()) {
      let masked = this.masks.get(test);
      if (masked?.table !== table)
        masked = { table, mask: "kind" in test ? passMask(test, table) : keyMask(test, table) };
      this.masks.set(test, masked);
      count = keepMasked(masked.mask, this.slots, parts[index], passing, count);
    }
    return passing.subarray(0, count);
  }

  /** The values of some of the loaded rows. They are copies, since the tables lie in an arena. */
  vector(rows: Int32Array, arena: Arena): Vector {
    const dictionary = this.textDictionary();
    const gaps = this.segments.some(({ hasNulls }) => hasNulls) ? undefined : false;
    if (dictionary) return pick(dictionary, slotsAt(this.slots, rows), arena, gaps);
    const parts = this.segments.map(({ start, end, table, first }) => {
      const own = between(rows, start, end);
      const isRun = first !== undefined && own.length === end - start;
      return isRun
        ? copySlice(table, first, first + own.length, arena)
        : take(table, slotsAt(this.slots, own), arena, gaps);
    });
    return concat(this.type, parts, arena);
  }

  /** A lasting copy of a small dictionary of text, when all the loaded rows come from it. */
  private textDictionary(): Vector | undefined {
    const { dictionary } = this.decoder;
    if (!dictionary || layoutOf(this.type) !== "bytes" || dictionary.length > SMALL_DICTIONARY) return undefined;
    if (this.segments.some(({ table }) => table !== dictionary)) return undefined;
    this.lasting ??= copySlice(dictionary, 0, dictionary.length);
    return this.lasting;
  }
}

/** With no branch to mispredict: every row is written, and the count moves on only past those that pass. */
function keepMasked(mask: Uint8Array, slots: Int32Array, rows: Int32Array, passing: Int32Array, start: number): number {
  let count = start;
  let i = 0;
  for (const first = oddRows(rows.length); i < first; i++) {
    const row = rows[i];
    passing[count] = row;
    count = (count + mask[slots[row] + 1]) | 0;
  }
  for (; i < rows.length; i += 4) {
    const a = rows[i];
    const b = rows[i + 1];
    const c = rows[i + 2];
    const d = rows[i + 3];
    const afterA = (count + mask[slots[a] + 1]) | 0;
    const afterB = (afterA + mask[slots[b] + 1]) | 0;
    const afterC = (afterB + mask[slots[c] + 1]) | 0;
    const afterD = (afterC + mask[slots[d] + 1]) | 0;
    passing[count] = a;
    passing[afterA] = b;
    passing[afterB] = c;
    passing[afterC] = d;
    count = afterD;
  }
  return count;
}

let scratch = new Int32Array(0);

/** The result is good only until the next call. */
function slotsAt(slots: Int32Array, rows: Int32Array): Int32Array {
  if (rows.length > 0 && rows[rows.length - 1] - rows[0] === rows.length - 1) {
    return slots.subarray(rows[0], rows[0] + rows.length);
  }
  if (scratch.length < rows.length) scratch = new Int32Array(2 * rows.length);
  return takeInts(slots, rows, scratch.subarray(0, rows.length));
}
