// A thousand rows a statement, prepared once, in one transaction. The next batch is parsed while the server works.
import { createReadStream } from "node:fs";
import { parse } from "csv-parse";
import pg from "pg";

const [csv, url] = process.argv.slice(2);
const client = new pg.Client(url);
await client.connect();
let [names, batch, running] = [undefined, [], client.query("BEGIN")];

async function flush() {
  const rows = batch.map((_, row) => `(${names.map((_, i) => `$${row * names.length + i + 1}`)})`);
  const changes = names.slice(1).map((name) => `${name} = excluded.${name}`);
  const text = `INSERT INTO orders (${names}) VALUES ${rows} ON CONFLICT (id) DO UPDATE SET ${changes}`;
  await running;
  running = client.query({ name: `upsert ${rows.length}`, text, values: batch.flat().map((value) => value || null) });
  batch = [];
}

for await (const record of createReadStream(csv).pipe(parse())) {
  if (!names) names = record;
  else if (batch.push(record) === 1000) await flush();
}
if (batch.length > 0) await flush();
await running;
await client.query("COMMIT");
await client.end();
