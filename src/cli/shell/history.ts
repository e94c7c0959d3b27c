// What was typed, a line an entry, kept between runs. A history that cannot be kept is no reason to stop.
import { appendFileSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { withoutPasswords } from "../messages.js";

export const HISTORY_LINES = 1000;

const path = (): string => process.env.MILLRACE_HISTORY ?? join(homedir(), ".millrace_history");

/** The newest first. */
export function readHistory(): string[] {
  try {
    const lines = readFileSync(path(), "utf8").split("\n").filter(Boolean);
    const kept = lines.slice(-HISTORY_LINES);
    if (lines.length > 2 * HISTORY_LINES) writeFileSync(path(), `${kept.join("\n")}\n`);
    return kept.reverse();
  } catch {
    return [];
  }
}

export function saveHistory(lines: readonly string[]): void {
  const hidden = (line: string): string =>
    withoutPasswords(line).replace(
      /((?:password|secret\w*|token)["']?\s*[:=]\s*)(["'`])(?:\\.|(?!\2).)*\2/gi,
      "$1$2***$2",
    );
  try {
    appendFileSync(path(), lines.map((line) => `${hidden(line)}\n`).join(""), { mode: 0o600 });
  } catch {}
}
