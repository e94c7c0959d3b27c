// What must not compile. After each line comes what its error must say.
import { avg, sum, t, udf, upper } from "millrace";
import { orders, products, s } from "./frames.js";

orders.agg({ average: (c) => avg(c.prise) }); // Property 'prise' does not exist .* Did you mean 'price'
orders.filter((c) => c.prise.gt(1)); // Did you mean 'price'
orders.select("prise"); // '"prise"' is not assignable
orders.orderBy("prise"); // '"prise"' is not assignable
orders.groupBy("prodcut"); // '"prodcut"' is not assignable
orders.drop("prise"); // '"prise"' is not assignable
orders.rename({ prise: "x" }); // 'prise'
orders.col("prise"); // '"prise"' is not assignable
orders.drop("price").select("price"); // '"price"' is not assignable
orders.join(products, "stock"); // '"stock"' is not assignable
orders.agg({ average: (c) => avg(c.day) }); // '"date"' is not assignable
orders.agg({ total: (c) => sum(c.product) }); // '"string"' is not assignable
orders.groupBy().avg("day"); // '"day"' is not assignable
orders.select((c) => upper(c.tags)); // is not assignable
orders.filter((c) => c.price); // '"double"' is not assignable
orders.filter((c) => c.price.gt("high")); // not assignable
orders.filterRows((row) => row.price > 1); // 'row.price' is possibly 'null'
udf(() => "text", t.int); // 'string' is not assignable
s.read.csv("x", { seperator: ";" }); // 'seperator' does not exist
