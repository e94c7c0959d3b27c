// The page's script: it shows the view that came with the page, and then whatever the session sends.
import type { JobView, SessionView } from "../view.js";
import { h, patch } from "./dom.js";
import { jobSection, subjectOf, titleOf } from "./job.js";
import { clock, counted, duration } from "./units.js";

let session: SessionView = JSON.parse(document.getElementById("view")?.textContent ?? "");
let jobs = new Map<number, JobView>();
let lost = false;

function take(view: SessionView): void {
  const known = new Map([...jobs, ...view.jobs.map((job) => [job.id, job] as const)]);
  session = view;
  jobs = new Map([...known].filter(([id]) => view.ids.includes(id)));
  draw();
}

function stateText(): string {
  if (session.state === "report") return `Report of ${new Date(session.time).toLocaleString("en-GB")}`;
  if (session.state === "closed") return `The session closed at ${clock(session.time)}`;
  return lost ? "The session does not answer" : "Live";
}

function jobLink(job: JobView, chosen: boolean): Element {
  return h(
    "a",
    { href: `#${job.id}`, "aria-current": chosen ? "page" : undefined },
    h(`i.${job.status}`, { role: "img", "aria-label": job.status }),
    h("b", {}, titleOf(job)),
    h("span.faint", {}, [`#${job.id}`, duration(job.time - job.start), subjectOf(job)].filter(Boolean).join(" · ")),
  );
}

function draw(): void {
  const newestFirst = [...jobs.values()].sort((a, b) => b.id - a.id);
  const running = newestFirst.filter(({ status }) => status === "running");
  const ended = newestFirst.filter(({ status }) => status !== "running");
  const chosen = jobs.get(Number(location.hash.slice(1))) ?? running[0] ?? ended[0];
  const list = (title: string, some: readonly JobView[]) =>
    some.length > 0 && [h("h2", {}, title), some.map((job) => jobLink(job, job === chosen))];
  const page = h(
    "div",
    {},
    h(
      "header.top",
      {},
      h("b", {}, "millrace"),
      session.appName !== "millrace" && h("span.app", {}, session.appName),
      h("span.faint", {}, counted(session.workers, "thread")),
      h("span.state", {}, session.state === "live" && h(lost ? "i.failed" : "i.done"), stateText()),
    ),
    h("nav", { "aria-label": "Jobs" }, list("Running", running), list("Finished", ended)),
    chosen ? jobSection(chosen, session) : h("main", {}, h("p.empty", {}, "No job has run yet.")),
  );
  patch(document.getElementById("page") as Element, page);
}

take(session);
addEventListener("hashchange", draw);
if (session.state === "live") {
  const feed = new EventSource("feed");
  feed.onmessage = ({ data }) => {
    lost = false;
    take(JSON.parse(data));
    if (session.state !== "live") feed.close();
  };
  feed.onerror = () => {
    lost = true;
    draw();
  };
}
