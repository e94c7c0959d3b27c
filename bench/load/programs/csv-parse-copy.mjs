import { createReadStream } from "node:fs";
import { createRequire } from "node:module";
import { pipeline } from "node:stream/promises";
import { parse } from "csv-parse";
import pg from "pg";

const [peers, csv, url] = process.argv.slice(2);
const { from } = createRequire(`${peers}/`)("pg-copy-streams");
const field = (text) => (text === "" ? "\\N" : text.replace(/[\\\t\r\n]/g, "\\$&"));

async function* copyText(records) {
  let text = "";
  for await (const record of records) {
    text += `${record.map(field).join("\t")}\n`;
    if (text.length < 65_536) continue;
    yield text;
    text = "";
  }
  yield text;
}

const client = new pg.Client(url);
await client.connect();
await pipeline(createReadStream(csv), parse({ from: 2 }), copyText, client.query(from("COPY orders FROM STDIN")));
await client.end();
