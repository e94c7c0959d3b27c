import { existsSync } from "node:fs";
import { session } from "millrace";
import { afterAll, beforeAll } from "vitest";
import { sparkHome, startSpark } from "../../scripts/spark-cluster.mjs";
import { describeWith } from "../support/needs.js";
import { installHint } from "../support/tools.js";

const given = process.env.TEST_SPARK_REMOTE;

export const describeSpark = describeWith("Spark", existsSync(sparkHome() ?? ""), installHint);

/** A server for the tests of one `describeSpark` block. TEST_SPARK_REMOTE names one that runs on this machine already. */
export function spark({ workers = 0 } = {}) {
  const server = { master: given, workerIds: [] as number[], stop() {} };
  beforeAll(async () => {
    if (!given || workers > 0) Object.assign(server, await startSpark({ workers }));
  });
  afterAll(() => server.stop());
  return server;
}

/** A session on Spark and a local one, with the events of the first. Call it outside `it`. */
export function sessions(server, options = {}) {
  const both = {
    remote: undefined as ReturnType<typeof session>,
    local: undefined as ReturnType<typeof session>,
    events: [],
  };
  beforeAll(() => {
    both.remote = session({ ...options, master: server.master, onNote() {} });
    both.local = session({ ...options, onNote() {} });
    both.remote.events.subscribe((event) => both.events.push(event));
  });
  afterAll(() => Promise.all([both.remote.close(), both.local.close()]));
  return both;
}

/** What the client has received from Spark, in the job that ended last. */
export const bytesReceived = (events) =>
  events.findLast(({ kind }) => kind === "jobEnd").counters["spark.bytesReceived"];
