// It stops at objects, which is less work than building Arrow from them.
import { createRequire } from "node:module";
import pg from "pg";

const [peers, url] = process.argv.slice(2);
const Cursor = createRequire(`${peers}/`)("pg-cursor");
const client = new pg.Client(url);
await client.connect();
const cursor = client.query(new Cursor("SELECT * FROM orders"));
let [rows, quantity, notes] = [0, 0, 0];
for (let batch = await cursor.read(2000); batch.length > 0; batch = await cursor.read(2000)) {
  rows += batch.length;
  for (const row of batch) {
    quantity += Number(row.quantity);
    if (row.note !== null) notes++;
  }
}
await client.end();
console.log(rows, quantity, notes);
