// From a raw page to its levels, and the table in which its values are found.

import type { Vector } from "millrace/connector";
import { type Arena, firstIntegers } from "millrace/connector/columns";
import { ByteReader, damaged } from "../bytes.js";
import type { Decompress } from "../codecs.js";
import { checkInRange, findSlots, type Runs } from "../kernels.js";
import { ENCODING, type PageHeader } from "../metadata.js";
import { decodeValues } from "./encodings.js";
import type { Leaf, Stored } from "./leaf.js";
import { type RawPage, valuesIn } from "./page-stream.js";

export interface Page {
  /** Its entries: values, nulls and empty lists. */
  readonly count: number;
  /** Left out when all are the greatest. */
  readonly definitions?: Runs;
  readonly repetitions?: Runs;
  /** The chunk's dictionary, or else the page's own values. */
  readonly table: Vector;
  /** For each entry, where its value is in the table, or -1. They are good until the next page is decoded. */
  readonly slots: Int32Array;
  /** Set when entry `i` is the table's row `i`. */
  readonly isTable: boolean;
  readonly hasNulls: boolean;
}

export interface PageDecoding {
  readonly leaf: Leaf;
  readonly decompress: Decompress;
  /** Room for pages and tables. */
  readonly arena: Arena;
  readonly toVector: (stored: Stored) => Vector;
  /** Given the bytes of each page that has a checksum. */
  readonly verify: (body: Uint8Array, checksum: number) => void;
}

type Levels = Runs | undefined;

export class PageDecoder {
  private dictionaryPage: RawPage | undefined;
  private slots: Int32Array = new Int32Array(0);
  /** Set once a page has needed it. */
  dictionary: Vector | undefined;
  /** The mean size of the dictionary's values. */
  valueBytes = 0;

  constructor(private readonly decoding: PageDecoding) {}

  /** It is decoded once a page needs it, which with a filter may be never. */
  setDictionary(page: RawPage): void {
    if (this.dictionaryPage) damaged("a column has two dictionaries");
    this.dictionaryPage = page;
    this.valueBytes = page.header.plainSize / Math.max(page.header.dictionary?.values ?? 0, 1);
  }

  decode({ header, body }: RawPage): Page {
    const { leaf, toVector, verify, arena } = this.decoding;
    if (header.checksum !== undefined) verify(body, header.checksum);
    const count = valuesIn(header);
    const [repetitions, definitions, values] = header.data ? this.splitV1(header, body) : this.splitV2(header, body);
    const encoding = (header.data ?? header.dataV2)?.encoding ?? ENCODING.plain;
    const isIndexed = encoding === ENCODING.dictionary || encoding === ENCODING.plainDictionary;
    const indexes = isIndexed ? { bytes: values.subarray(1), width: values[0] ?? 0 } : undefined;
    let [slots, present, greatest] = [this.slots, count, 0];
    if (definitions || indexes) {
      if (slots.length < count) this.slots = arena.ints(count);
      slots = this.slots.subarray(0, count);
      ({ present, greatest } = findSlots(definitions, leaf.maxDefinition, indexes, slots));
    } else slots = firstIntegers(count);
    const page = {
      count,
      definitions,
      repetitions,
      slots,
      isTable: !indexes && present === count,
      hasNulls: present < count,
    };
    if (present === 0 || !indexes)
      return { ...page, table: toVector(decodeValues(leaf, encoding, values, present, arena)) };
    const table = this.decodedDictionary();
    checkInRange(greatest, table.length - 1);
    return { ...page, table };
  }

  private decodedDictionary(): Vector {
    if (this.dictionary) return this.dictionary;
    const { leaf, decompress, toVector, verify, arena } = this.decoding;
    const { header, body } = this.dictionaryPage ?? damaged("a page refers to a dictionary that is not there");
    if (header.checksum !== undefined) verify(body, header.checksum);
    const bytes = decompress(body, header.plainSize, arena);
    this.dictionary = toVector(decodeValues(leaf, ENCODING.plain, bytes, header.dictionary?.values ?? 0, arena));
    return this.dictionary;
  }

  private splitV1(header: PageHeader, body: Uint8Array): [Levels, Levels, Uint8Array] {
    const { leaf, decompress, arena } = this.decoding;
    const reader = new ByteReader(decompress(body, header.plainSize, arena));
    const count = valuesIn(header);
    function levels(max: number, encoding: number | undefined): Levels {
      if (max === 0) return undefined;
      return encoding === ENCODING.bitPacked
        ? oldLevels(reader, max, count)
        : readLevels(reader.takeSized(), max, count);
    }
    const repetitions = levels(leaf.maxRepetition, header.data?.repetitionEncoding);
    return [repetitions, levels(leaf.maxDefinition, header.data?.definitionEncoding), reader.rest()];
  }

  private splitV2(header: PageHeader, body: Uint8Array): [Levels, Levels, Uint8Array] {
    const { leaf, decompress, arena } = this.decoding;
    const { repetitionSize = 0, definitionSize = 0, compressed = true } = header.dataV2 ?? {};
    const reader = new ByteReader(body);
    const repetitions = readLevels(reader.take(repetitionSize), leaf.maxRepetition, valuesIn(header));
    const definitions = readLevels(reader.take(definitionSize), leaf.maxDefinition, valuesIn(header));
    return [
      repetitions,
      definitions,
      compressed ? decompress(reader.rest(), header.plainSize - reader.at, arena) : reader.rest(),
    ];
  }
}

const widthFor = (max: number): number => 32 - Math.clz32(max);

/** Nothing when all are `max`, as one run says. */
function readLevels(bytes: Uint8Array, max: number, count: number): Levels {
  if (max === 0 || count === 0) return undefined;
  const reader = new ByteReader(bytes);
  const header = reader.varint();
  return header % 2 === 0 && header >= 2 * count && max < 256 && reader.byte() === max
    ? undefined
    : { bytes, width: widthFor(max) };
}

/** The first version of the format packed levels from the highest bit down, with no runs. They become one packed run. */
function oldLevels(reader: ByteReader, max: number, count: number): Runs {
  const width = widthFor(max);
  const old = reader.take(Math.ceil((count * width) / 8));
  const packed = new Uint8Array(old.length);
  for (let from = 0; from < count * width; from++) {
    const to = from + width - 1 - 2 * (from % width);
    packed[to >> 3] |= ((old[from >> 3] >> (7 - (from & 7))) & 1) << (to & 7);
  }
  return { bytes: Buffer.concat([LONGEST_PACKED_RUN, packed]), width };
}

const LONGEST_PACKED_RUN = Uint8Array.of(0xff, 0xff, 0xff, 0xff, 0x0f);
