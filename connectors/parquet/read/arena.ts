// V8 runs a full collection for every 64 MB of new buffers, which took a fifth of a scan's time. So the bytes that do not
// outlive a row group's reader come from blocks that the thread uses again.
import { allocateLasting } from "../bytes.js";

const BLOCK_BYTES = 2 << 20;
/** What a reader needs beyond this many blocks is left to the collector. */
const MOST_BLOCKS = 12;

const idle: ArrayBuffer[] = [];

export class Arena {
  private readonly blocks: ArrayBuffer[] = [];
  private used = BLOCK_BYTES;

  /** Bytes of any content, on an 8-byte boundary. */
  readonly allocate = (size: number): Uint8Array => {
    if (this.used + size > BLOCK_BYTES) {
      if (size > BLOCK_BYTES || this.blocks.length === MOST_BLOCKS) return allocateLasting(size);
      this.blocks.push(idle.pop() ?? new ArrayBuffer(BLOCK_BYTES));
      this.used = 0;
    }
    const bytes = new Uint8Array(this.blocks[this.blocks.length - 1], this.used, size);
    this.used += 8 * Math.ceil(size / 8);
    return bytes;
  };

  /** Nothing may look at its bytes, or still be reading into them, after this. */
  release(): void {
    idle.push(...this.blocks.splice(0).slice(0, MOST_BLOCKS - idle.length));
    this.used = BLOCK_BYTES;
  }
}
