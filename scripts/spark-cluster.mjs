// Starts Spark 4 with a Connect server on this machine, for tests and for trying `master: "sc://…"`.
//   node scripts/spark-cluster.mjs [--workers N] [--port P] [-- COMMAND…]
// It runs until it is interrupted, or until the command ends. The command finds the address in SPARK_REMOTE.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdtempSync, openSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { connect } from "node:net";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { freePort } from "./free-port.mjs";

const HOST = "127.0.0.1";
const JDBC_DRIVER = process.env.POSTGRES_JDBC_JAR ?? "/usr/share/java/postgresql.jar";

/** SPARK_HOME, which may be the folder of PyPI's pyspark, or else the one that scripts/install-tools.sh installs. */
export function sparkHome() {
  if (process.env.SPARK_HOME) return process.env.SPARK_HOME;
  const lib = join(process.env.MILLRACE_TOOLS ?? join(homedir(), ".cache", "millrace"), "conda", "lib");
  const homes = existsSync(lib) ? readdirSync(lib).map((name) => join(lib, name, "site-packages", "pyspark")) : [];
  return homes.find((home) => existsSync(home));
}

function isListening(port) {
  const socket = connect(port, HOST);
  return once(socket, "connect")
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** Without `workers`, one JVM does everything. With them it is a standalone cluster, each worker with one core. */
export async function startSpark({ workers = 0, port = 0 } = {}) {
  const home = sparkHome();
  if (!home) throw new Error("Spark was not found. Run scripts/install-tools.sh, or set SPARK_HOME.");
  const folder = mkdtempSync(join(tmpdir(), "millrace-spark-"));
  const log = join(folder, "spark.log");
  const output = openSync(log, "a");
  const env = { ...process.env, SPARK_HOME: home, SPARK_LOCAL_IP: HOST, SPARK_LOCAL_DIRS: folder };
  const children = [];

  async function launch(program, args, listensOn) {
    // In a group of its own, so that a worker's executors end with it.
    const child = spawn(join(home, "bin", program), args.map(String), {
      cwd: folder,
      env: { ...env, SPARK_SCALA_VERSION: "2.13" },
      stdio: ["ignore", output, output],
      detached: true,
    });
    await once(child, "spawn");
    children.push(child);
    while (!(await isListening(listensOn))) {
      if (child.exitCode !== null) throw new Error(`Spark did not start:\n${readFileSync(log, "utf8").slice(-2000)}`);
      await sleep(200);
    }
    return child.pid;
  }

  function stop() {
    process.off("exit", stop);
    for (const { pid, exitCode, signalCode } of children.splice(0)) {
      if (exitCode === null && signalCode === null) process.kill(-pid, "SIGKILL");
    }
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  }

  async function daemon(name, args) {
    const own = await freePort();
    const places = ["--host", HOST, "--port", own, "--webui-port", 0];
    return {
      port: own,
      pid: await launch("spark-class", [`org.apache.spark.deploy.${name}`, ...places, ...args], own),
    };
  }

  process.on("exit", stop);
  try {
    const master = workers > 0 ? `spark://${HOST}:${(await daemon("master.Master", [])).port}` : "local[2]";
    const workerIds = [];
    for (let i = 0; i < workers; i++) {
      const share = ["--cores", 1, "--memory", "1g", "--work-dir", join(folder, `worker-${i}`)];
      workerIds.push((await daemon("worker.Worker", [...share, master])).pid);
    }
    const connectPort = port || (await freePort());
    const settings = {
      "spark.connect.grpc.binding.address": HOST,
      "spark.connect.grpc.binding.port": connectPort,
      "spark.ui.enabled": false,
      "spark.log.level": "WARN",
      "spark.sql.shuffle.partitions": 2,
      // Tests are many small queries, for which compiling code takes longer than it saves.
      ...(workers === 0 && {
        "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:ReservedCodeCacheSize=256m",
        "spark.sql.codegen.wholeStage": false,
        "spark.sql.codegen.factoryMode": "NO_CODEGEN",
      }),
    };
    await launch(
      "spark-submit",
      [
        ...["--master", master, "--class", "org.apache.spark.sql.connect.service.SparkConnectServer"],
        ...(existsSync(JDBC_DRIVER) ? ["--jars", JDBC_DRIVER] : []),
        ...Object.entries(settings).flatMap(([name, value]) => ["--conf", `${name}=${value}`]),
      ],
      connectPort,
    );
    return { master: `sc://${HOST}:${connectPort}`, port: connectPort, workerIds, log, stop };
  } catch (error) {
    stop();
    throw error;
  }
}

if (process.argv[1] === fileURLToPath(import.meta.url)) {
  const { values, positionals } = parseArgs({
    allowPositionals: true,
    options: { workers: { type: "string", default: "0" }, port: { type: "string" } },
  });
  const [command, ...args] = positionals;
  for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => process.exit(1));
  const port = Number(values.port ?? (command ? 0 : 15002));
  const { master, log } = await startSpark({ workers: Number(values.workers), port });
  console.error(`Spark is at ${master}, and logs to ${log}.`);
  if (command) {
    const child = spawn(command, args, { stdio: "inherit", env: { ...process.env, SPARK_REMOTE: master } });
    process.exit((await once(child, "exit"))[0] ?? 1);
  }
}
