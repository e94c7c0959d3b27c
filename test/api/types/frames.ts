import { session, t } from "millrace";

export const s = session();
export const orders = s.read.csv("orders.csv", {
  schema: {
    id: t.bigint,
    product: t.string,
    price: t.double,
    cost: t.decimal(8, 2),
    day: t.date,
    tags: t.array(t.string),
  },
});
export const products = s.createDataFrame([{ product: "tea", stock: 3, fresh: true }]);
