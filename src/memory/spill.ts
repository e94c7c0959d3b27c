import { closeSync, openSync, readSync, unlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import { HEAP } from "../columns/arena.js";
import { codeOf, MillraceError, messageOf } from "../errors/error.js";

/** Where a block lies. Every thread of the process can read it while its file is open. */
export interface Extent {
  readonly descriptor: number;
  readonly position: number;
  readonly bytes: number;
}

/**
 * A scratch file of blocks. It is opened at the first write and unlinked at once, so the system frees it when it is
 * closed or the process ends, even by `kill -9`.
 */
export class SpillFile {
  private readonly folder: string;
  private readonly onWrite: (bytes: number) => void;
  private descriptor: number | undefined;
  private size = 0;

  constructor(folder: string, onWrite: (bytes: number) => void = () => {}) {
    this.folder = folder;
    this.onWrite = onWrite;
  }

  append(block: Uint8Array): Extent {
    try {
      const descriptor = this.descriptor ?? this.open();
      const position = this.size;
      for (let at = 0; at < block.length; ) at += writeSync(descriptor, block, at, block.length - at, position + at);
      this.size += block.length;
      this.onWrite(block.length);
      return { descriptor, position, bytes: block.length };
    } catch (cause) {
      const full = ["ENOSPC", "EDQUOT", "EFBIG"].includes(codeOf(cause) ?? "");
      const reason = full ? "the disk is full" : messageOf(cause);
      throw new MillraceError(full ? "DISK_FULL" : "SPILL_FAILED", `Could not spill to ${this.folder}: ${reason}.`, {
        hint: "Free some space there, name another folder with { spillFolder }, or raise { memoryLimit }.",
        cause,
      });
    }
  }

  close(): void {
    if (this.descriptor !== undefined) closeSync(this.descriptor);
    this.descriptor = undefined;
    this.size = 0;
  }

  private open(): number {
    const path = join(this.folder, `millrace-spill-${crypto.randomUUID()}`);
    this.descriptor = openSync(path, "wx+", 0o600);
    unlinkSync(path);
    return this.descriptor;
  }
}

export function readExtent({ descriptor, position, bytes }: Extent, arena = HEAP): Uint8Array {
  const block = arena.bytes(bytes);
  for (let at = 0; at < bytes; ) {
    const count = readSync(descriptor, block, at, bytes - at, position + at);
    if (count === 0) throw new MillraceError("SPILL_FAILED", "A spill file ended early.");
    at += count;
  }
  return block;
}
