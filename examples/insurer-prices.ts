// One insurer's average price for each product, with a UDF over a broadcast table: as a DataFrame, then as SQL.
import { avg, session, t } from "millrace";

const s = session({ appName: "Prices" });
const data = (name: string): URL => new URL(`data/${name}`, import.meta.url);

const prices = s.read.csv(data("prices.csv"), { schema: { insurer: t.int, product: t.string, price: t.double } });
const insurers = await s.read.json(data("insurers.json"), { schema: { id: t.int, name: t.string } }).collect();

const names = s.broadcast(new Map(insurers.map(({ id, name }) => [id, name])));
const insurerName = s.udf.register("insurer_name", (id: number | null) => names.value.get(id), t.string);
const wanted = "Harbour Assurance";

await prices
  .filter((c) => insurerName(c.insurer).equalTo(wanted))
  .groupBy("product")
  .agg({ average: (c) => avg(c.price) })
  .orderBy("product")
  .show();

prices.createOrReplaceTempView("prices");
await s
  .sql(
    `SELECT product, avg(price) AS average
     FROM prices
     WHERE insurer_name(insurer) = :wanted
     GROUP BY product
     ORDER BY product`,
    { wanted },
  )
  .show();

await s.close();
