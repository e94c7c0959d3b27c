import { expect, it } from "vitest";
import { runExample } from "../support/example.js";
import { describePostgres, postgres } from "../support/postgres.js";

describePostgres("the example of a partitioned read", () => {
  const db = postgres();

  it("filters in the database, and sums as Postgres does", async () => {
    const { stdout, stderr } = await runExample("sum-orders", { DATABASE_URL: db.url });
    expect(stderr).toBe("");
    expect(stdout).toMatch(/SELECT .* WHERE "amount"::numeric >= 500\.00/);
    const totals = await db.column(`SELECT concat_ws('|', lower(country), count(*), sum(amount))
      FROM example_orders WHERE amount >= 500 GROUP BY country ORDER BY 1`);
    expect(totals).toHaveLength(3);
    expect(stdout.replaceAll(" ", "")).toMatch(totals.join("|\n|"));
  });
});
