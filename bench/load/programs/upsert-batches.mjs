// A thousand rows a statement, in one transaction. When tuned, the statement is prepared once, and the next batch is
// parsed while the server works.
import { createReadStream } from "node:fs";
import { parse } from "csv-parse";
import pg from "pg";

const [csv, url, tuned] = process.argv.slice(2);
const client = new pg.Client(url);
await client.connect();
let [names, batch, running] = [undefined, [], client.query("BEGIN")];

async function flush() {
  const rows = batch.map((_, row) => `(${names.map((_, i) => `$${row * names.length + i + 1}`)})`);
  const changes = names.slice(1).map((name) => `${name} = excluded.${name}`);
  const text = `INSERT INTO orders (${names}) VALUES ${rows} ON CONFLICT (id) DO UPDATE SET ${changes}`;
  await running;
  running = client.query({
    name: tuned && `upsert ${rows.length}`,
    text,
    values: batch.flat().map((value) => value || null),
  });
  batch = [];
  if (!tuned) await running;
}

for await (const record of createReadStream(csv).pipe(parse())) {
  if (!names) names = record;
  else if (batch.push(record) === 1000) await flush();
}
if (batch.length > 0) await flush();
await running;
await client.query("COMMIT");
await client.end();
