// A session's totals, in Prometheus's text format.
import type { JobEvent, JobProgress } from "../plan/events.js";

type Series = readonly [labels: Readonly<Record<string, string>>, value: number | undefined];

interface Family {
  readonly name: string;
  readonly help: string;
  readonly series: readonly Series[];
}

const counter =
  (name: string, scale = 1) =>
  (progress: JobProgress): number =>
    (progress.counters[name] ?? 0) / scale;

const TOTALS: readonly (readonly [name: string, help: string, of: (progress: JobProgress) => number])[] = [
  ["rows_read_total", "Rows that sources have given.", (progress) => progress.rowsRead],
  ["rows_written_total", "Rows handed to sinks, committed or not.", (progress) => progress.rowsWritten],
  ["rows_rejected_total", "Rows set aside.", (progress) => progress.rejected],
  ["read_bytes_total", "Bytes that sources have read.", (progress) => progress.bytesRead],
  ["spilled_bytes_total", "Bytes spilled to disk.", counter("spill.bytes")],
  ["source_wait_seconds_total", "Time spent waiting for sources.", counter("source.waitMilliseconds", 1000)],
  ["sink_wait_seconds_total", "Time spent waiting for sinks.", counter("sink.waitMilliseconds", 1000)],
];

const GAUGES = [
  ["held_bytes", "Memory that running jobs hold against the limit.", counter("memory.bytes")],
  ["connections", "Connections that running jobs are using.", counter("pool.used")],
] as const;

export class Metrics {
  private readonly appName: string;
  private readonly totals = TOTALS.map(() => 0);
  private readonly ended = { done: 0, failed: 0, cancelled: 0 };
  private readonly running = new Map<number, { progress?: JobProgress; readonly counted: number[] }>();
  private busySeconds = 0;

  constructor(appName: string) {
    this.appName = appName;
  }

  add(event: JobEvent): void {
    if (event.kind === "jobStart") this.running.set(event.job, { counted: TOTALS.map(() => 0) });
    if (event.kind === "task") this.busySeconds += event.milliseconds / 1000;
    const job = this.running.get(event.job);
    if (!job || (event.kind !== "progress" && event.kind !== "jobEnd")) return;
    job.progress = event;
    for (const [i, [, , of]] of TOTALS.entries()) {
      // A job that runs again counts from zero, but a counter may never fall.
      const more = Math.max(of(event) - job.counted[i], 0);
      this.totals[i] += more;
      job.counted[i] += more;
    }
    if (event.kind !== "jobEnd") return;
    this.running.delete(event.job);
    this.ended[!event.error ? "done" : event.error.code === "CANCELLED" ? "cancelled" : "failed"]++;
  }

  text(): string {
    const one = (name: string, help: string, value: number): Family => ({ name, help, series: [[{}, value]] });
    const now = [...this.running.values()].flatMap(({ progress }) => progress ?? []);
    const families: Family[] = [
      one("jobs_running", "Jobs that are running.", this.running.size),
      {
        name: "jobs_total",
        help: "Jobs that have ended.",
        series: Object.entries(this.ended).map(([status, count]) => [{ status }, count]),
      },
      ...TOTALS.map(([name, help], i) => one(name, help, this.totals[i])),
      one("task_seconds_total", "Time that threads have worked.", this.busySeconds),
      ...GAUGES.map(([name, help, of]) =>
        one(
          name,
          help,
          now.reduce((sum, progress) => sum + of(progress), 0),
        ),
      ),
      one("resident_bytes", "The memory of the whole process.", process.memoryUsage.rss()),
    ];
    return families.map((family) => familyText(family, this.appName)).join("");
  }
}

function familyText({ name, help, series }: Family, app: string): string {
  const lines = series.flatMap(([labels, value]) => {
    const pairs = Object.entries({ app, ...labels }).map(
      ([label, text]) => `${label}="${text.replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`,
    );
    return value === undefined ? [] : `millrace_${name}{${pairs.join(",")}} ${value}\n`;
  });
  if (lines.length === 0) return "";
  const type = name.endsWith("_total") ? "counter" : "gauge";
  return `# HELP millrace_${name} ${help}\n# TYPE millrace_${name} ${type}\n${lines.join("")}`;
}
