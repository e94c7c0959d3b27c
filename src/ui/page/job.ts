// One job: what it is, what holds it back, its figures, its plan and its threads.
import type { PlanNode } from "../../plan/events.js";
import type { JobView, Sample, SessionFacts } from "../view.js";
import { type Child, h } from "./dom.js";
import { graph } from "./graph.js";
import { planGraph } from "./plan.js";
import { streamFigures, streamGraphs, streamVerdict } from "./stream.js";
import { timeline } from "./timeline.js";
import { bytes, clock, count, counted, duration } from "./units.js";
import { verdictOf } from "./verdict.js";

const STREAM_TASKS_MILLISECONDS = 30_000;

const leavesOf = (plan: readonly PlanNode[]): PlanNode[] => plan.filter(({ inputs }) => inputs.length === 0);

/** What tells a job from others of its kind: a stream's checkpoint, or what it reads first. */
export function subjectOf({ name, plan }: JobView): string | undefined {
  const [kind, ...source] =
    leavesOf(plan)[0]
      ?.text.split(/ (?:columns|aggregated)=/)[0]
      .split(" ") ?? [];
  return (name ?? (kind === "Scan" ? source.join(" ") : kind?.toLowerCase()))?.split("/").at(-1);
}

export function titleOf({ action, target }: JobView): string {
  return target ? `${action[0].toUpperCase()}${action.slice(1)} to ${target}` : action;
}

export function jobSection(job: JobView, session: SessionFacts): Element {
  const { status, error, progress, notes } = job;
  const { stream } = progress;
  const layout = ["", "", "even"][leavesOf(job.plan).length] ?? "stacked";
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
      : h("p.verdict", {}, stream ? streamVerdict(job, stream) : verdictOf(job)),
    h(
      "div.progress",
      {},
      status === "running" &&
        !!progress.totalBytes &&
        h("progress", { value: progress.bytesRead, max: progress.totalBytes }),
    ),
    tiles(job),
    stream && card("Stream", "The last few minutes", h("div.graphs", {}, streamGraphs(job, stream))),
    h(
      `div.columns.${layout}`,
      {},
      job.plan.length > 0 && card("Plan", "", planGraph(job)),
      h(
        "div.stack",
        {},
        tasksCard(job),
        card("Resources", `The memory limit is ${bytes(session.memoryLimit)}`, h("div.graphs", {}, resources(job))),
      ),
    ),
    rejectedRows(job),
    notes.length > 0 && card("Notes", "", h("ul.notes", {}, ...notes.map((note) => h("li", {}, note)))),
  );
}

function card(title: string, aside: string, content: Child): Element {
  return h("section", {}, h("header", {}, h("h2", {}, title), h("span.faint", {}, aside)), content);
}

function tiles({ progress, start, time, target, plan }: JobView): Element {
  const { rowsWritten, rejected, bytesRead, stream, nodes } = progress;
  // Rows that the engine makes itself, as for a range, come from no source.
  const rowsRead = progress.rowsRead || leavesOf(plan).reduce((sum, { id }) => sum + (nodes[id]?.rows ?? 0), 0);
  const tile = (name: string, value: string, kind = ""): Element =>
    h(`div.${kind}`, {}, h("dt", {}, name), h("dd", {}, value));
  return h(
    "dl.tiles",
    {},
    tile("Time", duration(time - start)),
    tile("Rows read", count(rowsRead)),
    target && tile("Rows written", count(rowsWritten)),
    (!!target || rejected > 0) && tile("Rejected", count(rejected), rejected > 0 ? "warning" : ""),
    stream
      ? streamFigures(stream).map(([name, value]) => tile(name, value))
      : bytesRead > 0 && [
          tile("Read", bytes(bytesRead)),
          tile("Speed", `${bytes((1000 * bytesRead) / (time - start || 1))}/s`),
        ],
  );
}

function tasksCard({ lanes, start, time, progress }: JobView): Child {
  const spans = Object.values(lanes).flat();
  if (spans.length === 0) return undefined;
  const key = "Solid is work, pale is waiting.";
  if (!progress.stream) {
    return card(
      "Tasks",
      `${count(spans.reduce((sum, { tasks }) => sum + tasks, 0))} done. ${key}`,
      timeline({ lanes, start, time }),
    );
  }
  const from = Math.max(time - STREAM_TASKS_MILLISECONDS, Math.min(...spans.map((span) => span.start)));
  const recent = Object.entries(lanes).map(([worker, own]) => [worker, own.filter((span) => span.start >= from)]);
  return card(
    "Tasks",
    `The last ${duration(time - from)}. ${key}`,
    timeline({ lanes: Object.fromEntries(recent), start: from, time }),
  );
}

function resources({ samples, start, progress }: JobView): Child {
  const timeText = progress.stream ? clock : (time: number): string => (time === start ? "0" : duration(time - start));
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
