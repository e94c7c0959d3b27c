import { amend, MillraceError, messageOf, quoted } from "millrace/connector";

/** Whatever stopped the decoding of a file, as an error that names it. */
export function failure(error: unknown, file: string, column?: string): MillraceError {
  const place = column === undefined ? file : `${file}, column ${quoted(column)}`;
  if (error instanceof MillraceError) return error.file ? error : amend(error, { file, column }, `${place}: ${error.reason}`);
  return new MillraceError("MALFORMED_FILE", `${place}: the Parquet file is damaged: ${messageOf(error)}.`, {
    file,
    column,
    hint: "If it was copied or downloaded, check that all of it arrived unchanged.",
    cause: error,
  });
}
