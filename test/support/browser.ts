import { chromium } from "playwright-core";
import { findProgram } from "./tools.js";

export const chromiumPath = findProgram("chromium") ?? findProgram("chromium-browser") ?? findProgram("google-chrome");

export function launchBrowser() {
  return chromium.launch({ executablePath: chromiumPath, args: ["--disable-gpu", "--disable-quic"] });
}
