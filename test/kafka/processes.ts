// Processes that come, go, freeze and die, and services that do.
import { setTimeout as sleep } from "node:timers/promises";
import { expect, it } from "vitest";
import { eventually, expectSuccess, numbered } from "./support.js";

let lastGate = 0;

/**
 * Makes every epoch wait inside its transaction while the gate is shut: after its rows are copied, or else in its
 * COMMIT, which then goes through whatever becomes of the client.
 */
async function gate(db, table: string, when: "copy" | "commit") {
  const key = ++lastGate;
  const name = `gate_${key}`;
  const timing = when === "copy" ? "IMMEDIATE" : "DEFERRED";
  await db.query(`CREATE TABLE ${name} ();
    CREATE FUNCTION ${name}_wait() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_advisory_xact_lock_shared(${key}); RETURN NULL; END';
    CREATE CONSTRAINT TRIGGER ${name} AFTER INSERT ON ${name} DEFERRABLE FOR EACH ROW EXECUTE FUNCTION ${name}_wait();
    CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql
      AS 'BEGIN SET CONSTRAINTS ${name} ${timing}; INSERT INTO ${name} DEFAULT VALUES; RETURN NULL; END';
    CREATE TRIGGER gate AFTER INSERT ON ${table} EXECUTE FUNCTION ${name}()`);
  const keeper = await db.connect();
  return {
    shut: () => keeper.query(`SELECT pg_advisory_lock(${key})`),
    open: () => keeper.query(`SELECT pg_advisory_unlock(${key})`),
    reached: (epochs = 1) =>
      db.until(
        `SELECT count(*) >= ${epochs} FROM pg_locks WHERE locktype = 'advisory' AND objid = ${key} AND NOT granted`,
      ),
  };
}

const TOTALS = [
  "--output-mode",
  "update",
  "--key",
  "digit",
  "--sql",
  "SELECT id % 10 AS digit, count(*) AS n FROM source GROUP BY 1",
];

export function processTests({ broker, db, start, drain, arrives, expectOnce, stored, blocked }) {
  const owners = async (topic) => new Set(await stored(topic, "owner"));
  const members = (topic) =>
    db.column("SELECT id FROM millrace_members WHERE stream = $1 ORDER BY joined", [`${topic}-to-${topic}`]);
  const counted = (table, total) =>
    eventually(async () => expect(await db.value(`SELECT sum(n)::int FROM ${table}`)).toBe(total));

  it("K1: shares the partitions with a process that joins, and leaves, in the middle of an epoch", async () => {
    const topic = await broker.create("k1", 4);
    await db.query("CREATE TABLE k1 (id bigint, note text)");
    const door = await gate(db, topic, "copy");
    await door.shut();
    await broker.send(topic, numbered(0, 1000, 4));
    const first = start(topic, "--session-timeout", "60000");
    await door.reached();
    const second = start(topic, "--session-timeout", "60000");
    await eventually(async () => expect(await members(topic)).toHaveLength(2));
    await broker.send(topic, numbered(1000, 2000, 4));
    await door.open();
    await arrives(topic, 2000);
    await eventually(async () => expect((await owners(topic)).size).toBe(2));
    // The first may have loaded all of those before the second had its share.
    await broker.send(topic, numbered(2000, 2100, 4));
    await arrives(topic, 2100);
    await door.shut();
    await broker.send(topic, numbered(2100, 3000, 4));
    await door.reached(2);
    const left = await second.stop();
    await door.open();
    await arrives(topic, 3000);
    expect(left).toMatchObject({ status: 0, stderr: expect.stringMatching(/Loaded [1-9]/) });
    expectSuccess(await first.stop());
  });

  it("K2: takes over from a frozen process that left a transaction open, which then cannot commit, and rejoins", async () => {
    const topic = await broker.create("k2", 2);
    await db.query("CREATE TABLE k2 (id bigint, note text)");
    const door = await gate(db, topic, "copy");
    await door.shut();
    await broker.send(topic, numbered(0, 100, 2));
    const frozen = start(topic, "--session-timeout", "2000");
    await door.reached();
    await frozen.freeze();
    await door.open();
    await broker.send(topic, numbered(100, 200, 2));
    expectSuccess(await drain(topic));
    await expectOnce(topic, 200);
    frozen.child.kill("SIGCONT");
    await broker.send(topic, numbered(200, 300, 2));
    await arrives(topic, 300);
    expectSuccess(await frozen.stop());
  });

  it("K2: rolls back the commit of a process that was frozen between epochs", async () => {
    const topic = await broker.create("k2_idle");
    await broker.send(topic, numbered(0, 100));
    const frozen = start(topic, "--session-timeout", "1000");
    await arrives(topic, 100);
    await frozen.freeze();
    await broker.send(topic, numbered(100, 200));
    expectSuccess(await drain(topic));
    frozen.child.kill("SIGCONT");
    await broker.send(topic, numbered(200, 300));
    await arrives(topic, 300);
    expect(await frozen.stop()).toMatchObject({ status: 0, stderr: expect.stringContaining("Loaded 200 rows") });
  });

  it.each([
    ["before", "copy", 100],
    ["after", "commit", 200],
  ])("K3: counts each message once when it is killed just %s the commit", async (_, when, total) => {
    const topic = await broker.create(`k3_${when}`);
    await broker.send(topic, numbered(0, 100));
    const run = start(topic, ...TOTALS);
    await counted(topic, 100);
    const door = await gate(db, topic, when);
    await door.shut();
    // A transaction, so that one epoch has them all.
    await broker.transact(topic, ["commit", [...numbered(0, 100)].map(({ value }) => ({ value: { id: -value.id } }))]);
    await door.reached();
    await run.kill();
    await door.open();
    await counted(topic, total);
    await broker.send(topic, numbered(0, 100));
    expectSuccess(await drain(topic, ...TOTALS));
    expect(await db.column(`SELECT n::int FROM ${topic} WHERE digit IN (-1, 0, 1) ORDER BY digit`)).toEqual([
      10, 30, 20,
    ]);
  });

  it("runs a query with state in one process, while another stands by and then takes over", async () => {
    const topic = await broker.create("standby", 2);
    await broker.send(topic, numbered(0, 100, 2));
    const first = start(topic, ...TOTALS, "--session-timeout", "60000");
    await counted(topic, 100);
    const second = start(topic, ...TOTALS);
    await eventually(() => expect(second.text.stderr).toMatch(/A query with state runs in one process.*stands by/));
    await first.kill();
    await broker.send(topic, numbered(100, 200, 2));
    await counted(topic, 200);
    expect(await second.stop()).toMatchObject({ status: 0, stderr: expect.stringContaining("takes the stream over") });
  });

  it("K11: keeps its place while the target is locked for longer than every timeout", async () => {
    const topic = await broker.create("k11", 2);
    await broker.send(topic, numbered(0, 100, 2));
    const run = start(topic, "--session-timeout", "3000", "--config", "max.poll.interval.ms=3000");
    await arrives(topic, 100);
    const before = [await members(topic), await owners(topic)];
    const locker = await db.connect();
    await locker.query("BEGIN; LOCK TABLE k11");
    await broker.send(topic, numbered(100, 200, 2));
    await blocked(topic);
    for (let from = 200; from < 8200; from += 1000)
      await Promise.all([broker.send(topic, numbered(from, from + 1000, 2)), sleep(1000)]);
    const alive = "SELECT id FROM millrace_members WHERE stream = 'k11-to-k11' AND expires > now()";
    await eventually(async () => expect(await db.column(alive)).toEqual(before[0]));
    await eventually(() => expect(run.text.stderr).toContain("note:"));
    await locker.query("COMMIT");
    await arrives(topic, 8200);
    expect([await members(topic), await owners(topic)]).toEqual(before);
    expect(await run.stop()).toMatchObject({
      status: 0,
      stderr: expect.stringMatching(/^note: Waiting for a lock on "k11".*\nLoaded .*\n$/),
    });
  });
}

export function outageTests({ broker, db, start, arrives, expectOnce, blocked }, outageMilliseconds = 0) {
  it("K3: goes on from the stored offsets and state when Postgres restarts", async () => {
    const topic = await broker.create("k3_restart", 2);
    const total = (count) =>
      eventually(async () => expect(await db.value("SELECT sum(n)::int FROM k3_restart")).toBe(count));
    await broker.send(topic, numbered(0, 100, 2));
    const run = start(topic, ...TOTALS);
    await total(100);
    await db.server.pause("crash");
    await broker.send(topic, numbered(100, 200, 2));
    await eventually(() => expect(run.text.stderr).toContain("keeps trying"));
    await db.server.resume();
    await total(200);
    expectSuccess(await run.stop());
  });

  it(
    "K13: warns once while the broker is down, goes on by itself, and does not take the outage for the end",
    async () => {
      const [live, backlog] = [await broker.create("k13"), await broker.create("k13_backlog")];
      await broker.send(live, numbered(0, 100));
      // More than a stream fetches ahead, so that the broker goes while there is more to read.
      await broker.send(
        backlog,
        [...numbered(0, 1000)].map(({ value }) => ({ value: { ...value, filler: "x".repeat(100_000) } })),
      );
      await db.query("CREATE TABLE k13_backlog (id bigint)");
      const locker = await db.connect();
      await locker.query("BEGIN; LOCK TABLE k13_backlog IN EXCLUSIVE MODE");
      const [running, draining] = [start(live), start(backlog, "--until-caught-up")];
      await Promise.all([arrives(live, 100), blocked(backlog)]);
      await broker.server.pause();
      await locker.query("COMMIT");
      for (const run of [running, draining])
        await eventually(() => expect(run.text.stderr).toMatch(/Kafka at .* does not answer/));
      await sleep(outageMilliseconds);
      expect(draining.child.exitCode).toBeNull();
      await broker.server.resume();
      expectSuccess(await draining.done);
      await expectOnce(backlog, 1000);
      await broker.send(live, numbered(100, 200));
      await arrives(live, 200);
      const { stderr } = await running.stop();
      expect(stderr.split("\n")).toEqual([
        expect.stringContaining("keeps trying"),
        expect.stringContaining("goes on"),
        expect.stringContaining("Loaded 200 rows"),
        "",
      ]);
    },
    180_000 + outageMilliseconds,
  );
}
