// Beside the chart: the late orders or, once something is selected, all that is known of it.

import { dueText, spanText, when } from "../clock.js";
import { button, fill, h, link, notice } from "../dom.js";
import { orderButtons } from "../plant/editing.js";
import { capital, count, duration, exact, fact, isScalar, slipText } from "../words.js";
import { openAdvice } from "./advice.js";
import { openDrawing } from "./drawings.js";
import { isWork } from "./items.js";
import { slipping } from "./outlook.js";
import { pinForm, storedJob } from "./pins.js";

const MOST_LISTED = 200;
const MOST_RUNS = 12;
const SHOWN_ABOVE = ["id", "start", "end", "end_hours", "due", "late_hours", "unavoidable_late_hours"];
const CAUSES = {
  release: "Not yet released",
  machine: "Waiting for the machine",
  die: "Waiting for its die",
  crew: "Waiting for a crew",
  closed: "Closed time",
  setup: "Changeover",
  run: "Production",
};

export function panel(planning) {
  const element = h("aside.card.panel", { "aria-label": "Details", tabindex: -1 });
  let drawn = [];
  planning.on("plan solve selection changes", () => {
    const { job, bar } = planning.selection ?? {};
    const since = JSON.stringify([
      planning.changes.pins,
      job ? [storedJob(planning, job), expected(planning, job)] : behind(planning),
    ]);
    const state = [planning.plan, planning.selection, planning.editable, since];
    if (state.every((part, index) => part === drawn[index])) return; // or a half-filled form would be lost
    drawn = state;
    const hadFocus = element.contains(document.activeElement);
    fill(element, job ? jobDetails(planning, job) : bar ? barDetails(planning, bar) : overview(planning));
    if (hadFocus) element.focus({ preventScroll: true });
  });
  planning.on("selection", () => element.scrollTo(0, 0));
  return element;
}

/** The outlook speaks of the published plan alone. */
const behind = (planning) => (planning.showsPublished ? slipping(planning.outlook) : []);
const expected = (planning, id) => planning.showsPublished && planning.outlook?.jobs.find((job) => job.id === id);

const lateness = (row) =>
  row.late_hours ? h("span.tag.bad", `▲ ${duration(row.late_hours)} late`) : h("span.tag", "On time");
const heading = (planning, name) =>
  h(
    "div.heading",
    h("h2", name),
    h("span.spacer"),
    button("×", () => planning.select(null), { class: "plain", "aria-label": "Close the details" }),
  );
const drawingButton = (planning, { drawing, label }) =>
  drawing && button("Open the drawing", () => openDrawing(planning, drawing, label));

const dueRemark = (row) => (row.due ? `Due ${dueText(row.due)}` : "No due date");

function orderList(planning, rows, remark = dueRemark) {
  const entry = (row) =>
    h(
      "li",
      button([h("strong", row.id), lateness(row), h("small", remark(row))], () => planning.select({ job: row.id })),
    );
  const rest = rows.length - MOST_LISTED;
  return [h("ul.orders", rows.slice(0, MOST_LISTED).map(entry)), rest > 0 && h("p.muted", `and ${rest} more`)];
}

function overview(planning) {
  if (behind(planning).length) {
    const remark = (job) => `${when(job.expected_end)}, ${slipText(job.slip_hours)}`;
    const about = h("p.muted", "As the reports and today's calendar have it.");
    return [
      h("h2", `${count(behind(planning).length, "order")} behind the plan`),
      about,
      orderList(planning, behind(planning), remark),
    ];
  }
  const { jobs } = planning.plan.schedule;
  const late = jobs.filter((row) => row.late_hours > 0).sort((a, b) => b.late_hours - a.late_hours);
  if (late.length)
    return [
      h("h2", count(late.length, "late order")),
      h("p.muted", "Select one to see why."),
      planning.editable && button("What would help?", () => openAdvice(planning)),
      orderList(planning, late),
    ];
  if (!jobs.length) return [h("h2", "Nothing to plan"), h("p.muted", "No order was open.")];
  const slack = (row) => (row.due ? Date.parse(row.due) - Date.parse(row.end) : Number.MAX_VALUE);
  const tightest = jobs.toSorted((a, b) => slack(a) - slack(b));
  return [h("h2", "Every order is on time"), h("p.muted", "The tightest come first."), orderList(planning, tightest)];
}

function barDetails(planning, bar) {
  const rows = bar.jobs.map((id) => planning.plan.rows.get(id)).filter(Boolean);
  return [
    heading(planning, bar.label || "Changeover"),
    place(planning, bar),
    h("h3", count(rows.length, "order")),
    orderList(planning, rows),
  ];
}

function place(planning, bar) {
  const what = bar.type === "setup" ? "Changeover on " : "";
  return h(
    "div.place",
    h("strong", bar.step && `${bar.step}: `, `${what}${bar.machine}`),
    h("div", spanText(bar)),
    bar.details.map((line) => h("small", capital(line))),
    drawingButton(planning, bar),
  );
}

function jobDetails(planning, id) {
  const { plan, selection } = planning;
  const row = plan.rows.get(id);
  const [stored, outlook] = [storedJob(planning, id), expected(planning, id)];
  const actions =
    stored &&
    planning.editable &&
    h(
      "div.row",
      orderButtons(planning.plant, [stored], () => planning.checkChanges()),
    );
  if (!row) return [heading(planning, id), h("p.muted", "It is not in this plan."), actions];
  const runs = plan.chart.bars.filter((bar) => isWork(bar) && bar.jobs.includes(id));
  const places = selection.bar?.type === "setup" ? [selection.bar, ...runs] : runs;
  const own = Object.entries(row).filter(([name, value]) => isScalar(value) && !SHOWN_ABOVE.includes(name));
  const facts = [
    ["Due", row.due ? dueText(row.due) : "No due date"],
    ["Ends", when(row.end)],
    ...(outlook
      ? [[outlook.done ? "Finished" : "Expected", `${when(outlook.expected_end)}, ${slipText(outlook.slip_hours)}`]]
      : []),
    ...(stored?.quantity_done ? [["Made", exact(stored.quantity_done)]] : []),
    ...own.map(([name, value]) => fact([name, /^\d{4}-.{20}$/.test(value) ? when(value) : value])),
    ...Object.entries(row.meta ?? {})
      .filter(([, value]) => isScalar(value))
      .map(([name, value]) => [capital(name), String(value)]),
  ];
  const states = ["pinned", "frozen", "reported"].filter((state) => runs.some((bar) => bar[state]));
  if (stored?.status && stored.status !== "open") states.push(stored.status.replace("_", " "));
  const pending = planning.changes.pins.find(({ job }) => job === id);
  return [
    heading(planning, id),
    pending && notice("info", `Once replanned, it runs on ${pending.machine}, ${spanText(pending)}.`),
    h(
      "div.row",
      lateness(row),
      states.map((state) => h("span.tag.plain", capital(state))),
    ),
    actions,
    row.why && why(planning, row.why),
    h(
      "dl",
      facts.map(([name, value]) => [h("dt", name), h("dd", value)]),
    ),
    places.slice(0, MOST_RUNS).map((bar) => place(planning, bar)),
    places.length > MOST_RUNS && h("p.muted", `and ${count(places.length - MOST_RUNS, "more run")}`),
    planning.editable && [h("h3", "Pin"), pinForm(planning, id, runs[0]?.machine)],
  ];
}

function why(planning, reasons) {
  const causes = Object.keys(CAUSES).filter((cause) => reasons[cause] > 0);
  const longest = Math.max(...causes.map((cause) => reasons[cause]));
  const line = (cause) =>
    h(
      "li",
      { style: `--share: ${(100 * reasons[cause]) / longest}%` },
      h("span", CAUSES[cause]),
      duration(reasons[cause]),
    );
  const ahead = reasons.behind
    .slice(-5)
    .map((job, index) => [index ? ", " : "", link(job, () => planning.select({ job }))]);
  return h(
    "div.why",
    h("p", reasons.sentence),
    h("ul", causes.map(line)),
    ahead.length > 0 && h("p.muted", "Behind ", ahead),
  );
}
