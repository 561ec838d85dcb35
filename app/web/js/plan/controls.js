// The row above the plan: when it starts, what it keeps, how long to search, and what to do with it.

import { download } from "../api.js";
import { wallInput, wallOf } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, labelled, menu, primary, select } from "../dom.js";
import { addSpan } from "../plant/calendar.js";
import { openAdvice } from "./advice.js";
import { dryRun } from "./changes.js";
import { openComparison, solveText } from "./compare.js";
import { publish } from "./outlook.js";
import { isRunning, isTrial } from "./planning.js";
import { printPlan } from "./print.js";
import { tryRushOrder } from "./rush.js";
import { openSideBySide, tryChange } from "./trials.js";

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

export async function planNow(planning) {
  try {
    await planning.submit();
  } catch (error) {
    const rest = { skip_unplannable: true };
    const canSkip =
      error.status === 422 &&
      (await dryRun({ plant: planning.plant.id, ...planning.replanning, ...rest }).catch(() => false));
    const offer = canSkip && { action: "Plan the other orders", submit: () => planning.submit(rest) };
    openDialog({ title: "This cannot be planned yet", body: refusal(error), ...offer });
  }
}

export function controls(planning) {
  const choose = (name, read) => ({ onchange: ({ target }) => planning.choose({ [name]: read(target.value) }) });
  const start = h("input", { type: "datetime-local", ...choose("start", (value) => (value ? wallOf(value) : null)) });
  const now = button("Now", () => planning.choose({ start: null }));
  const publishing = button("Publish", () => publish(planning));
  const keep = labelled("Keep", select(KEEP, planning.choices.keep, choose("keep", String)));
  const seconds = select(SECONDS, planning.choices.seconds, choose("seconds", Number));
  const go = primary("Plan", () => (isRunning(planning.solve) ? planning.stop() : planNow(planning)));
  const history = h("select", {
    onchange: () => planning.show(planning.solves.find(({ id }) => id === history.value)),
  });

  const whatIf = menu("What if", [
    ["What would help?", () => openAdvice(planning)],
    ["Rush order", () => tryRushOrder(planning)],
    ["Try a change", () => tryChange(planning)],
    ["Plans side by side", () => openSideBySide(planning)],
  ]);
  const [advice, ...trials] = [...whatIf.querySelectorAll("button")].slice(0, -1);
  const compare = button("Compare", () => openComparison(planning));
  const downtime = button("Add downtime", async () => {
    if (await addSpan(planning.plant, planning.problem, "downtime")) await planning.checkChanges();
  });
  const withPlan = h(
    "div.row.end",
    labelled("Showing", history),
    compare,
    whatIf,
    downtime,
    exportMenu(planning),
    publishing,
  );

  let listed;
  planning.on("solve plan changes choices", () => {
    const [running, trial] = [isRunning(planning.solve), isTrial(planning.plan?.solve)];
    if (document.activeElement !== start) start.value = wallInput(planning.start);
    go.textContent = running ? "Stop" : planning.plan ? "Replan" : "Plan";
    go.disabled = !running && (trial || !planning.problem.jobs?.length);
    keep.hidden = withPlan.hidden = !planning.plan;
    now.hidden = planning.choices.start === null;
    publishing.disabled = running || trial || planning.showsPublished;
    advice.disabled = running;
    for (const entry of trials) entry.disabled = running || trial;
    compare.disabled = planning.solves.filter((solve) => solve.has_schedule).length < 2;

    const options = planning.solves.map((solve) => [solve.id, solveText(solve, planning)]);
    if (listed !== JSON.stringify(options)) fill(history, [...select(options).children]);
    listed = JSON.stringify(options);
    history.value = planning.solve?.id;
  });
  return h(
    "div.controls",
    labelled("Plan from", start),
    now,
    keep,
    labelled("Search for", seconds),
    go,
    h("span.spacer"),
    withPlan,
  );
}

function exportMenu(planning) {
  const save = (part) => () => {
    const name = `${planning.name} ${planning.plan.solve.start.slice(0, 10)} ${part}`;
    return download(...planning.address(part), name);
  };
  return menu("Export", [
    ["Workbook with run lists", save("schedule.xlsx")],
    ["CSV", save("schedule.csv")],
    ["Orders' dates for the ERP (CSV)", save("jobs.csv")],
    ["Orders' dates for the ERP (Excel)", save("jobs.xlsx")],
    ["Chart as SVG", save("gantt.svg")],
    ["Print", () => printPlan(planning)],
  ]);
}

export function readingControls(planning) {
  const element = h("div.heading");
  planning.on("plan", () => {
    const { title, timezone } = planning.plan?.chart ?? {};
    const about = h("span.muted", `Sent as one document, with no stored plant. Times are in ${timezone}.`);
    fill(element, planning.plan && [h("h1", title), about, h("span.spacer"), exportMenu(planning)]);
  });
  return element;
}
