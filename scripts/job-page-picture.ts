// Takes docs/job-page.png: the job page in the middle of a real load. It needs Chromium and the Postgres server.
// Usage: npx tsx scripts/job-page-picture.ts
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { col, concatWs, session } from "../src/index.js";
import { launchBrowser } from "../test/support/browser.js";
import { startPostgres } from "../test/support/postgres-server.js";

const inCheckout = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "millrace-picture-"));
process.chdir(folder);
execFileSync(process.execPath, [inCheckout("bench/make-orders.mjs"), "2000000", "orders.csv"]);

const [server, browser] = await Promise.all([startPostgres(), launchBrowser()]);
const s = session({ appName: "Nightly orders", ui: 0, onNote: () => {} });
try {
  const page = await browser.newPage({ viewport: { width: 1180, height: 670 } });
  await page.goto(String(await s.uiWebUrl()));
  const orders = s.read.csv("orders.csv");
  await orders.limit(1000).write.postgres(server.url, { table: "orders", primaryKey: ["id"] });
  const load = orders
    .filter(col("quantity").gt(1))
    .withColumn("note", concatWs(", ", "lname", "fname"))
    .write.mode("overwrite")
    .postgres(server.url, { table: "orders" });
  await page.waitForFunction(`document.querySelector(".progress progress")?.position > 0.65`, null, { timeout: 0 });
  await page.screenshot({ path: inCheckout("docs/job-page.png") });
  await load;
} finally {
  await s.close();
  await Promise.all([browser.close(), server.stop()]);
  rmSync(folder, { recursive: true });
}
