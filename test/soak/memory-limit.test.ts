// Wide operators over 20,000,000 orders (1.9 GB), with a budget of 256 MB. Each runs in a process of its own.
import { readdirSync } from "node:fs";
import { expect, it } from "vitest";
import { ordersCsv } from "../../bench/harness/peers.js";
import { timeProcess } from "../../bench/harness/process.js";
import { scratch } from "../support/scratch.js";

const ROWS = 20_000_000;
const { folder } = scratch();

async function run(name, body) {
  const program = `
    import { session } from "millrace";
    const s = session({ memoryLimit: "256MB", spillFolder: process.env.FOLDER });
    s.read.csv(process.env.ORDERS).createOrReplaceTempView("orders");
    console.log(JSON.stringify(await (async () => { ${body} })()));`;
  const env = { FOLDER: folder, ORDERS: await ordersCsv(ROWS) };
  const { stdout, peakMB, seconds } = await timeProcess([process.execPath, "--input-type=module", "-e", program], env);
  console.log(`${name}: ${seconds.toFixed(1)} s, ${peakMB.toFixed(0)} MB`);
  expect(peakMB).toBeLessThanOrEqual(900);
  expect(readdirSync(folder)).toEqual([]);
  return JSON.parse(stdout);
}

const first = (name, sql) => run(name, `return s.sql(${JSON.stringify(sql)}).first();`);
const ID_SUM = (ROWS * (ROWS + 1)) / 2;

it("sorts every column", async () => {
  const check = `
    let [rows, ids, wrong, price, id] = [0, 0, 0, -1, 0];
    for await (const batch of s.sql("SELECT * FROM orders ORDER BY price, id").batches()) {
      const [prices, own] = ["price", "id"].map((name) => batch.getChild(name).toArray());
      for (let i = 0; i < prices.length; i++, rows++) {
        if (prices[i] < price || (prices[i] === price && own[i] <= id)) wrong++;
        price = prices[i];
        id = Number(own[i]);
        ids += id;
      }
    }
    return { rows, ids, wrong };`;
  expect(await run("Sort", check)).toEqual({ rows: ROWS, ids: ID_SUM, wrong: 0 });
});

it("groups by a unique key", async () => {
  const groups = "SELECT id, count(*) AS n, max(lname) AS lname, sum(price) AS total FROM orders GROUP BY id";
  const sql = `SELECT count(lname) AS groups, count(total) AS totals, max(n) AS most, sum(id) AS ids FROM (${groups})`;
  expect(await first("Group by", sql)).toEqual({ groups: ROWS, totals: ROWS, most: 1, ids: ID_SUM });
});

it("joins the table to itself", async () => {
  const same = "a.lname = b.lname AND a.placed_at = b.placed_at AND a.note <=> b.note";
  const sql = `SELECT count(*) AS n, count_if(${same}) AS same FROM orders a JOIN orders b USING (id)`;
  expect(await first("Self-join", sql)).toEqual({ n: ROWS, same: ROWS });
});

it.each(["skewed a JOIN orders b", "orders b JOIN skewed a"])(
  "joins %s, where one key has half of a side",
  async (sides) => {
    const sql = `WITH skewed AS (SELECT id AS own, if(id % 2 = 0, 2, id) AS id, note FROM orders)
    SELECT count(*) AS n, sum(own) AS ids, count_if(b.id = 2) AS crowded, count(coalesce(a.note, b.note, '')) AS notes
    FROM ${sides} ON a.id = b.id`;
    expect(await first("Skewed join", sql)).toEqual({ n: ROWS, ids: ID_SUM, crowded: ROWS / 2, notes: ROWS });
  },
);
