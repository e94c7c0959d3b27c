import { averages } from "./typed.js";

console.log(JSON.stringify(averages));
