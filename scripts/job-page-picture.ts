// Takes docs/job-page.png: the job page in the middle of a real load. It needs Chromium and the Postgres server.
// Usage: npx tsx scripts/job-page-picture.ts
import { execFileSync } from "node:child_process";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { fileURLToPath } from "node:url";
import { col, concat, lit, session } from "../src/index.js";
import { launchBrowser } from "../test/support/browser.js";
import { startPostgres } from "../test/support/postgres-server.js";

const inCheckout = (path: string): string => fileURLToPath(new URL(`../${path}`, import.meta.url));
const folder = mkdtempSync(join(tmpdir(), "millrace-picture-"));
process.chdir(folder);
execFileSync(process.execPath, [inCheckout("bench/make-orders.mjs"), "3000000", "orders.csv"]);

const [server, browser] = await Promise.all([startPostgres(), launchBrowser()]);
const s = session({ appName: "Nightly orders", ui: 0, onNote: () => {} });
try {
  const page = await browser.newPage({ viewport: { width: 1180, height: 800 } });
  await page.goto(String(await s.uiWebUrl()));
  const orders = s.read.csv("orders.csv");
  await orders.limit(1000).write.postgres(server.url, { table: "orders", primaryKey: ["id"] });
  const load = orders
    .filter(col("quantity").gt(1))
    .withColumn("note", concat("lname", lit(", "), "fname"))
    .write.mode("overwrite")
    .postgres(server.url, { table: "orders" });
  const picture = async (): Promise<void> => {
    const isFarEnough = `document.querySelector(".progress progress")?.position > 0.6 || !!document.querySelector("a[href='#2'] .done")`;
    while (!(await page.evaluate(isFarEnough))) await page.waitForTimeout(50);
    await page.screenshot({ path: inCheckout("docs/job-page.png") });
  };
  await Promise.all([load, picture()]);
} finally {
  await s.close();
  await Promise.all([browser.close(), server.stop()]);
  rmSync(folder, { recursive: true });
}
