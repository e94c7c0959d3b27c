// V8 runs a full collection for every 64 MB of new buffers, and new memory is never in the processor's cache. So
// buffers whose end is known are cut from blocks that the thread uses again.

const [LEAST_BLOCK, MOST_BLOCK] = [1 << 18, 1 << 21];
/** What one arena needs beyond this is left to the collector, and so are idle blocks beyond it. */
const MOST_BYTES = 24 << 20;

/** By the leading zeros of their size. The last to come back is the first to go out, while it is still in the cache. */
const idle: ArrayBuffer[][] = Array.from({ length: 32 }, () => []);
let idleBytes = 0;
const allBlocks = new WeakSet<ArrayBufferLike>();

const NO_BLOCK = new ArrayBuffer(0);

/** Gives arrays of any content, on an 8-byte boundary, that are good until it is cleared. */
export class Arena {
  private readonly blocks: ArrayBuffer[] = [];
  private block = NO_BLOCK;
  private used = 0;
  private held = 0;

  constructor(private readonly mostBytes = MOST_BYTES) {}

  bytes(length: number): Uint8Array {
    const at = this.reserve(length);
    return at < 0 ? new Uint8Array(length) : new Uint8Array(this.block, at, length);
  }

  ints(length: number): Int32Array {
    const at = this.reserve(4 * length);
    return at < 0 ? new Int32Array(length) : new Int32Array(this.block, at, length);
  }

  doubles(length: number): Float64Array {
    const at = this.reserve(8 * length);
    return at < 0 ? new Float64Array(length) : new Float64Array(this.block, at, length);
  }

  /** Nothing may look at its arrays, or still be reading into them, after this. */
  clear(): void {
    for (let block = this.blocks.pop(); block; block = this.blocks.pop()) {
      if (idleBytes + block.byteLength > MOST_BYTES) continue;
      idle[Math.clz32(block.byteLength)].push(block);
      idleBytes += block.byteLength;
    }
    this.block = NO_BLOCK;
    this.used = this.held = 0;
  }

  /** Where the bytes start in `block`, or -1. */
  private reserve(size: number): number {
    if (this.used + size >= this.block.byteLength && !this.addBlock(size)) return -1;
    const at = this.used;
    this.used += (size + 7) & ~7;
    return at;
  }

  private addBlock(least: number): boolean {
    if (least > MOST_BLOCK || this.held + least >= this.mostBytes) return false;
    const size = least <= LEAST_BLOCK ? LEAST_BLOCK : 1 << (32 - Math.clz32(least - 1));
    const known = idle[Math.clz32(size)].pop();
    this.block = known ?? new ArrayBuffer(size);
    if (known) idleBytes -= size;
    else allBlocks.add(this.block);
    this.blocks.push(this.block);
    this.used = 0;
    this.held += size;
    return true;
  }
}

/** Its arrays are new ones, which last as long as anything holds them. */
export const HEAP = new Arena(0);

export function isInArena(array: ArrayBufferView | null): boolean {
  return array !== null && array.byteLength > 0 && allBlocks.has(array.buffer);
}
