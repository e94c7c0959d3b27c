// Every name and value enters SQL through this file.
import { MillraceError, quoted } from "millrace/connector";

const MAX_NAME_BYTES = 63;

/** A NUL would end the statement early, on the wire. */
function withoutNul(text: string): string {
  if (!text.includes("\0")) return text;
  throw new MillraceError("INVALID_NAME", `${quoted(text)} holds a NUL character, which Postgres cannot store.`, {
    hint: "Rename it, with withColumnRenamed or AS.",
  });
}

export function identifier(name: string): string {
  return `"${withoutNul(name).replaceAll('"', '""')}"`;
}

export function identifiers(names: readonly string[]): string {
  return names.map(identifier).join(", ");
}

export function qualified(schema: string, name: string): string {
  return `${identifier(schema)}.${identifier(name)}`;
}

/** It reads the same whatever `standard_conforming_strings` says. */
export function literal(text: string): string {
  const body = withoutNul(text).replaceAll("'", "''");
  return text.includes("\\") ? `E'${body.replaceAll("\\", "\\\\")}'` : `'${body}'`;
}

/** The name as Postgres keeps it: at most 63 bytes, cut between characters. */
export function storedName(name: string): string {
  const { read } = new TextEncoder().encodeInto(name, new Uint8Array(MAX_NAME_BYTES));
  return name.slice(0, read);
}

/** Postgres folds only ASCII letters in a name without quotes. */
export function folded(name: string): string {
  return name.replace(/[A-Z]/g, (letter) => letter.toLowerCase());
}

/** The index of `name` among `names`: the exact one, or else the only one that differs in case alone; otherwise -1. */
export function matchName(name: string, names: readonly string[]): number {
  const exact = names.indexOf(name);
  if (exact >= 0) return exact;
  const lower = names.map((other) => other.toLowerCase());
  const first = lower.indexOf(name.toLowerCase());
  return first === lower.lastIndexOf(name.toLowerCase()) ? first : -1;
}
