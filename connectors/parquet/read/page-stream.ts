// A column chunk's pages, still compressed, read through a window so that a huge row group takes little memory.
import { type Arena, HEAP } from "millrace/connector/columns";
import { type InputFile, isRemote, readInto } from "millrace/connector/files";
import { ByteReader, damaged, Shortage } from "../bytes.js";
import { type ColumnChunk, PAGE, PAGE_HEADER, type PageHeader } from "../metadata.js";
import { readStruct } from "../thrift.js";

export interface RawPage {
  readonly header: PageHeader;
  readonly body: Uint8Array;
}

/** Enough for any header but one with long statistics. */
const HEADER_BYTES = 256;
const LOCAL_WINDOW = 1 << 20;
const REMOTE_WINDOW = 8 << 20;
/** For all of a split's columns together. */
const WINDOWS_BYTES = 64 << 20;
/** Levels take four bytes a value, however well they were compressed. */
const MAX_PAGE_VALUES = 1 << 27;

export function valuesIn({ data, dataV2 }: PageHeader): number {
  return (data ?? dataV2)?.values ?? 0;
}

export class PageStream {
  private readonly end: number;
  private readonly windowBytes: number;
  private position: number;
  private valuesLeft: number;
  /** The bytes from `position` on that have been read. */
  private window: Uint8Array = new Uint8Array(0);

  /** `streams` is how many are read side by side. */
  constructor(
    private readonly file: InputFile,
    { dataOffset, dictionaryOffset, size, values }: ColumnChunk,
    streams: number,
    private readonly arena: Arena = HEAP,
  ) {
    // Some writers put 0 for an offset that is missing.
    this.position =
      dictionaryOffset && (dictionaryOffset < dataOffset || dataOffset === 0) ? dictionaryOffset : dataOffset;
    this.end = this.position + size;
    this.valuesLeft = values;
    this.windowBytes = Math.min(
      isRemote(file.location) ? REMOTE_WINDOW : LOCAL_WINDOW,
      Math.ceil(WINDOWS_BYTES / streams),
    );
  }

  /** The next header, or nothing after the last value. Follow it with `body` or `skip`. */
  async header(readAhead = true): Promise<PageHeader | undefined> {
    if (this.valuesLeft <= 0) return undefined;
    for (let size = HEADER_BYTES; ; size *= 16) {
      await this.fill(Math.min(size, this.file.size - this.position), readAhead);
      const reader = new ByteReader(this.window);
      try {
        const header = readStruct(reader, PAGE_HEADER);
        this.skip(reader.at);
        this.check(header);
        return header;
      } catch (error) {
        if (!(error instanceof Shortage) || this.position + size >= Math.min(this.end, this.file.size)) throw error;
      }
    }
  }

  async body({ size }: PageHeader, readAhead = true): Promise<Uint8Array> {
    await this.fill(size, readAhead);
    const body = this.window.subarray(0, size);
    this.skip(size);
    return body;
  }

  skip(size: number): void {
    this.position += size;
    this.window = this.window.subarray(size);
  }

  private check(header: PageHeader): void {
    const { kind, size, plainSize, data, dataV2, dictionary } = header;
    const own =
      kind === PAGE.data ? data : kind === PAGE.dataV2 ? dataV2 : kind === PAGE.dictionary ? dictionary : { values: 0 };
    const values = own?.values ?? -1;
    if (size < 0 || plainSize < 0 || values < 0 || values > MAX_PAGE_VALUES) damaged("a page has a wrong header");
    this.valuesLeft -= valuesIn(header);
    if (this.valuesLeft < 0) damaged("a column has more values than its metadata says");
  }

  /** It may read past the chunk's end, which old writers put too early. */
  private async fill(size: number, readAhead: boolean): Promise<void> {
    const { window, position, file } = this;
    if (window.length >= size) return;
    if (position < 0 || position + size > file.size) damaged("a page lies outside the file");
    const ahead = readAhead ? Math.min(this.windowBytes, this.end + HEADER_BYTES - position) : 0;
    const length = Math.min(Math.max(size, ahead), file.size - position);
    const larger = this.arena.bytes(length);
    larger.set(window);
    await readInto(file, position + window.length, larger.subarray(window.length));
    this.window = larger;
  }
}
