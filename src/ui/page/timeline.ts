import type { JobView, Span } from "../view.js";
import { h } from "./dom.js";
import { counted, duration, percent } from "./units.js";

const COLOURS = 5;

/** A row of tasks for each thread. A task's bar is as tall as the share of its time in which it worked. */
export function timeline({ lanes, start, time }: Pick<JobView, "lanes" | "start" | "time">): Element {
  const length = Math.max(time - start, 1);
  const scaled = (milliseconds: number): string => `${((100 * milliseconds) / length).toFixed(3)}%`;

  function task({ stage, start: from, end, busy, tasks }: Span): Element[] {
    const took = Math.max(end - from, busy, length / 500);
    const place = { x: scaled(from - start), width: scaled(took) };
    const title = `Stage ${stage}: ${counted(tasks, "task")} in ${duration(end - from)}, working for ${duration(busy)}`;
    const height = Math.max((100 * busy) / took, 4);
    const colour = `colour${(stage - 1) % COLOURS}`;
    return [
      h(`rect.waiting.${colour}`, { ...place, height: "100%" }, h("title", {}, title)),
      h(`rect.working.${colour}`, { ...place, y: `${100 - height}%`, height: `${height}%` }),
    ];
  }

  const rows = Object.entries(lanes).map(([worker, spans]) => {
    const name = worker === "0" ? "Calling thread" : `Worker ${worker}`;
    const busy = spans.reduce((sum, span) => sum + span.busy, 0);
    return [
      h("span", {}, name),
      h("svg.lane", { role: "img", "aria-label": `The tasks of ${name}` }, spans.map(task)),
      h("span.number", { title: "The share of the time in which it worked" }, percent(busy / length)),
    ];
  });
  const axis = h("div.axis", {}, ...[0, 0.5, 1].map((part) => h("span", {}, part ? duration(part * length) : "0")));
  return h("div.timeline", {}, rows, h("span"), axis);
}
