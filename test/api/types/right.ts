// What must compile, and to which types. Nothing here is run.
import {
  avg,
  col,
  count,
  type DataFrame,
  explode,
  fromJson,
  lit,
  lpad,
  max,
  percentileApprox,
  type Row,
  type SchemaOf,
  sum,
  t,
  udf,
  when,
} from "millrace";
import { expectTypeOf } from "vitest";
import { orders, products, s } from "./frames.js";

const rowOf = <S>(_: DataFrame<S>) => expectTypeOf<Row<S>>();
type N<T> = T | null;

expectTypeOf(
  await orders
    .groupBy("product")
    .agg({ average: (c) => avg(c.price) })
    .collect(),
).toEqualTypeOf<{ product: N<string>; average: N<number> }[]>();
rowOf(orders.select("cost", "day", "tags")).toEqualTypeOf<{ cost: N<string>; day: N<string>; tags: N<N<string>[]> }>();
rowOf(orders.select((c) => [c.id, c.price.multiply(2).alias("twice")])).toEqualTypeOf<{
  id: N<number>;
  twice: N<number>;
}>();
rowOf(orders.select({ tag: (c) => explode(c.tags), one: lit("x") })).toEqualTypeOf<{ tag: N<string>; one: string }>();
rowOf(orders.select("id").withColumn("id", (c) => c.id.cast(t.string))).toEqualTypeOf<{ id: N<string> }>();
rowOf(orders.select("id").withColumns({ big: (c) => when(c.id.gt(9), true).otherwise(false) })).toEqualTypeOf<{
  id: N<number>;
  big: N<boolean>;
}>();
rowOf(products.drop("stock").rename({ fresh: "ripe" })).toEqualTypeOf<{ product: string; ripe: boolean }>();
rowOf(products.withColumnRenamed("stock", "left").select("left")).toEqualTypeOf<{ left: number }>();
rowOf(products.select("stock").cast({ stock: t.timestamp })).toEqualTypeOf<{ stock: N<Date> }>();
rowOf(orders.select("price", "day").na.fill({ price: 0 })).toEqualTypeOf<{ price: number; day: N<string> }>();
rowOf(orders.agg({ n: count(), total: (c) => sum(c.cost), last: (c) => max(c.day) })).toEqualTypeOf<{
  n: number;
  total: N<string>;
  last: N<string>;
}>();
rowOf(products.groupBy("fresh").count()).toEqualTypeOf<{ fresh: boolean; count: number }>();
rowOf(products.rollup("fresh").sum("stock")).toEqualTypeOf<{ fresh: N<boolean>; "sum(stock)": N<number> }>();

const prices = s.createDataFrame([{ product: "tea", price: 1.5 }]);
const stock = products.drop("fresh");
rowOf(prices.join(stock, "product")).toEqualTypeOf<{ product: string; price: number; stock: number }>();
rowOf(prices.join(stock, ["product"], "left")).toEqualTypeOf<{ product: string; price: number; stock: N<number> }>();
rowOf(prices.join(stock, (a, b) => a.price.lt(b.stock), "right_outer").drop("product")).toEqualTypeOf<{
  price: N<number>;
  stock: number;
}>();
rowOf(prices.join(stock, "product", "full").drop("product")).toEqualTypeOf<{ price: N<number>; stock: N<number> }>();
rowOf(prices.join(stock, "product", "anti")).toEqualTypeOf<{ product: string; price: number }>();
rowOf(prices.unionByName(stock, true)).toEqualTypeOf<{ product: string; price: N<number>; stock: N<number> }>();
rowOf(prices.union(orders.select("product", "price"))).toEqualTypeOf<{ product: N<string>; price: N<number> }>();

rowOf(prices.map((row) => ({ label: row.product, cheap: row.price < 2 }))).toEqualTypeOf<{
  label: string;
  cheap: boolean;
}>();
rowOf(prices.flatMap((row) => row.product.split(""))).toEqualTypeOf<{ value: string }>();
rowOf(prices.map(async (row) => ({ n: row.price }), { n: t.int })).toEqualTypeOf<{ n: N<number> }>();
rowOf(prices.groupByKey((row) => row.product).mapGroups((key, rows) => ({ key, n: rows.length }))).toEqualTypeOf<{
  key: string;
  n: number;
}>();
rowOf(prices.select({ n: udf((text: string) => text.length, t.int)("product") })).toEqualTypeOf<{ n: N<number> }>();
rowOf(s.from(new Set([{ at: new Date() }]))).toEqualTypeOf<{ at: Date }>();
rowOf(s.read.schema({ id: t.int }).format("csv").load("x")).toEqualTypeOf<{ id: N<number> }>();
expectTypeOf(await s.range(1).collect({ bigints: true })).toEqualTypeOf<{ id: bigint }[]>();

// Without a schema everything still compiles, and withSchema gives the typed form.
const loose = s.read
  .csv("any.csv")
  .withColumn("a", (c) => c.b.plus(1))
  .filter(col("x").gt(1))
  .join(orders, "id")
  .drop("y");
const [row] = await loose
  .groupBy("z")
  .agg({ mean: (c) => avg(c.whatever) })
  .orderBy("mean")
  .na.fill({ q: 1 })
  .collect();
expectTypeOf(row.anything).toBeAny();
await loose
  .rename({ a: "b" })
  .cast({ b: t.int })
  .groupBy("k")
  .sum("v")
  .map((one) => one.k)
  .write.partitionBy("k")
  .csv("out");
rowOf(loose.withSchema({ id: t.int })).toEqualTypeOf<{ id: N<number> }>();

const schema = { id: t.int };
const takesLoose = (frame: DataFrame) => frame.count();
const takesTyped = (frame: DataFrame<SchemaOf<typeof schema>>) => frame.count();
await Promise.all([takesLoose(orders), takesTyped(loose), takesTyped(s.createDataFrame([[1]], schema))]);

orders
  .join(products, orders.col("product").equalTo(products.col("product")))
  .drop(products.col("product"))
  .select("product");
orders.select((c) => [lpad(c.id, 5, "0"), percentileApprox(c.price, [0.25, 0.5])]);
rowOf(orders.select({ parsed: fromJson("product", { n: t.int }) })).toEqualTypeOf<{ parsed: N<{ n: N<number> }> }>();
