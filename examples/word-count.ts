// The commonest words of a text: npx tsx examples/word-count.ts [FILE]
import { desc, explode, lower, session, split } from "millrace";

const s = session({ appName: "Word count" });

await s.read
  .text(process.argv[2] ?? new URL("data/two-cities.txt", import.meta.url))
  .select({ word: (c) => explode(split(lower(c.value), "[^\\p{L}']+")) })
  .filter((c) => c.word.notEqual(""))
  .groupBy("word")
  .count()
  .orderBy(desc("count"), "word")
  .show(8);

await s.close();
