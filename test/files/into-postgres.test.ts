import { expect, it } from "vitest";
import { describePostgres, postgres } from "../support/postgres.js";
import { filesFixture } from "./support.js";

const { s, csv, json, path } = filesFixture();

describePostgres("a file into an existing table", () => {
  const db = postgres();

  it("is parsed by the table's types", async () => {
    await db.query("CREATE TABLE typed (version text, code int, price numeric(6,2), paid boolean)");
    await csv("version;code;price;paid\n1.10;007;1,50;yes\n").write.mode("append").postgres(db.url, { table: "typed" });
    await json('{"version":2.50,"code":"8","price":2.5,"paid":false}')
      .write.mode("append")
      .postgres(db.url, { table: "typed" });
    expect(await db.column("SELECT typed::text FROM typed ORDER BY code")).toEqual([
      "(1.10,7,1.50,t)",
      "(2.50,8,2.50,f)",
    ]);
  });

  it.each(["parquet", "arrow"])("names the row of a %s file that the table refuses", async (format) => {
    await db.query(`CREATE TABLE ${format} (id bigint CHECK (id <> 41))`);
    await s.range(100).write[format](path(`rows.${format}`));
    const load = s.read[format](path(`rows.${format}`))
      .write.mode("append")
      .postgres(db.url, { table: format });
    await expect(load).rejects.toThrow(`rows.${format}, row 42`);
  });
});
