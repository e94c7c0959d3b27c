import { type Chunk, chunkBytes } from "../../columns/chunk.js";
import { concatChunks } from "../../columns/concat.js";

/** All folders together. Past it the fullest is let go, however few its rows. */
const HELD_BYTES = 16 << 20;

interface Pile {
  readonly chunks: Chunk[];
  rows: number;
  bytes: number;
}

export interface Gathered {
  readonly folder: string;
  readonly chunk: Chunk;
}

/** Joins the chunks bound for each folder into larger ones, in bounded memory. */
export class Gatherer {
  private readonly rows: number;
  private readonly piles = new Map<string, Pile>();
  private bytes = 0;

  /** Chunks are joined up to `rows`. */
  constructor(rows: number) {
    this.rows = rows;
  }

  /** Gives whatever is ready now. */
  add(folder: string, chunk: Chunk): Gathered[] {
    const ready = (this.piles.get(folder)?.rows ?? 0) + chunk.length > this.rows ? this.release(folder) : [];
    const pile = this.piles.get(folder) ?? { chunks: [], rows: 0, bytes: 0 };
    this.piles.set(folder, pile);
    // The views of a vector weigh more than a few rows of it.
    const bytes = chunkBytes(chunk) + 256 * chunk.columns.length;
    pile.chunks.push(chunk);
    pile.rows += chunk.length;
    pile.bytes += bytes;
    this.bytes += bytes;
    if (pile.rows >= this.rows) ready.push(...this.release(folder));
    while (this.bytes > HELD_BYTES) {
      const [fullest] = [...this.piles].reduce((a, b) => (b[1].bytes > a[1].bytes ? b : a));
      ready.push(...this.release(fullest));
    }
    return ready;
  }

  release(folder: string): Gathered[] {
    const pile = this.piles.get(folder);
    if (!pile) return [];
    this.piles.delete(folder);
    this.bytes -= pile.bytes;
    const types = pile.chunks[0].columns.map(({ type }) => type);
    return [{ folder, chunk: concatChunks(types, pile.chunks) }];
  }

  releaseAll(): Gathered[] {
    return [...this.piles.keys()].flatMap((folder) => this.release(folder));
  }
}
