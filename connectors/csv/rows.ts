/** One of a file's first rows. */
export interface Row {
  readonly fields: readonly string[];
  /** Its offsets in the file. Blank lines before it count as its own. */
  readonly start: number;
  readonly end: number;
  readonly followsGap: boolean;
  /** Whether a space follows each of its separators, as in a sentence. */
  readonly isSpaced: boolean;
}

/** The commonest number of fields above one, and the share of the rows that have it. */
export function usualWidth(rows: readonly Row[]): { width: number; share: number } {
  const counts = new Map<number, number>();
  for (const { fields } of rows) if (fields.length > 1) counts.set(fields.length, (counts.get(fields.length) ?? 0) + 1);
  const [width, count] = [...counts].reduce((best, entry) => (entry[1] > best[1] ? entry : best), [1, 0]);
  return { width, share: count / Math.max(rows.length, 1) };
}

export function countLines(text: string): number {
  return text.replace(/[^\r\n]$/, "\n").split(/\r\n?|\n/).length - 1;
}
