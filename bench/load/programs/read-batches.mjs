import { session } from "../../../dist/index.js";

let [rows, quantity, notes] = [0, 0, 0];
for await (const batch of session().read.postgres(process.argv[2], { table: "orders" }).batches()) {
  rows += batch.numRows;
  for (const one of batch.getChild("quantity").toArray()) quantity += Number(one);
  notes += batch.numRows - batch.getChild("note").nullCount;
}
console.log(rows, quantity, notes);
