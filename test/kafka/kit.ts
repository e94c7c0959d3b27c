import { types } from "millrace/connector";
import { sinkChecks, sourceChecks } from "millrace/connector/testing";
import { it } from "vitest";

export function kitTests({ broker }) {
  let count = 0;
  const at = (topic, options) => ({ module: "kafka", options: { brokers: broker.brokers, topic, ...options } });
  const append = ({ options }, values) =>
    broker.send(
      options.topic,
      Array.from(values, (value) => ({ value })),
    );
  async function holding(values, options = { format: "text" }) {
    const connector = at(await broker.create(`kit-${++count}`), options);
    await append(connector, values);
    return connector;
  }
  const failing = () => holding(['{"value":"a"}', "{"], { schema: [{ name: "value", type: types.string }] });
  for (const { name, run } of sourceChecks({ holding, append, failing, megabytes: 64 })) it(`source ${name}`, run);

  async function empty() {
    const topic = await broker.create(`kit-${++count}`);
    async function values() {
      // The markers that end a transaction are written a moment after its commit has returned.
      await broker.transact(topic, ["abort", [{ value: "never seen" }]]);
      return (await broker.read(topic)).map(({ value }) => String(value));
    }
    return { connector: at(topic, { value: "value" }), values };
  }
  for (const { name, run } of sinkChecks({ empty, failing: () => at("no-such-topic"), exactlyOnce: true }))
    it(`sink ${name}`, run);
}
