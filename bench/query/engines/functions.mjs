/** The JavaScript function that every engine calls. */
export function discounted(price, quantity) {
  return price * quantity * (quantity >= 10 ? 0.9 : 1);
}
