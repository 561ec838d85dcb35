// Beside the chart: the late orders or, once something is selected, all that is known of it.

import { dueText, spanText, when } from "../clock.js";
import { button, fill, h, link, notice } from "../dom.js";
import { capital, count, duration, isScalar, scalar, title } from "../words.js";

import { openDrawing } from "./drawings.js";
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

export function panel(desk) {
  const element = h("aside.card.panel", { "aria-label": "Details", tabindex: -1 });
  let drawn = [];
  desk.on("plan solve selection changes", () => {
    const { job, bar } = desk.selection ?? {};
    const pins = JSON.stringify([desk.changes.pins, storedJob(desk, job)?.pin]);
    const state = [desk.plan, desk.selection, desk.editable, pins];
    if (state.every((part, index) => part === drawn[index])) return; // or a half-filled form would be lost
    drawn = state;
    const hadFocus = element.contains(document.activeElement);
    fill(element, job ? jobDetails(desk, job) : bar ? barDetails(desk, bar) : overview(desk));
    if (hadFocus) element.focus({ preventScroll: true });
  });
  desk.on("selection", () => element.scrollTo(0, 0));
  return element;
}

const lateness = (row) =>
  row.late_hours ? h("span.tag.bad", `▲ ${duration(row.late_hours)} late`) : h("span.tag", "On time");
const heading = (desk, name) =>
  h(
    "div.heading",
    h("h2", name),
    h("span.spacer"),
    button("×", () => desk.select(null), { class: "plain", "aria-label": "Close the details" }),
  );
const drawingButton = (desk, { drawing, label }) =>
  drawing && button("Open the drawing", () => openDrawing(desk, drawing, label));

function orderList(desk, rows) {
  const entry = (row) =>
    h(
      "li",
      button(
        [h("strong", row.id), lateness(row), h("small", row.due ? `Due ${dueText(row.due)}` : "No due date")],
        () => desk.select({ job: row.id }),
      ),
    );
  const rest = rows.length - MOST_LISTED;
  return [h("ul.orders", rows.slice(0, MOST_LISTED).map(entry)), rest > 0 && h("p.muted", `and ${rest} more`)];
}

function overview(desk) {
  const { jobs } = desk.plan.schedule;
  const late = jobs.filter((row) => row.late_hours > 0).sort((a, b) => b.late_hours - a.late_hours);
  if (late.length)
    return [h("h2", count(late.length, "late order")), h("p.muted", "Select one to see why."), orderList(desk, late)];
  if (!jobs.length) return [h("h2", "Nothing to plan"), h("p.muted", "No order was open.")];
  const slack = (row) => (row.due ? Date.parse(row.due) - Date.parse(row.end) : Number.MAX_VALUE);
  const tightest = jobs.toSorted((a, b) => slack(a) - slack(b));
  return [h("h2", "Every order is on time"), h("p.muted", "The tightest come first."), orderList(desk, tightest)];
}

function barDetails(desk, bar) {
  const rows = bar.jobs.map((id) => desk.plan.rows.get(id)).filter(Boolean);
  return [
    heading(desk, bar.label || "Changeover"),
    place(desk, bar),
    h("h3", count(rows.length, "order")),
    orderList(desk, rows),
  ];
}

function place(desk, bar) {
  const what = bar.type === "setup" ? "Changeover on " : "";
  return h(
    "div.place",
    h("strong", `${what}${bar.machine}`),
    h("div", spanText(bar)),
    bar.details.map((line) => h("small", capital(line))),
    drawingButton(desk, bar),
  );
}

function jobDetails(desk, id) {
  const { plan, selection } = desk;
  const row = plan.rows.get(id);
  if (!row) return heading(desk, id);
  const runs = plan.chart.bars.filter((bar) => bar.type === "run" && bar.jobs.includes(id));
  const places = selection.bar?.type === "setup" ? [selection.bar, ...runs] : runs;
  const own = Object.entries(row).filter(([name, value]) => isScalar(value) && !SHOWN_ABOVE.includes(name));
  const facts = [
    ["Due", row.due ? dueText(row.due) : "No due date"],
    ["Ends", when(row.end)],
    ...own.map(([name, value]) => [title(name), /^\d{4}-.{20}$/.test(value) ? when(value) : scalar(value)]),
    ...Object.entries(row.meta ?? {})
      .filter(([, value]) => isScalar(value))
      .map(([name, value]) => [capital(name), String(value)]),
  ];
  const states = ["pinned", "frozen"].filter((state) => runs.some((bar) => bar[state]));
  const pending = desk.changes.pins.find(({ job }) => job === id);
  return [
    heading(desk, id),
    pending && notice("info", `Once replanned, it runs on ${pending.machine}, ${spanText(pending)}.`),
    h(
      "div.row",
      lateness(row),
      states.map((state) => h("span.tag.plain", capital(state))),
    ),
    row.why && why(desk, row.why),
    h(
      "dl",
      facts.map(([name, value]) => [h("dt", name), h("dd", value)]),
    ),
    places.slice(0, MOST_RUNS).map((bar) => place(desk, bar)),
    places.length > MOST_RUNS && h("p.muted", `and ${count(places.length - MOST_RUNS, "more run")}`),
    desk.editable && [h("h3", "Pin"), pinForm(desk, id, runs[0]?.machine)],
  ];
}

function why(desk, reasons) {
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
    .map((job, index) => [index ? ", " : "", link(job, () => desk.select({ job }))]);
  return h(
    "div.why",
    h("p", reasons.sentence),
    h("ul", causes.map(line)),
    ahead.length > 0 && h("p.muted", "Behind ", ahead),
  );
}
