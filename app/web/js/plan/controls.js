// The row above the plan: when it starts, what it keeps, how long to search, and what to do with it.

import { download } from "../api.js";
import { wallInput, wallOf } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, labelled, menu, primary, select } from "../dom.js";
import { addDowntime } from "../plant/calendar.js";
import { openComparison, solveText } from "./compare.js";
import { isRunning, isTrial } from "./desk.js";
import { printPlan } from "./print.js";
import { tryRushOrder } from "./rush.js";

const SECONDS = [
  [2, "2 s"],
  [10, "10 s"],
  [30, "30 s"],
  [120, "2 min"],
  [600, "10 min"],
];
const KEEP = [
  ["0", "Started work"],
  ...[4, 8, 24, 48].map((hours) => [hours, `The next ${hours} h`]),
  ["nothing", "Nothing"],
];

export async function planNow(desk) {
  try {
    await desk.submit();
  } catch (error) {
    openDialog({ title: "This cannot be planned yet", body: refusal(error) });
  }
}

export function controls(desk) {
  const choose = (name, read) => ({
    onchange: ({ target }) => {
      desk.choices[name] = read(target.value);
    },
  });
  const start = h("input", { type: "datetime-local", ...choose("start", (value) => (value ? wallOf(value) : null)) });
  const keep = labelled("Keep", select(KEEP, desk.choices.keep, choose("keep", String)));
  const seconds = select(SECONDS, desk.choices.seconds, choose("seconds", Number));
  const go = primary("Plan", () => (isRunning(desk.solve) ? desk.stop() : planNow(desk)));
  const history = h("select", { onchange: () => desk.show(desk.solves.find(({ id }) => id === history.value)) });

  const rush = button("Rush order", () => tryRushOrder(desk));
  const compare = button("Compare", () => openComparison(desk));
  const downtime = button("Add downtime", async () => {
    if (await addDowntime(desk.plant, desk.problem.machines ?? [])) await desk.checkChanges();
  });
  const withPlan = h("div.row.end", labelled("Showing", history), compare, rush, downtime, exportMenu(desk));

  let listed;
  desk.on("solve plan changes", () => {
    const [running, trial] = [isRunning(desk.solve), isTrial(desk.plan?.solve)];
    if (document.activeElement !== start) start.value = wallInput(desk.start);
    go.textContent = running ? "Stop" : desk.plan ? "Replan" : "Plan";
    go.disabled = !running && (trial || !desk.problem.jobs?.length);
    keep.hidden = withPlan.hidden = !desk.plan;
    rush.disabled = running || trial;
    compare.disabled = desk.solves.filter((solve) => solve.has_schedule).length < 2;

    const options = desk.solves.map((solve) => [solve.id, solveText(solve, desk.plant.zone)]);
    if (listed !== JSON.stringify(options)) fill(history, [...select(options).children]);
    listed = JSON.stringify(options);
    history.value = desk.solve?.id;
  });
  return h(
    "div.controls",
    labelled("Plan from", start),
    keep,
    labelled("Search for", seconds),
    go,
    h("span.spacer"),
    withPlan,
  );
}

function exportMenu(desk) {
  const save = (part) => () => {
    const name = `${desk.name} ${desk.plan.solve.start.slice(0, 10)} ${part}`;
    return download(...desk.address(part), name);
  };
  return menu("Export", [
    ["Workbook with run lists", save("schedule.xlsx")],
    ["CSV", save("schedule.csv")],
    ["Chart as SVG", save("gantt.svg")],
    ["Print", () => printPlan(desk)],
  ]);
}

export function readingControls(desk) {
  const element = h("div.heading");
  desk.on("plan", () => {
    const { title, timezone } = desk.plan?.chart ?? {};
    const about = h("span.muted", `Sent as one document, with no stored plant. Times are in ${timezone}.`);
    fill(element, desk.plan && [h("h1", title), about, h("span.spacer"), exportMenu(desk)]);
  });
  return element;
}
