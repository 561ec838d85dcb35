// The chart's card: search and zoom above the timeline, and the legend below it.

import { spanText, wallText } from "../clock.js";
import { button, fill, h, link, toast } from "../dom.js";
import { capital, count, listing } from "../words.js";

import { barsWith } from "./items.js";
import { legend } from "./legend.js";
import { pinsForDrop, setPins } from "./pins.js";
import { PlanTimeline } from "./timeline.js";

const KEYS = { ArrowLeft: ["pan", -0.25], ArrowRight: ["pan", 0.25], "+": ["zoom", 0.6], "-": ["zoom", 1 / 0.6] };

export function chartCard(desk) {
  const canvas = h("div.timeline", { tabindex: 0, role: "group", "aria-label": "Gantt chart", onkeydown });
  const [hint, key] = [h("span.hint"), h("div.legend")];
  const search = h("input", { type: "search", placeholder: "Find an order", "aria-label": "Find an order" });
  let found = [];
  const advice = () => `${desk.editable ? "Drag a job to pin it. " : ""}Hold Ctrl and scroll to zoom.`;

  const timeline = new PlanTimeline(canvas, {
    onPick: (bar) => desk.select(bar && { bar, job: bar.jobs.length === 1 ? bar.jobs[0] : undefined }),
    onDrag: (bar, machine, start) => fill(hint, `Pin ${bar.label} to ${machine}, from ${wallText(start)}`),
    onDrop: (bar, machine, start) => {
      fill(hint, advice());
      return drop(desk, bar, machine, start);
    },
  });

  function onkeydown({ key: pressed }) {
    const [action, amount] = KEYS[pressed] ?? [];
    timeline[action]?.(amount);
  }

  function highlight() {
    const { job, bar: picked } = desk.selection ?? {};
    const matches = new Set(found);
    const isChosen = (bar) => (job ? bar.jobs.includes(job) : bar === picked);
    canvas.classList.toggle("searching", search.value.trim() !== "");
    timeline.highlight((bar) => (isChosen(bar) ? "chosen" : bar.jobs.some((id) => matches.has(id)) ? "match" : ""));
    timeline.mark("due", "Due", desk.plan.rows.get(job)?.due);
  }

  function find() {
    found = matching(desk.plan, search.value.trim().toLowerCase());
    const told = found.length ? `${count(found.length, "order")} found. Enter goes to the next.` : "No order matches.";
    fill(hint, search.value.trim() ? told : advice());
    highlight();
  }

  const showJob = (job) => timeline.reveal((bar) => bar.type === "run" && bar.jobs.includes(job));
  search.addEventListener("input", () => {
    find();
    showJob(found[0]);
  });
  search.addEventListener("keydown", ({ key: pressed }) => {
    if (pressed !== "Enter" || !found.length) return;
    desk.select({ job: found[(found.indexOf(desk.selection?.job) + 1) % found.length] });
  });

  let drawn = [];
  function draw() {
    const { plan, changes, editable } = desk;
    const state = [plan, editable, JSON.stringify(changes.pins)];
    if (state.every((part, index) => part === drawn[index])) return;
    drawn = state;
    const bars = barsWith(plan.chart, changes.pins);
    timeline.show(plan, bars, editable);
    fill(key, legend(plan.chart, bars));
    find();
  }

  // The timeline measures its container, so it waits until that is on the screen.
  const observer = new ResizeObserver(() => {
    if (!canvas.clientWidth) return;
    observer.disconnect();
    fill(key, legend(desk.plan.chart, desk.plan.chart.bars));
    desk.on("plan solve changes", draw);
    desk.on("selection", () => {
      highlight();
      if (!desk.selection?.bar) showJob(desk.selection?.job);
    });
  });
  observer.observe(canvas);
  desk.signal.addEventListener("abort", () => timeline.destroy());

  const zoom = h(
    "div.joined",
    button("−", () => timeline.zoom(1 / 0.6), { "aria-label": "Zoom out" }),
    button("+", () => timeline.zoom(0.6), { "aria-label": "Zoom in" }),
    button("Whole plan", () => timeline.fit()),
  );
  return h("section.card.chart", h("div.tools", search, hint, zoom), canvas, key);
}

/** Orders whose id holds the words, the exact one first; failing that, by what else is known of them. */
function matching({ rows, chart }, words) {
  if (!words) return [];
  const has = (text) => text.toLowerCase().includes(words);
  const byId = [...rows.keys()].filter(has).sort((a, b) => (b.length === words.length) - (a.length === words.length));
  if (byId.length) return byId;
  const bars = chart.bars.filter(
    ({ type, label, color, details }) => type === "run" && has([label, color, ...details].join(" ")),
  );
  const noted = [...rows.values()].filter(({ meta }) => has(Object.values(meta ?? {}).join(" ")));
  return [...new Set([...bars.flatMap(({ jobs }) => jobs), ...noted.map(({ id }) => id)])];
}

/** Whether the bar's jobs were pinned. */
async function drop(desk, bar, machine, start) {
  try {
    const before = await setPins(desk, pinsForDrop(desk, bar, machine, start));
    const placed = desk.changes.pins.find(({ job }) => bar.jobs.includes(job));
    const undo = link("Undo", () => setPins(desk, before).then(() => toast("Undone.")));
    toast([`Pinned ${listing(bar.jobs, 3)} to ${machine}${placed ? `, ${spanText(placed)}` : ""}. `, undo]);
    return Boolean(placed);
  } catch (error) {
    const why = error.errors?.map(({ detail }) => detail).slice(0, 3) ?? [error.message];
    toast([h("strong", `${bar.label} cannot go there. `), why.map(capital).join(". ")], "error");
    return false;
  }
}
