// Beside the chart: the late orders or, once something is selected, all that is known of it.

import { dueInstant, dueText, momentText, spanText, when } from "../clock.js";
import { button, fill, h, link, notice } from "../dom.js";
import { LACKS_MATERIAL, lacksMaterial } from "../material/shortages.js";
import { plainWords } from "../messages.js";
import { orderButtons } from "../plant/editing.js";
import { taskText } from "../remarks.js";
import { capital, count, duration, exact, fact, isScalar, slipText } from "../words.js";
import { openAdvice } from "./advice.js";
import { openDrawing } from "./drawings.js";
import { isWork } from "./items.js";
import { causeText, chanceText, worseThanPlanned } from "./outlook.js";
import { pinEditor, pinList, unpinButton } from "./pinning.js";
import { objection, pinOf, storedJob, workName, workOf } from "./pins.js";
import { begunLoads, isBookingPoint, isTrial } from "./reading.js";
import { stepIn } from "./routings.js";
import { barsNow } from "./since.js";

const MOST_LISTED = 200;
const MOST_LEFT_OUT = 5;
const MOST_RUNS = 12;
const SHOWN_ABOVE = [
  "id",
  "start",
  "end",
  "end_hours",
  "due",
  "late_hours",
  "unavoidable_late_hours",
  "short_quantity",
];
const CAUSES = {
  release: "Not released, or pinned",
  machine: "Waiting for the machine",
  die: "Waiting for its die",
  material: "Waiting for material",
  crew: "Waiting for people",
  closed: "Closed time",
  setup: "Changeover",
  run: "Production",
};

export function panel(planning) {
  // The form stands apart from the details, so that they can be drawn again while the planner types.
  const details = h("div.contents");
  const element = h("aside.card.panel", { "aria-label": "Details", tabindex: -1 }, details, pinEditor(planning));
  function inputs() {
    const { plan, editable, isStale, pendingPins, state } = planning;
    const job = state.selection?.job;
    // Only what is shown counts, or any report would replace the button under the pointer.
    const shown = job
      ? [
          storedJob(planning, job),
          expected(planning, job),
          shortBy(planning, job),
          warningsAbout(planning, job),
          placesOf(planning, job).map(({ stoppedBy }) => stoppedBy),
          workOf(plan, job).map((work) => [objection(planning, work), pinOf(planning, work)]),
        ]
      : [
          behind(planning),
          newWarnings(planning),
          shortOrders(planning),
          state.selection?.bar?.work.map((work) => pinOf(planning, work)),
        ];
    return [
      plan,
      state.selection,
      editable,
      isStale,
      JSON.stringify(planning.showsPublished && planning.outlook?.left_out),
      JSON.stringify([pendingPins.map(({ job, step, machine, start }) => [job, step, machine, start]), shown]),
    ];
  }
  planning.derive(inputs, () => {
    const { job, bar } = planning.state.selection ?? {};
    const hadFocus = details.contains(document.activeElement);
    fill(
      details,
      job
        ? jobDetails(planning, job)
        : bar
          ? barDetails(planning, bar)
          : [warningList(newWarnings(planning)), leftOut(planning), overview(planning)],
    );
    if (hadFocus) element.focus({ preventScroll: true });
  });
  planning.derive(
    () => [planning.state.selection],
    () => element.scrollTo(0, 0),
  );
  return element;
}

/** The outlook speaks of the published plan alone. */
const behind = (planning) => (planning.showsPublished ? worseThanPlanned(planning.outlook) : []);
const expected = (planning, id) => planning.showsPublished && planning.outlook?.jobs.find((job) => job.id === id);

const outlookWarnings = (planning) => (planning.showsPublished && planning.outlook?.warnings) || [];
function newWarnings(planning) {
  const { warnings = [], unplanned = [] } = planning.plan.schedule;
  const known = new Set([...warnings, ...unplanned.map(({ detail }) => detail)]);
  return outlookWarnings(planning).filter((warning) => !known.has(warning));
}

/** The service names an order as "job ID". An id may hold spaces, so a longer one that fits too is the one meant. */
function warningsAbout(planning, id) {
  const names = (warning, job) => [...` ,;:`].some((next) => `${warning} `.includes(`job ${job}${next}`));
  const longer = [...planning.plan.rows.keys()].filter((other) => other !== id && other.startsWith(id));
  return outlookWarnings(planning).filter((each) => names(each, id) && !longer.some((other) => names(each, other)));
}

function warningList(warnings) {
  const lines = warnings.map((warning) => h("li", capital(plainWords(warning))));
  return lines.length > 0 && notice("warning", h("ul", { tabindex: 0 }, lines));
}

/** A trial has changes of its own, and a solve of no plant has no records. Else the records have the last word. */
const followsRecords = ({ problem, plan }) => Boolean(problem) && !isTrial(plan.solve);

/** `[id, units]` for each order that lacks or will lack some. */
function shortOrders(planning) {
  const rows = followsRecords(planning) ? planning.state.records.ledger : planning.plan.schedule.jobs;
  return rows.filter((row) => row.short_quantity > 0).map((row) => [row.id, row.short_quantity]);
}
const shortBy = (planning, id) => new Map(shortOrders(planning)).get(id);

const placesOf = (planning, id) =>
  barsNow(
    planning,
    planning.plan.chart.bars.filter((bar) => isWork(bar) && bar.jobs.includes(id)),
  );

const slipOf = ({ slip_hours: slip }) => (slip === null ? "not in the plan" : slipText(slip));

const lateness = (row) =>
  row.late_hours ? h("span.tag.bad", `▲ ${duration(row.late_hours)} late`) : h("span.tag", "On time");
const shortfall = (units) => units > 0 && h("span.tag.bad", `${exact(units)} short`);
const stateTag = (state) => h("span.tag.plain", capital(state));
const statusTag = (job) => job?.status && job.status !== "open" && stateTag(job.status.replace("_", " "));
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
  const short = new Map(shortOrders(planning));
  const entry = (row) =>
    h(
      "li",
      button(
        [
          h("strong", row.id),
          lateness(row),
          h("small", remark(row), short.has(row.id) && ` · ${exact(short.get(row.id))} short`),
        ],
        () => planning.select({ job: row.id }),
      ),
    );
  const rest = rows.length - MOST_LISTED;
  return [h("ul.orders", rows.slice(0, MOST_LISTED).map(entry)), rest > 0 && h("p.muted", `and ${rest} more`)];
}

/** Why an order that the plan left out could not be planned now either, if that is known. */
function stillLeftOut(planning, job) {
  if (planning.showsPublished && planning.outlook) return planning.outlook.left_out?.find(({ id }) => id === job.id);
  return planning.isStale ? undefined : job;
}

function leftOutTag(planning, job) {
  const now = stillLeftOut(planning, job);
  return now
    ? h("span.tag.bad", lacksMaterial(now) ? LACKS_MATERIAL : "Left out")
    : h("span.tag.plain", "Was left out");
}

function leftOutText(planning, job) {
  const now = stillLeftOut(planning, job);
  return now ? capital(plainWords(now.detail)) : `When the plan was made: ${plainWords(job.detail)}`;
}

function leftOut(planning) {
  const { unplanned = [] } = planning.plan.schedule;
  const entry = (job) =>
    h(
      "li",
      button([h("strong", job.id), leftOutTag(planning, job)], () => planning.select({ job: job.id })),
    );
  const heading = h("h2", `${count(unplanned.length, "order")} left out`);
  return (
    unplanned.length > 0 && [
      heading,
      h("ul.orders", unplanned.slice(0, MOST_LEFT_OUT).map(entry)),
      unplanned.length > MOST_LEFT_OUT && h("p.muted", `and ${unplanned.length - MOST_LEFT_OUT} more`),
    ]
  );
}

function overview(planning) {
  if (behind(planning).length) {
    const remark = (job) =>
      [`Ends ${when(job.expected_end)}, ${slipOf(job)}`, causeText(job)].filter(Boolean).join(". ");
    const about = h("p.muted", "As the reports, the calendar and the orders now stand.");
    return [
      h("h2", `${count(behind(planning).length, "order")} worse than planned`),
      about,
      orderList(planning, behind(planning), remark),
    ];
  }
  const { jobs, unplanned } = planning.plan.schedule;
  const asPlanned = planning.isStale && "As planned, before the changes. ";
  const late = jobs.filter((row) => row.late_hours > 0).sort((a, b) => b.late_hours - a.late_hours);
  if (late.length)
    return [
      h("h2", asPlanned ? `${count(late.length, "order")} planned late` : count(late.length, "late order")),
      h("p.muted", asPlanned, "Select one to see why."),
      planning.editable && button("What would help?", () => openAdvice(planning)),
      orderList(planning, late),
    ];
  const every = unplanned?.length ? "Every other order" : "Every order";
  if (!jobs.length) return !unplanned?.length && [h("h2", "Nothing to plan"), h("p.muted", "No order was open.")];
  const slack = (row) => (row.due ? Date.parse(row.due) - Date.parse(row.end) : Number.MAX_VALUE);
  const tightest = jobs.toSorted((a, b) => slack(a) - slack(b));
  return [
    h("h2", asPlanned ? `${every} was planned on time` : `${every} is on time`),
    h("p.muted", asPlanned, "The tightest come first."),
    orderList(planning, tightest),
  ];
}

function barDetails(planning, bar) {
  const pinned = bar.work.filter((work) => pinOf(planning, work));
  const rows = bar.jobs.map((id) => planning.plan.rows.get(id)).filter(Boolean);
  return [
    heading(planning, bar.label || "Changeover"),
    place(planning, bar),
    planning.editable && pinned.length > 0 && unpinButton(planning, "Unpin the load", pinned),
    h("h3", `${count(rows.length, "order")}, as planned`),
    orderList(planning, rows),
  ];
}

function place(planning, bar, job) {
  const what = bar.type === "setup" ? "Changeover on " : bar.type === "staffing" ? `${bar.who} on ` : "";
  const step = stepIn(bar, job);
  const isBegunLoad = begunLoads(planning.plan).some(
    (load) => load.machine === bar.machine && load.start === bar.start,
  );
  return h(
    "div.place",
    h("strong", step && `${step}: `, `${what}${bar.machine}`),
    h("div", isBookingPoint(bar) ? when(bar.start) : spanText(bar)),
    bar.stoppedBy && h("small.stopped", bar.stoppedBy),
    bar.details.map((line) => h("small", taskText(line))),
    isBegunLoad && h("small", "Shown with only the orders that were still open when this plan was made."),
    drawingButton(planning, bar),
  );
}

const factList = (facts) =>
  h(
    "dl",
    facts.map(([name, value]) => [h("dt", name), h("dd", value)]),
  );

function jobDetails(planning, id) {
  const [{ plan }, { selection }] = [planning, planning.state];
  const row = plan.rows.get(id);
  const [stored, outlook] = [storedJob(planning, id), expected(planning, id)];
  const actions =
    stored &&
    planning.editable &&
    h(
      "div.row",
      orderButtons(planning.plant, [stored], () => planning.refresh()),
    );
  if (!row) {
    const job = plan.schedule.unplanned?.find((one) => one.id === id);
    const reason = job && [
      h("div.row", leftOutTag(planning, job), statusTag(stored)),
      h("p", leftOutText(planning, job)),
    ];
    return [heading(planning, id), reason, h("p.muted", "It is not in this plan."), actions];
  }
  const runs = placesOf(planning, id);
  const places = ["setup", "staffing"].includes(selection.bar?.type) ? [selection.bar, ...runs] : runs;
  const own = Object.entries(row).filter(([name, value]) => isScalar(value) && !SHOWN_ABOVE.includes(name));
  const facts = [
    ["Due", row.due ? dueText(row.due) : "No due date"],
    ["Ends", when(row.end)],
    ...own.map(([name, value]) => fact([name, /^\d{4}-.{20}$/.test(value) ? when(value) : value])),
    ...Object.entries(row.meta ?? {})
      .filter(([, value]) => isScalar(value))
      .map(([name, value]) => [capital(name), String(value)]),
  ];
  const today = [
    outlook && [outlook.done ? "Finished" : "Expected", `${when(outlook.expected_end)}, ${slipOf(outlook)}`],
    outlook?.on_time_chance != null && ["Chance on time", chanceText(outlook.on_time_chance)],
    outlook?.firm_end && ["9 in 10 by", when(outlook.firm_end)],
    outlook?.cause && ["Why", causeText(outlook)],
    stored?.quantity_done > 0 && ["Made", exact(stored.quantity_done)],
  ].filter(Boolean);
  const isSo = followsRecords(planning)
    ? { pinned: workOf(plan, id).some((work) => pinOf(planning, work)), reported: stored?.actuals }
    : { pinned: runs.some((bar) => bar.pinned), reported: runs.some((bar) => bar.reported) };
  const states = Object.keys(isSo).filter((state) => isSo[state]);
  const pending = planning.pendingPins.filter(({ job }) => job === id);
  const what = ({ step }) => (step ? workName(plan, { job: id, step }) : "it");
  const since = changedSince(planning, row, stored);
  const isExpected = Boolean(outlook) && !(outlook.done && since); // a finished order's is against the planned due date
  return [
    heading(planning, id),
    pending.map((run) => notice("info", `Once replanned, ${what(run)} runs on ${run.machine}, ${spanText(run)}.`)),
    since && notice("warning", since),
    h(
      "div.row",
      isExpected && lateness(outlook),
      shortfall(shortBy(planning, id)),
      states.map(stateTag),
      statusTag(stored),
    ),
    warningList(warningsAbout(planning, id)),
    actions,
    today.length > 0 && factList(today),
    h(
      "div.row",
      h("h3", "As planned"),
      !since && !isExpected && lateness(row),
      runs.some((bar) => bar.frozen) && stateTag("frozen"),
    ),
    !since && row.why && why(planning, row.why),
    factList(facts),
    places.slice(0, MOST_RUNS).map((bar) => place(planning, bar, id)),
    places.length > MOST_RUNS && h("p.muted", `and ${count(places.length - MOST_RUNS, "more run")}`),
    planning.editable && pinList(planning, id),
  ];
}

/** What has become of an order that makes the plan's verdict on it void. */
function changedSince({ plant, plan, isStale, zone }, row, stored) {
  if (!plant || !isStale || plan.solve.extra_jobs.includes(row.id) || plan.solve.changes?.jobs?.[row.id]) return null;
  if (!stored) return "It has been removed since this plan was made.";
  if (["on_hold", "cancelled"].includes(stored.status)) return "It will not be made as this plan has it.";
  if (typeof stored.due === "number") return null;
  const [then, now] = [row.due && Date.parse(row.due), stored.due && dueInstant(stored.due, zone)];
  if ((then || null) === (now || null)) return null;
  return `${now ? `It is now due ${momentText(stored.due, zone)}` : "It has no due date now"}. Replan to see what that means.`;
}

const inWholeMinutes = (minutes) => duration(Number.parseFloat(minutes) / 60);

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
    h("p", plainWords(reasons.sentence).replace(/\b\d+\.\d+ min\b/g, inWholeMinutes)),
    h("ul", causes.map(line)),
    ahead.length > 0 && h("p.muted", "Behind ", ahead),
  );
}
