// When a file in a watched folder is complete, and how it is known again later.
import { setImmediate } from "node:timers/promises";
import { readInto } from "./access.js";
import { type InputFile, isRemote, isS3 } from "./file.js";
import { statOf } from "./local.js";

const DEFAULT_SECONDS = 3;
const BLOCK_BYTES = 256 << 10;
/** The event loop gets a turn after this many. */
const BYTES_AT_ONCE = 2 << 20;

interface Sighting {
  readonly stamp: string;
  /** Since when it has stood still, in milliseconds since 1970. */
  readonly since: number;
  digest?: Promise<string>;
}

export const stampOf = ({ size, version }: InputFile): string => `${size} ${version}`;

/** The part of an anchor that a copy of the file has too. */
export const contentOf = (anchor: string): string => anchor.split(" ", 2).join(" ");

function stillSince({ location }: InputFile): number {
  // An object appears only when it is whole.
  if (isS3(location)) return -Infinity;
  // The server's clock is not ours.
  if (isRemote(location)) return Date.now();
  const stats = statOf(location);
  // A rename after the last write is how a writer says that it is done.
  if (stats && stats.ctimeMs > stats.mtimeMs) return -Infinity;
  return Math.min(stats?.mtimeMs ?? Infinity, Date.now());
}

export class Arrivals {
  private readonly sightings = new Map<string, Sighting>();

  constructor(private readonly note: (text: string) => void) {}

  hasStoodStill(file: InputFile, seconds = DEFAULT_SECONDS): boolean {
    return Date.now() - this.sightingOf(file).since >= 1000 * seconds;
  }

  /** Its size, a digest of its bytes, and its version, which spares reading them again while it stays the same. */
  async anchorOf(file: InputFile): Promise<string> {
    const sighting = this.sightingOf(file);
    sighting.digest ??= digestOf(file);
    try {
      return `${file.size} ${await sighting.digest} ${file.version}`;
    } catch (error) {
      sighting.digest = undefined;
      throw error;
    }
  }

  async matches(file: InputFile, anchor: string): Promise<boolean> {
    const [size, , version] = anchor.split(" ");
    if (Number(size) !== file.size) return false;
    return version === file.version || contentOf(await this.anchorOf(file)) === contentOf(anchor);
  }

  private sightingOf(file: InputFile): Sighting {
    const [known, stamp] = [this.sightings.get(file.location), stampOf(file)];
    if (known?.stamp === stamp) return known;
    if (known && known.digest === undefined) this.note(`${file.name} is still being written. The stream waits for it.`);
    const sighting = { stamp, since: known && !isS3(file.location) ? Date.now() : stillSince(file) };
    this.sightings.set(file.location, sighting);
    return sighting;
  }
}

async function digestOf(file: InputFile): Promise<string> {
  if (isRemote(file.location)) return String(file.version);
  const { crc32 } = await import("node:zlib");
  const room = Buffer.allocUnsafe(Math.min(file.size, BLOCK_BYTES));
  let sum = 0;
  for (let at = 0; at < file.size; at += room.length) {
    const block = room.subarray(0, Math.min(room.length, file.size - at));
    await readInto(file, at, block);
    sum = crc32(block, sum);
    if (at % BYTES_AT_ONCE === 0) await setImmediate();
  }
  return sum.toString(16);
}
