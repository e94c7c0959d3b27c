#!/usr/bin/env node
// From 22.1 on, Node can keep compiled code between runs, but only that of the modules that are loaded after it is told to.
import module from "node:module";

(module as { enableCompileCache?: () => unknown }).enableCompileCache?.();
await import("./main.js");
