import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { col, type Session, session } from "millrace";
import type { Browser, Page } from "playwright-core";
import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { chromiumPath, launchBrowser } from "../support/browser.js";
import { millrace } from "../support/cli.js";
import { describeWith } from "../support/needs.js";
import { describePostgres, postgres } from "../support/postgres.js";
import { scratch } from "../support/scratch.js";
import { installHint } from "../support/tools.js";

const HOSTILE = "<img src=x onerror=alert(1)>";
const { file, path } = scratch();

describeWith(
  "Chromium",
  Boolean(chromiumPath),
  installHint,
)("the job page", () => {
  let browser: Browser;
  let page: Page;
  let s: Session;
  let troubles: string[];

  beforeAll(async () => {
    browser = await launchBrowser();
  });
  afterAll(() => browser.close());
  afterEach(async () => {
    await s?.close();
    expect(await page.locator("img").count()).toBe(0);
    expect(troubles).toEqual([]);
    await page.close();
  });

  async function open(url) {
    troubles = [];
    page = await browser.newPage({ viewport: { width: 1280, height: 800 } });
    page.setDefaultTimeout(60_000);
    page.on("dialog", (dialog) => troubles.push(`dialog ${dialog.message()}`));
    page.on("pageerror", (error) => troubles.push(error.message));
    page.on("console", (message) => troubles.push(message.text()));
    page.on("request", (request) => [url, `${url}feed`].includes(request.url()) || troubles.push(request.url()));
    await page.goto(url);
  }

  async function watch(options = {}) {
    s = session({ appName: `</title>${HOSTILE}`, ui: 0, onNote: () => {}, ...options });
    await open(await s.uiWebUrl());
  }

  const shows = (selector, text) => page.locator(selector).filter({ hasText: text }).first().waitFor();

  /** With SCREENSHOTS set to a folder, a person can look at what the tests saw. */
  async function picture(name) {
    for (const colorScheme of process.env.SCREENSHOTS ? ["light", "dark"] : []) {
      await page.emulateMedia({ colorScheme });
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${colorScheme}.png`), fullPage: true });
    }
  }

  describePostgres("with Postgres", () => {
    const db = postgres();

    it("says that a load waits for Postgres, then shows each rejected row where it arose", async () => {
      const rows = Array.from({ length: 100_000 }, (_, id) =>
        id === 5 ? "5,too,many" : `${id},${id === 9 ? HOSTILE : "fine"}`,
      );
      const orders = file("orders.csv", `id,${HOSTILE}\n${rows.join("\n")}\n`);
      await db.query(`CREATE TABLE orders (id bigint CHECK (id <> 70000), "${HOSTILE}" text)`);
      const blocker = await db.connect();
      await blocker.query("BEGIN; LOCK orders");
      await watch({ threads: "always" });
      await shows("main", "No job has run yet.");

      const load = s.read
        .csv(orders)
        .filter(col("id").gt(0))
        .write.mode("append")
        .postgres(db.url, { table: "orders", rejects: path("rejects.jsonl") });
      await shows(".verdict", /Waiting for Postgres \d+% of the time\./);
      await shows(".status", "running");
      await shows(".step", HOSTILE);
      await shows("figure", "Connections, of 4");
      await picture("waiting");
      await blocker.query("COMMIT");
      await load;

      await shows(".status", "done");
      await shows("[data-place=sink]", /Write to Postgres.*99,997 rows.*1 row rejected here/);
      await shows(".step", /Scan.*orders\.csv.*1 row rejected here/);
      await shows("tr", /line 70002.*Postgres.*orders_id_check/);
      await shows(".timeline", "Worker 1");
      await picture("loaded");
    });

    it("charts a stream's rate, lag, epoch time and watermark", async () => {
      await watch();
      const query = await s.readStream
        .rate({ rowsPerSecond: 2000 })
        .withWatermark("timestamp", "1 second")
        .withColumn(HOSTILE, col("value").mod(3))
        .dropDuplicates("value", "timestamp")
        .writeStream.trigger({ processingTime: 200 })
        .postgres(db.url, { table: "ticks", checkpoint: HOSTILE });
      await shows("h1", "Stream to Postgres");
      await shows("nav", HOSTILE);
      await shows(".step", HOSTILE);
      await shows(".verdict", /Keeping up: an epoch takes \d/);
      for (const title of ["Rows a second", "Lag", "Epoch time", "Watermark, in UTC", "State"]) {
        await page.locator(`svg[aria-label^="${title}"] path.line[d*=L]`).first().waitFor({ state: "attached" });
      }
      await picture("stream");
      await query.stop();
      await shows(".verdict", /Stopped after \d+ epochs/);
      await shows(".tiles", `Rows written${(await db.count("ticks")).toLocaleString("en-US")}`);
    });
  });

  it("marks the step that failed, lists every job, and stays when the session closes", async () => {
    await watch({ threads: "always" });
    const left = s.range(1000).toDF(HOSTILE).selectExpr(`\`${HOSTILE}\` AS id`, `\`${HOSTILE}\` % 7 AS k`);
    await left.join(s.range(500), "id").groupBy("k").count().collect();
    await shows(".step", /Join.*500 rows/);
    await picture("join");
    await expect(left.selectExpr("id / k AS q").orderBy("q").collect()).rejects.toThrow(/by zero/i);
    await s.close();

    await shows(".state", "The session closed");
    await shows(".step.failed", /Project.*Failed here: DIVIDE_BY_ZERO/);
    await picture("failed");
    await page.locator("nav a", { hasText: "#1" }).click();
    await shows(".status", "done");
  });

  it("follows the system's light or dark", async () => {
    await watch();
    const ground = async (colorScheme) => {
      await page.emulateMedia({ colorScheme });
      return Number((await page.evaluate("getComputedStyle(document.body).backgroundColor")).match(/\d+/)[0]);
    };
    expect(await ground("light")).toBeGreaterThan(200);
    expect(await ground("dark")).toBeLessThan(50);
  });

  it("is saved by --report as one file, also when the job fails", async () => {
    const data = file("odd.csv", `${HOSTILE}\n1\n</script><!--${HOSTILE}\n`);
    const report = path("report.html");
    const done = await millrace(["cat", data, "--schema", `\`${HOSTILE}\` int`, "--report", report]);
    expect(done.status).toBe(1);
    await open(pathToFileURL(report).href);
    await shows(".failure", `</script><!--${HOSTILE}`);
    await shows(".step.failed", "Scan");
    await shows(".state", "Report of");
    expect(readFileSync(report, "utf8")).not.toContain("<img");
  });
});
