// The chart's card: search and zoom above the timeline, and the legend below it.

import { spanText, wallInput, wallOf, wallText } from "../clock.js";
import { button, dismissErrors, fill, h, link, select, toast } from "../dom.js";
import { capital, count, listing } from "../words.js";

import { colorChoices, coloring } from "./colors.js";
import { barsWith } from "./items.js";
import { legend } from "./legend.js";
import { openLoad } from "./load.js";
import { pinsForDrop, setPins } from "./pins.js";
import { byOrder, hasRoutings, linksOf } from "./routings.js";
import { actualBars, lanesNow } from "./since.js";
import { PlanTimeline } from "./timeline.js";

const KEYS = { ArrowLeft: ["pan", -0.25], ArrowRight: ["pan", 0.25], "+": ["zoom", 0.6], "-": ["zoom", 1 / 0.6] };

export function chartCard(planning) {
  const canvas = h("div.timeline", { tabindex: 0, role: "group", "aria-label": "Gantt chart", onkeydown });
  const [hint, key] = [h("span.hint"), h("div.legend")];
  const search = h("input", { type: "search", placeholder: "Find an order", "aria-label": "Find an order" });
  let found = [];
  const isByOrder = () => planning.choices.lanes === "orders" && hasRoutings(planning.plan);
  const advice = () => `${planning.editable ? "Drag a job to pin it. " : ""}Hold Ctrl and scroll to zoom.`;

  const timeline = new PlanTimeline(canvas, {
    onPick: (bar) =>
      planning.select(
        bar && {
          bar: bar.on ? { ...bar, machine: bar.on } : bar,
          job: bar.jobs.length === 1 ? bar.jobs[0] : undefined,
        },
      ),
    onDrag: (bar, machine, start) => {
      dismissErrors();
      fill(hint, `Pin ${bar.label} to ${machine}, from ${wallText(start)}`);
    },
    onDrop: (bar, machine, start) => {
      fill(hint, advice());
      return drop(planning, bar, machine, start);
    },
  });

  function onkeydown({ key: pressed }) {
    const [action, amount] = KEYS[pressed] ?? [];
    timeline[action]?.(amount);
  }

  function highlight() {
    const { job, bar: picked } = planning.selection ?? {};
    const matches = new Set(found);
    const isChosen = (bar) => (job ? bar.jobs.includes(job) : bar === picked);
    canvas.classList.toggle("searching", search.value.trim() !== "");
    timeline.highlight((bar) => (isChosen(bar) ? "chosen" : bar.jobs.some((id) => matches.has(id)) ? "match" : ""));
    timeline.link(job ? linksOf(planning.plan, job, isByOrder()) : []);
    timeline.mark("due", "Due", planning.plan.rows.get(job)?.due);
  }

  function find() {
    found = matching(planning.plan, search.value.trim().toLowerCase());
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
    planning.select({ job: found[(found.indexOf(planning.selection?.job) + 1) % found.length] });
  });

  let drawn = [];
  function draw() {
    const { plan, changes, editable, choices } = planning;
    const [chart, actuals] = [{ ...plan.chart, lanes: lanesNow(planning) }, actualBars(planning)];
    const state = [
      plan,
      editable,
      choices.colors,
      choices.lanes,
      JSON.stringify([changes.pins, actuals, changes.stale && chart.lanes]),
    ];
    if (state.some((part, index) => part !== drawn[index])) {
      drawn = state;
      const [bars, colors] = [[...barsWith(chart, changes.pins), ...actuals], coloring(planning)];
      fill(key, legend(chart, bars, colors));
      const shown = isByOrder() ? byOrder(plan, bars) : { lanes: chart.lanes, bars };
      timeline.show({ ...plan, chart: { ...chart, lanes: shown.lanes } }, shown.bars, colors, editable);
      find();
    }
    const isUnderWay =
      planning.plant &&
      planning.now >= wallOf(chart.plan_start) &&
      (planning.published || planning.now > wallOf(chart.plan_start));
    const startsNow = isUnderWay && planning.now === wallOf(chart.plan_start);
    timeline.mark("now", "Now", isUnderWay ? wallInput(planning.now) : null);
    timeline.mark("start", "Plan starts", chart.start < chart.plan_start && !startsNow ? chart.plan_start : null);
  }

  // The timeline measures its container, so it waits until that is on the screen.
  const observer = new ResizeObserver(() => {
    if (!canvas.clientWidth) return;
    observer.disconnect();
    planning.on("plan solve changes choices", draw);
    planning.on("plan", dismissErrors);
    planning.on("selection", () => {
      dismissErrors();
      highlight();
      if (!planning.selection?.bar) showJob(planning.selection?.job);
    });
  });
  observer.observe(canvas);
  planning.signal.addEventListener("abort", () => timeline.destroy());

  const zoom = h(
    "div.joined",
    button("−", () => timeline.zoom(1 / 0.6), { "aria-label": "Zoom out" }),
    button("+", () => timeline.zoom(0.6), { "aria-label": "Zoom in" }),
    button("Whole plan", () => timeline.fit()),
  );
  const onchange = ({ target }) => planning.choose({ colors: target.value });
  const colors = h("label.check", "Colour by", select(colorChoices(planning), planning.choices.colors, { onchange }));
  const laneChoice = { "aria-label": "Lanes", onchange: ({ target }) => planning.choose({ lanes: target.value }) };
  const lanes = select(
    [
      ["machines", "By machine"],
      ["orders", "By order"],
    ],
    planning.choices.lanes,
    laneChoice,
  );
  planning.on("plan", () => Object.assign(lanes, { hidden: !hasRoutings(planning.plan) }));
  const load = button("Load by day", () => openLoad(planning.plan));
  planning.on("plan", () => Object.assign(load, { hidden: !planning.plan.schedule.load?.length }));
  return h("section.card.chart", h("div.tools", search, hint, lanes, colors, load, zoom), canvas, key);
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
async function drop(planning, bar, machine, start) {
  try {
    const before = await setPins(planning, pinsForDrop(planning, bar, machine, start));
    const placed = planning.changes.pins.find(({ job }) => bar.jobs.includes(job));
    const undo = link("Undo", () => setPins(planning, before).then(() => toast("Undone.")));
    toast([`Pinned ${listing(bar.jobs, 3)} to ${machine}${placed ? `, ${spanText(placed)}` : ""}. `, undo]);
    return Boolean(placed);
  } catch (error) {
    const why = error.errors?.map(({ detail }) => detail).slice(0, 3) ?? [error.message];
    toast([h("strong", `${bar.label} cannot go there. `), why.map(capital).join(". ")], "error");
    return false;
  }
}
