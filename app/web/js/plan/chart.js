// The chart's card: search and zoom above the timeline, and the legend below it.

import { MINUTE, wallInput, wallOf, wallText } from "../clock.js";
import { button, dismissErrors, fill, h, select } from "../dom.js";
import { lacksMaterial } from "../material/shortages.js";
import { count, listing } from "../words.js";

import { colorChoices, coloring } from "./colors.js";
import { barsWith } from "./items.js";
import { byWorkCentre, machinesNamed } from "./lanes.js";
import { legend } from "./legend.js";
import { openLoad } from "./load.js";
import { openMaterial } from "./material.js";
import { openPeople } from "./people.js";
import { drop } from "./pinning.js";
import { byOrder, hasRoutings, linksOf } from "./routings.js";
import { actualBars, barsNow, lanesNow } from "./since.js";
import { PlanTimeline } from "./timeline.js";

const RUNNING_WORK_STEP_MS = 15 * MINUTE;
const KEYS = { ArrowLeft: ["pan", -0.25], ArrowRight: ["pan", 0.25], "+": ["zoom", 0.6], "-": ["zoom", 1 / 0.6] };

export function chartCard(planning) {
  const canvas = h("div.timeline", { tabindex: 0, role: "group", "aria-label": "Gantt chart", onkeydown });
  const [hint, key] = [h("span.hint", { role: "status" }), h("div.legend")];
  const target = h("div.landing", { hidden: true, role: "status" });
  const search = h("input", {
    type: "search",
    placeholder: "Find an order or machine",
    "aria-label": "Find an order or machine",
  });
  let [found, machines, drawn] = [[], [], []];
  const isByOrder = () => planning.state.choices.lanes === "orders" && hasRoutings(planning.plan);
  const advice = () => `${planning.editable ? "Drag a bar to pin it. " : ""}Ctrl and scroll zooms.`;

  const timeline = new PlanTimeline(canvas, {
    onPick: (bar) =>
      planning.select(
        bar && {
          bar: bar.on ? { ...bar, machine: bar.on, who: bar.machine } : bar,
          job: bar.jobs.length === 1 ? bar.jobs[0] : undefined,
        },
      ),
    onDrag: (bar, machine, start) => {
      dismissErrors();
      fill(target, h("strong", wallText(start)), ` on ${machine}: ${bar.label}`).hidden = false;
    },
    onDrop: (bar, machine, start) => {
      target.hidden = true;
      return drop(planning, bar, machine, start);
    },
  });

  function onkeydown({ key: pressed }) {
    const [action, amount] = KEYS[pressed] ?? [];
    timeline[action]?.(amount);
  }

  function highlight() {
    const { job, bar: picked } = planning.state.selection ?? {};
    const matches = new Set(found);
    // Bars are made anew at each drawing, so the one that was picked is known by its place.
    const isPicked = (bar) =>
      (bar.on ?? bar.machine) === picked?.machine &&
      ["type", "start", "label"].every((name) => bar[name] === picked[name]);
    const isChosen = (bar) => (job ? bar.jobs.includes(job) : isPicked(bar));
    canvas.classList.toggle("searching", search.value.trim() !== "");
    const isMatch = (bar) =>
      machines.length
        ? machines.includes(bar.on) || machines.includes(bar.machine)
        : bar.jobs.some((id) => matches.has(id));
    timeline.highlight((bar) => (isChosen(bar) ? "chosen" : isMatch(bar) ? "match" : ""));
    timeline.link(job ? linksOf(planning.plan, job, drawn) : []);
    timeline.mark("due", planning.isStale ? "Due, as planned" : "Due", planning.plan.rows.get(job)?.due);
  }

  function find() {
    const isPerson = (name) => planning.plan.chart.lanes.some(({ machine, crew }) => crew && machine === name);
    ({ jobs: found, machines = [] } = matching(planning.plan, search.value.trim().toLowerCase()));
    const where = machines.length ? `${isPerson(machines[0]) ? "for" : "on"} ${listing(machines, 3)}` : "found";
    const told =
      found.length || machines.length
        ? `${count(found.length, "order")} ${where}. Enter goes to the next.`
        : "Nothing matches.";
    fill(hint, search.value.trim() ? told : advice());
    highlight();
  }

  const showJob = (job) => {
    const isThere = (bar) => !found.includes(job) || !machines.length || machines.includes(bar.on ?? bar.machine);
    const isAhead = (bar) => !planning.plant || wallOf(bar.end) > planning.now;
    const own = (bar) => bar.type === "run" && bar.jobs.includes(job) && isThere(bar);
    const hasWorkAhead = planning.plan.chart.bars.some((bar) => own(bar) && isAhead(bar));
    timeline.reveal((bar) => own(bar) && (isAhead(bar) || !hasWorkAhead));
  };
  search.addEventListener("input", () => {
    find();
    if (machines.length) timeline.revealLane(machines[0]);
    else showJob(found[0]);
  });
  search.addEventListener("keydown", ({ key: pressed }) => {
    if (pressed !== "Enter" || !found.length) return;
    planning.select({ job: found[(found.indexOf(planning.state.selection?.job) + 1) % found.length] });
  });

  function draw() {
    const { plan, editable } = planning;
    const chart = { ...plan.chart, lanes: lanesNow(planning), bars: barsNow(planning, plan.chart.bars) };
    const [bars, colors] = [[...barsWith(chart, planning.pendingPins), ...actualBars(planning)], coloring(planning)];
    fill(key, legend(chart, bars, colors, planning.isStale));
    const shown = isByOrder() ? byOrder(plan, bars) : { lanes: byWorkCentre(chart.lanes), bars };
    drawn = shown.bars;
    timeline.show(
      { ...plan, chart: { ...chart, lanes: shown.lanes } },
      shown.bars,
      colors,
      editable,
      planning.plant ? planning.now : 0,
    );
    find();
  }

  function markTimes() {
    const { plant, plan, published, now } = planning;
    const start = wallOf(plan.chart.plan_start);
    const showsNow = plant && (now !== start || published);
    timeline.mark("now", "Now", showsNow ? wallInput(now) : null);
    const isWorthNaming = plan.chart.start < plan.chart.plan_start && !(showsNow && now === start);
    timeline.mark("start", "Plan starts", isWorthNaming ? plan.chart.plan_start : null);
  }

  // The timeline measures its container, so it waits until that is on the screen.
  const observer = new ResizeObserver(() => {
    if (!canvas.clientWidth) return;
    observer.disconnect();
    planning.derive(() => {
      const { plan, editable, problem, outlook, now, state } = planning;
      // Running work reaches to now, and is drawn again in steps that can be seen.
      const step = Math.floor(now / RUNNING_WORK_STEP_MS);
      return [plan, editable, problem, outlook, step, state.pinnedRuns, state.choices.colors, state.choices.lanes];
    }, draw);
    planning.derive(() => [planning.plan, planning.now, planning.published], markTimes);
    planning.derive(() => [planning.plan], dismissErrors);
    planning.derive(
      () => [planning.state.selection],
      () => {
        const { selection } = planning.state;
        dismissErrors();
        highlight();
        if (selection?.job && !selection.bar) showJob(selection.job);
      },
    );
  });
  observer.observe(canvas);
  planning.signal.addEventListener("abort", () => timeline.destroy());

  const zoom = h(
    "div.joined",
    button("−", () => timeline.zoom(1 / 0.6), { "aria-label": "Zoom out" }),
    button("+", () => timeline.zoom(0.6), { "aria-label": "Zoom in" }),
    planning.plant && button("Today", () => timeline.showDay(planning.now)),
    button("Whole plan", () => timeline.fit()),
  );
  const onchange = ({ target }) => planning.choose({ colors: target.value });
  const colors = h(
    "label.check",
    "Colour by",
    select(colorChoices(planning), planning.state.choices.colors, { onchange }),
  );
  const laneChoice = { "aria-label": "Lanes", onchange: ({ target }) => planning.choose({ lanes: target.value }) };
  const lanes = select(
    [
      ["machines", "By machine"],
      ["orders", "By order"],
    ],
    planning.state.choices.lanes,
    laneChoice,
  );
  const tables = h("div.joined");
  const load = button("Load by day", () => openLoad(planning));
  const people = button("People", () => openPeople(planning));
  const material = button("Material", () => openMaterial(planning));
  planning.derive(
    () => [planning.plan],
    () => {
      lanes.hidden = !hasRoutings(planning.plan);
      const { chart, schedule } = planning.plan;
      const wanted = [
        schedule.load?.length > 0 && load,
        chart.lanes.some(({ crew }) => crew) && people,
        (schedule.stocks?.length > 0 || schedule.unplanned?.some(lacksMaterial)) && material,
      ].filter(Boolean);
      if (wanted.length !== tables.children.length || !wanted.every((one) => tables.contains(one)))
        fill(tables, wanted);
    },
  );
  return h(
    "section.card.chart",
    h("div.tools", search, h("span.spacer"), lanes, colors, tables, zoom, target),
    canvas,
    h("div.below", key, hint),
  );
}

/**
 * The orders on the machines or in the work centre of just that name. Else those whose id holds the words, the exact
 * one first; then those on machines whose name does; and last, by what else is known of them.
 */
function matching({ rows, chart }, words) {
  if (!words) return { jobs: [] };
  const has = (text) => text.toLowerCase().includes(words);
  const jobsOf = (test) => [
    ...new Set(chart.bars.filter((bar) => (bar.type === "run" || bar.on) && test(bar)).flatMap(({ jobs }) => jobs)),
  ];
  const byId = [...rows.keys()].filter(has).sort((a, b) => (b.length === words.length) - (a.length === words.length));
  const lanes = machinesNamed(chart.lanes, words);
  const exact = lanes.filter(({ machine, group }) => [machine, group].some((name) => name?.toLowerCase() === words));
  if (byId.length && (!exact.length || byId[0].length === words.length)) return { jobs: byId };
  const machines = (exact.length ? exact : lanes).map(({ machine }) => machine);
  if (machines.length) return { machines, jobs: jobsOf(({ machine }) => machines.includes(machine)) };
  const noted = [...rows.values()].filter(({ meta, product }) =>
    has([product, ...Object.values(meta ?? {})].join(" ")),
  );
  const drawn = jobsOf(({ label, color, details }) => has([label, color, ...details].join(" ")));
  return { jobs: [...new Set([...drawn, ...noted.map(({ id }) => id)])] };
}
