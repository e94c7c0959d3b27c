import { expect, it } from "vitest";
import { eventually } from "../kafka/support.js";
import { startExample } from "./support.js";

it("runs the sensor example on the rate source, and alerts for the hot sensor alone", async () => {
  const { child, text, done } = startExample("sensor-alerts");
  await eventually(() => expect(text.stdout + text.stderr).toContain("\n"));
  child.kill("SIGINT");
  expect(await done).toEqual({
    status: 0,
    stderr: "",
    stdout: expect.stringMatching(/^(Sensor 3 averaged 8\d.* °C up to .*Z\.\n)+$/),
  });
});
