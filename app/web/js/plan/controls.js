// The row above the plan: when it starts, what it keeps, how long to search, and what to do with it.

import { download } from "../api.js";
import { wallInput, wallOf } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, labelled, menu, primary, refill, select } from "../dom.js";
import { typedDate } from "../forms/inputs.js";
import { addSpan } from "../plant/calendar.js";
import { openAdvice } from "./advice.js";
import { openComparison, solveOptions } from "./compare.js";
import { publish } from "./outlook.js";
import { unpinButton, workNames } from "./pinning.js";
import { pinsAtFault } from "./pins.js";
import { printPlan } from "./print.js";
import { dryRun, isTrial } from "./reading.js";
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
const STEADINESS = [
  ["1", "Keep all you can"],
  ["0.8", "Change for a large gain"],
  ["", "Change where it pays"],
  ["0", "Plan afresh"],
];

export async function planNow(planning) {
  try {
    await planning.submit();
  } catch (error) {
    const rest = { skip_unplannable: true };
    const canSkip = error.status === 422 && (await dryRun({ ...planning.replanning, ...rest }).catch(() => false));
    const offer = canSkip && { action: "Plan the other orders", submit: () => planning.submit(rest) };
    await planning.refresh().catch(() => {}); // a fault names its order by its place in the list
    const pinned = pinsAtFault(planning, error.errors ?? []);
    const extra =
      pinned.length > 0 && unpinButton(planning, `Unpin ${workNames(planning, pinned)}`, pinned, () => dialog.close());
    const dialog = openDialog({ title: "This cannot be planned yet", body: refusal(error), extra, ...offer });
  }
}

export function controls(planning) {
  const choose = (name, read) => ({ onchange: ({ target }) => planning.choose({ [name]: read(target.value) }) });
  const start = h("input", { type: "datetime-local", ...choose("start", (value) => (value ? wallOf(value) : null)) });
  // A year of two digits is of this century, but only once it is typed in full: 2027 passes through 0020.
  start.addEventListener("blur", () => {
    if (start.value.startsWith("00")) planning.choose({ start: wallOf(typedDate(start, "Plan from")) });
  });
  const now = button("Now", () => planning.choose({ start: "now" }));
  const publishing = button("Publish", () => publish(planning));
  const keep = labelled("Keep", select(KEEP, planning.state.choices.keep, choose("keep", String)));
  const steadiness = labelled(
    "The rest",
    select(STEADINESS, planning.state.choices.steadiness, choose("steadiness", String)),
  );
  const seconds = select(SECONDS, planning.state.choices.seconds, choose("seconds", Number));
  // Stop is a button of its own, and the second half of a double click does nothing.
  const [go, stop] = [primary("Plan", () => planNow(planning)), button("Stop", () => planning.stop())];
  go.addEventListener("click", (event) => event.detail > 1 && event.stopImmediatePropagation(), { capture: true });
  const history = h("select", {
    onchange: () => planning.show(planning.state.solves.find(({ id }) => id === history.value)),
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
    if (await addSpan(planning.plant, "downtime")) await planning.refresh();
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

  planning.derive(
    () => [planning.state],
    () => {
      const { isBusy, plan, state } = planning;
      const trial = isTrial(plan?.solve);
      if (document.activeElement !== start) start.value = wallInput(planning.start);
      go.textContent = isBusy ? "Planning…" : plan ? "Replan" : "Plan";
      go.disabled = isBusy || trial || !planning.problem.jobs?.length;
      stop.hidden = !isBusy || state.submitting;
      keep.hidden = !planning.followed;
      steadiness.hidden = !planning.offersSteadiness;
      withPlan.hidden = !plan;
      now.hidden = planning.start === planning.now;
      publishing.disabled = isBusy || trial || planning.showsPublished;
      advice.disabled = isBusy;
      for (const entry of trials) entry.disabled = isBusy || trial;
      compare.disabled = state.solves.filter((solve) => solve.has_schedule).length < 2;
    },
  );
  planning.derive(
    () => [planning.state.solves, planning.published, planning.state.solve?.id],
    () => {
      refill(history, solveOptions(planning.state.solves, planning)).value = planning.state.solve?.id;
      history.title = history.selectedOptions[0]?.text ?? "";
    },
  );
  return h(
    "div.controls",
    labelled("Plan from", start),
    now,
    keep,
    steadiness,
    labelled("Search for", seconds),
    go,
    stop,
    h("span.spacer"),
    withPlan,
  );
}

function exportMenu(planning) {
  const save = (part) => () => {
    const { solve } = planning.plan;
    const name = [isTrial(solve) && "TRIAL", planning.name, solve.start.slice(0, 10), part].filter(Boolean).join(" ");
    return download(...planning.address(part), name);
  };
  const forTheErp = [
    ["Orders' dates for the ERP (CSV)", save("jobs.csv")],
    ["Orders' dates for the ERP (Excel)", save("jobs.xlsx")],
  ];
  const element = menu("Export", [
    ["Workbook with run lists", save("schedule.xlsx")],
    ["CSV", save("schedule.csv")],
    ...forTheErp,
    ["Chart as SVG", save("gantt.svg")],
    ["Print", () => printPlan(planning)],
  ]);
  const erpEntries = [...element.querySelectorAll("button")].filter(({ textContent }) => textContent.includes("ERP"));
  planning.derive(
    () => [isTrial(planning.plan?.solve)],
    () => {
      const disabled = isTrial(planning.plan?.solve);
      const title = disabled ? "A trial's dates do not go to the ERP. Apply it first." : "";
      for (const entry of erpEntries) Object.assign(entry, { disabled, title });
    },
  );
  return element;
}

export function readingControls(planning) {
  const [heading, exporting] = [h("div.heading"), exportMenu(planning)];
  planning.derive(
    () => [planning.plan],
    () => {
      const { title, timezone } = planning.plan?.chart ?? {};
      const about = h("span.muted", `It belongs to no stored plant. Times are in ${timezone}.`);
      fill(heading, planning.plan && [h("h1", title), about, h("span.spacer"), exporting]);
    },
  );
  return heading;
}
