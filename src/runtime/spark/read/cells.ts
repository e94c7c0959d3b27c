// Text to values, by the readings that were found here. A text gets the value that it has locally, or is an error.
import { type DataType, isFloating, isIntegral, typeName } from "../../../columns/types.js";
import type { Reading } from "../../../connector/text/reading.js";
import type { TextFacts } from "../../../connector/text/table.js";
import { quoted } from "../../../errors/suggest.js";
import { notOnSpark } from "../refusal.js";
import { FILE_NAME, raise, shown } from "../sql/raise.js";
import { cast, string, typeSql } from "../sql/text.js";

const NULL_MARKERS = ["", "NA", "N/A", "#N/A", "n/a", "NULL", "null", "\\N"];
const WITH_MONTH_NAMES = ["d[-][ ][MMMM][MMM][-][ ]yyyy", "[MMMM][MMM] d[,] yyyy"];
const CLOCK = String.raw`[T ]\d\d?:\d\d(:\d\d(\.\d+)?)? ?(Z|UTC|GMT|[-+]\d\d(:?\d\d)?)?`;

const matches = (text: string, pattern: string): string => `${text} RLIKE ${string(`^(?:${pattern})\\z`)}`;
const tryCast = (text: string, type: DataType): string => `TRY_CAST(${text} AS ${typeSql(type)})`;

function numberSql(text: string, { type, inferred, mark }: Reading, { guessing }: TextFacts): string {
  const [point, group] = mark === "," ? [",", "\\."] : ["\\.", mark && ","];
  // In an inferred column, a plus sign or a leading zero would have made it text.
  const [sign, digits] = inferred ? ["-?", "0|[1-9]\\d*"] : ["[-+]?", "\\d+"];
  const whole = `(?:${digits}${group ? `|[1-9]\\d{0,2}(?:${group}\\d{3})+` : ""})`;
  const ungrouped = group ? `replace(${text}, '${group.at(-1)}', '')` : text;
  const plain = mark === "," ? `replace(${ungrouped}, ',', '.')` : ungrouped;
  if (isIntegral(type)) {
    const zeros = inferred ? "" : `(?:${point}0+)?`;
    return `IF(${matches(text, `${sign}${whole}${zeros}`)}, ${tryCast(zeros ? `substring_index(${plain}, '.', 1)` : plain, type)}, NULL)`;
  }
  const scale = inferred && type.kind === "decimal" ? `{0,${type.scale}}` : "*";
  const exponent = scale === "*" ? "(?:[eE][-+]?\\d{1,3})?" : "";
  const numeral = matches(text, `${sign}(?:${whole}(?:${point}\\d${scale})?|${point}\\d+)${exponent}`);
  const value = tryCast(plain, type);
  if (!isFloating(type)) return `IF(${numeral}, ${value}, NULL)`;
  // A number with more digits than a double keeps would have made the column a decimal.
  const exactly = (sql: string): string => `TRY_CAST(${sql} AS decimal(38,19))`;
  const isKept = `(length(${text}) <= 15 OR ${text} ILIKE '%e%' OR ${exactly(plain)} = ${exactly(`CAST(${value} AS string)`)})`;
  const finite = `nullif(nullif(${value}, double('Infinity')), double('-Infinity'))`;
  const special = matches(text, "NaN|nan|[-+]?(?:[Ii]nf|[Ii]nfinity)");
  return `CASE WHEN ${numeral}${inferred && guessing ? ` AND ${isKept}` : ""} THEN ${finite} WHEN ${special} THEN ${tryCast(text, type)} END`;
}

function momentSql(text: string, { type, order, inferred }: Reading, { rules }: TextFacts): string {
  const isDate = type.kind === "date";
  const clock = isDate && inferred ? "" : `(${CLOCK})?`;
  const reordered = (pattern: string, order: string): string =>
    `WHEN ${matches(text, pattern + clock)} THEN regexp_replace(${text}, ${string(`^${pattern}`)}, '${order}')`;
  const patterns = [isDate ? undefined : rules.timestampFormat, rules.dateFormat].filter((one) => one !== undefined);
  const spellings = [
    `WHEN ${matches(text, `(?!0000)\\d{4}-\\d\\d?-\\d\\d?${clock}`)} THEN ${text}`,
    reordered(String.raw`(\d{4})([/.])(\d\d?)\2(\d\d?)`, "$1-$3-$4"),
    ...(order && patterns.length === 0
      ? [reordered(String.raw`(\d\d?)([-/.])(\d\d?)\2(\d{4})`, order === "dayFirst" ? "$4-$3-$1" : "$4-$1-$3")]
      : []),
  ];
  const written = `CASE ${spellings.join(" ")} END`;
  // Without a zone of its own, Spark would drop the text's offset rather than apply it.
  const hasOffset = `${text} RLIKE ${string(String.raw`:\d\d(\.\d+)? ?[-+A-Z]`)}`;
  const instant = `TRY_CAST(${written} AS timestamp)`;
  const value =
    type.kind === "timestamp_ntz"
      ? `IF(${hasOffset}, ${cast(instant, type)}, ${tryCast(written, type)})`
      : tryCast(written, type);
  const by = (pattern: string): string => cast(`try_to_timestamp(${text}, ${string(pattern)})`, type);
  return `coalesce(${[...patterns.map(by), value, ...WITH_MONTH_NAMES.map(by)].join(", ")})`;
}

/** Null for a text that does not fit. */
function valueSql(text: string, reading: Reading, facts: TextFacts, column: string): string {
  const { type, inferred } = reading;
  if (isIntegral(type) || isFloating(type) || type.kind === "decimal") return numberSql(text, reading, facts);
  switch (type.kind) {
    case "boolean": {
      const [yes, no] = inferred ? ["true", "false"] : ["true|t|yes|y|on|1", "false|f|no|n|off|0"];
      return `CASE WHEN ${matches(`lower(${text})`, yes)} THEN true WHEN ${matches(`lower(${text})`, no)} THEN false END`;
    }
    case "date":
    case "timestamp":
    case "timestamp_ntz":
      return momentSql(text, reading, facts);
    case "binary":
      return `try_to_binary(${text}, 'base64')`;
    case "yearMonth":
    case "dayTime":
      return tryCast(text, type);
    default:
      throw notOnSpark(
        `Spark cannot read the column ${quoted(column)} as ${typeName(type)}.`,
        "Read it as a string, and convert it with from_json or a cast.",
      );
  }
}

/** SQL for the value of a flat column, given SQL for its text. */
export function cellSql(written: string, reading: Reading, facts: TextFacts, column: string): string {
  const { type, inferred, undecided } = reading;
  const isGuess = facts.guessing && (inferred || undecided !== undefined);
  const text = facts.rules.json ? written : `trim(${written})`;
  const fail = raise(
    isGuess ? "GUESS_FAILED" : "CAST_INVALID_INPUT",
    [
      FILE_NAME,
      string(`, column ${quoted(column)}: `),
      shown(written),
      string(` is not a ${typeName(type)} that Spark can read.`),
    ],
    'Mend the value, give a dateFormat, or read the column as a string. The master "local[*]" knows more spellings.',
  );
  // So far the column has told nothing of its type, and any value might.
  if (isGuess && undecided) return cast(`IF(${written} IS NULL, NULL, ${fail})`, type);
  if (type.kind === "string") return written;
  const isMarker =
    facts.rules.json || type.kind === "binary" ? "" : ` OR ${text} IN (${NULL_MARKERS.map(string).join(", ")})`;
  return cast(
    `IF(${written} IS NULL${isMarker}, NULL, coalesce(${valueSql(text, reading, facts, column)}, ${fail}))`,
    type,
  );
}
