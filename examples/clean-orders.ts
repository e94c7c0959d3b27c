// A transformation as a plain function of DataFrames, so that it can be tested: see clean-orders.test.ts.
import { type DataFrame, lower, type SchemaOf, t, trim } from "millrace";

export const orderSchema = { id: t.bigint, email: t.string, quantity: t.int, price: t.decimal(8, 2) };

/** Drops repeated and empty orders, tidies the address, and adds the total. */
export function cleanOrders(orders: DataFrame<SchemaOf<typeof orderSchema>>) {
  return orders
    .dropDuplicates("id")
    .filter((c) => c.quantity.gt(0))
    .select("id", { email: (c) => lower(trim(c.email)), total: (c) => c.price.multiply(c.quantity) });
}
