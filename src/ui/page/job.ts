// One job: what it is, what holds it back, its figures, its plan and its threads.
import type { JobView, Sample, SessionFacts } from "../view.js";
import { type Child, h } from "./dom.js";
import { graph } from "./graph.js";
import { planGraph } from "./plan.js";
import { timeline } from "./timeline.js";
import { bytes, clock, count, counted, duration } from "./units.js";
import { verdictOf } from "./verdict.js";

export function titleOf({ action, target }: JobView): string {
  return target ? `${action[0].toUpperCase()}${action.slice(1)} to ${target}` : action;
}

export function jobSection(job: JobView, session: SessionFacts): Element {
  const { status, error, progress, notes } = job;
  const tasks = Object.values(job.lanes).reduce((sum, spans) => spans.reduce((n, span) => n + span.tasks, sum), 0);
  return h(
    "main",
    {},
    h(
      "div.heading",
      {},
      h("h1", {}, titleOf(job)),
      h(`span.status.${status}`, {}, status),
      h("span.faint", {}, `Job ${job.id}, started at ${clock(job.start)}`),
    ),
    error && status === "failed"
      ? h("div.failure", { role: "alert" }, h("b", {}, error.code), h("pre", {}, error.message))
      : h("p.verdict", {}, verdictOf(job)),
    h(
      "div.progress",
      {},
      status === "running" &&
        !!progress.totalBytes &&
        h("progress", { value: progress.bytesRead, max: progress.totalBytes }),
    ),
    tiles(job),
    h(
      `div.columns.${job.plan.some(({ inputs }) => inputs.length > 1) ? "stacked" : ""}`,
      {},
      job.plan.length > 0 && card("Plan", "", planGraph(job)),
      h(
        "div.stack",
        {},
        tasks > 0 && card("Tasks", `${count(tasks)} done. Solid is work, pale is waiting.`, timeline(job)),
        card("Resources", `Spills past ${bytes(session.memoryLimit)}`, h("div.graphs", {}, resources(job))),
      ),
    ),
    rejectedRows(job),
    notes.length > 0 && card("Notes", "", h("ul.notes", {}, ...notes.map((note) => h("li", {}, note)))),
  );
}

function card(title: string, aside: string, content: Child): Element {
  return h("section", {}, h("header", {}, h("h2", {}, title), h("span.faint", {}, aside)), content);
}

function tiles({ progress, start, time, target }: JobView): Element {
  const { rowsRead, rowsWritten, rejected, bytesRead } = progress;
  const tile = (name: string, value: string, kind = ""): Element =>
    h(`div.${kind}`, {}, h("dt", {}, name), h("dd", {}, value));
  return h(
    "dl.tiles",
    {},
    tile("Time", duration(time - start)),
    (rowsRead > 0 || !target) && tile("Rows read", count(rowsRead)),
    target && tile("Rows written", count(rowsWritten)),
    tile("Rejected", count(rejected), rejected > 0 ? "warning" : ""),
    bytesRead > 0 && [
      tile("Read", bytes(bytesRead)),
      tile("Speed", `${bytes((1000 * bytesRead) / (time - start || 1))}/s`),
    ],
  );
}

function resources({ samples, start, progress }: JobView): Child {
  const timeText = (time: number): string => (time === start ? "0" : duration(time - start));
  const limit = progress.counters["pool.limit"];
  return [
    graph<Sample>(samples, {
      title: "Memory",
      lines: [
        { name: "Process", of: (sample) => sample.processMemory },
        { name: "Rows held", of: (sample) => sample.heldMemory },
        { name: "Spilled", of: (sample) => sample.spilled },
      ],
      unit: bytes,
      timeText,
    }),
    limit !== undefined &&
      graph<Sample>(samples, {
        title: `Connections, of ${limit}`,
        lines: [{ name: "In use", of: (sample) => sample.connections ?? 0 }],
        top: limit,
        unit: count,
        timeText,
      }),
  ];
}

function rejectedRows({ rejects, progress, target }: JobView): Child {
  if (rejects.length === 0) return undefined;
  const rows = rejects.map(({ node, place, reason }) =>
    h("tr", {}, h("td", {}, place), h("td", {}, node === "sink" ? target : "Reading"), h("td", {}, reason)),
  );
  const head = h("tr", {}, ...["Row", "Step", "Reason"].map((name) => h("th", {}, name)));
  const aside = progress.rejected > rejects.length ? `${rejects.length} of ${counted(progress.rejected, "row")}` : "";
  return card("Rejected rows", aside, h("div.scroll", {}, h("table", {}, h("thead", {}, head), h("tbody", {}, rows))));
}
