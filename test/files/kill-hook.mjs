// Loaded before the command line: kills this process just before its nth change to the disk or to S3.
import fs from "node:fs";
import http from "node:http";
import { syncBuiltinESMExports } from "node:module";

let left = Number(process.env.KILL_AT_STEP);

function counted(owner, name, changes) {
  const original = owner[name];
  owner[name] = (...args) => {
    if (changes(...args) && --left === 0) process.kill(process.pid, "SIGKILL");
    return original(...args);
  };
}

const isTargets = (path) => !String(path).includes("millrace-scratch") && fs.existsSync(path);
for (const name of ["renameSync", "rmSync"]) counted(fs, name, isTargets);
counted(http, "request", ({ method }) => method !== "GET" && method !== "HEAD");
syncBuiltinESMExports();
