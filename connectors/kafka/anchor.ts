// The client tells no topic's id, so a partition is known by the last message that was read from it.
import { createHash } from "node:crypto";

/** It is stored in checkpoints: the offset, a space, and the start of the value's SHA-256. */
export function anchorOf(offset: number, value: Uint8Array | null): string {
  return `${offset} ${createHash("sha256")
    .update(value ?? "")
    .digest("hex")
    .slice(0, 16)}`;
}

export function offsetIn(anchor: string): number {
  return Number.parseInt(anchor, 10);
}
