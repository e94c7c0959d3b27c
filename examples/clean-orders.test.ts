// A session costs nothing to make, and a job of a few rows starts no thread.
import { session } from "millrace";
import { expect, it } from "vitest";
import { cleanOrders, orderSchema } from "./clean-orders.js";

const s = session();

it("keeps one tidy row for each real order", async () => {
  const orders = s.createDataFrame(
    [
      { id: 1, email: " Sales@Example.com", quantity: 3, price: "0.10" },
      { id: 1, email: " Sales@Example.com", quantity: 3, price: "0.10" },
      { id: 2, email: "returns@example.com", quantity: 0, price: "9.99" },
      { id: 3, email: null, quantity: 1, price: "5.00" },
    ],
    orderSchema,
  );

  expect(await cleanOrders(orders).orderBy("id").collect()).toEqual([
    { id: 1, email: "sales@example.com", total: "0.30" },
    { id: 3, email: null, total: "5.00" },
  ]);
});
