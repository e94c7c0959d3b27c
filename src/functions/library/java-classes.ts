// The named character classes of Java's regular expressions, each as the inside of a JavaScript class.

export const ESCAPED_CLASSES: Readonly<Record<string, string>> = {
  d: "0-9",
  w: "A-Za-z0-9_",
  s: " \\t-\\r",
  h: " \\t\\xa0\\u1680\\u180e\\u2000-\\u200a\\u202f\\u205f\\u3000",
  v: "\\n-\\r\\x85\\u2028\\u2029",
};

/** What the flag `U` changes. */
export const UNICODE_CLASSES: Readonly<Record<string, string>> = {
  d: "\\p{Nd}",
  w: "\\p{Alphabetic}\\p{M}\\p{Nd}\\p{Pc}\\u200c\\u200d",
  s: "\\p{White_Space}",
};

const NAMED_CLASSES: Readonly<Record<string, string>> = {
  Lower: "a-z",
  Upper: "A-Z",
  ASCII: "\\x00-\\x7f",
  Alpha: "A-Za-z",
  Digit: "0-9",
  Alnum: "A-Za-z0-9",
  Punct: "!-\\/:-@\\[-`\\{-~",
  Graph: "!-~",
  Print: " -~",
  Blank: " \\t",
  Cntrl: "\\x00-\\x1f\\x7f",
  XDigit: "0-9A-Fa-f",
  Space: ESCAPED_CLASSES.s,
  javaLowerCase: "\\p{Lowercase}",
  javaUpperCase: "\\p{Uppercase}",
  javaWhitespace: "\\t-\\r\\x1c-\\x20\\u1680\\u2000-\\u2006\\u2008-\\u200a\\u2028\\u2029\\u205f\\u3000",
  javaDigit: "\\p{Nd}",
  javaLetter: "\\p{L}",
  javaLetterOrDigit: "\\p{L}\\p{Nd}",
  IsDigit: "\\p{Nd}",
  IsWhiteSpace: "\\p{White_Space}",
  InBasicLatin: "\\x00-\\x7f",
  "InLatin-1Supplement": "\\x80-\\xff",
  InCombiningDiacriticalMarks: "\\u0300-\\u036f",
  InGreek: "\\u0370-\\u03ff",
  InCyrillic: "\\u0400-\\u04ff",
  InHebrew: "\\u0590-\\u05ff",
  InArabic: "\\u0600-\\u06ff",
  InHiragana: "\\u3040-\\u309f",
  InKatakana: "\\u30a0-\\u30ff",
  InCJKUnifiedIdeographs: "\\u4e00-\\u9fff",
  InEmoticons: "\\u{1f600}-\\u{1f64f}",
};

/** The class for `\p{name}`: POSIX's names, categories, scripts, binary properties and the commonest blocks. */
export function namedClass(name: string): string | undefined {
  const known = [name, name.replaceAll("_", "")].find((spelling) => Object.hasOwn(NAMED_CLASSES, spelling));
  if (known) return NAMED_CLASSES[known];
  const bare = name.replace(/^(?:Is|script=|general_category=)/, "");
  return [`\\p{${bare}}`, `\\p{sc=${bare}}`].find(compiles);
}

function compiles(source: string): boolean {
  try {
    return new RegExp(source, "u").unicode;
  } catch {
    return false;
  }
}
