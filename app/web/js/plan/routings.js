// For orders that pass several machines: a lane for each order, and the links between one order's steps.

import { isWork } from "./items.js";
import { isSameWork } from "./pins.js";
import { isDrawnAs } from "./reading.js";

export const hasRoutings = ({ schedule }) => schedule.operations.some(({ step }) => step);

/** The step that a bar is of one of its orders. A load may hold a different one of each. */
export const stepIn = (bar, job) => bar.step ?? bar.work.find((work) => work.job === job)?.step;

/** The same work with the orders as lanes, the earliest first. A load shows in the lane of each of its orders. */
export function byOrder({ rows }, bars) {
  const work = bars.filter(isWork).flatMap((bar) =>
    bar.jobs.map((job) => {
      const label = [stepIn(bar, job), bar.lot && `lot ${bar.lot}`, bar.machine].filter(Boolean).join(" · ");
      return { ...bar, machine: job, jobs: [job], label, late: rows.get(job)?.late_hours > 0, on: bar.machine };
    }),
  );
  const lanes = [...Map.groupBy(work, ({ machine }) => machine)].map(([machine, own]) => ({
    machine,
    type: "order",
    closed: [],
    rows: putInRows(own),
  }));
  return { lanes, bars: work };
}

/** Gives each bar the first `row` in which it covers no other. Returns how many rows that takes. */
function putInRows(bars) {
  const freeFrom = [];
  for (const bar of bars.toSorted((a, b) => a.start_hours - b.start_hours)) {
    const free = freeFrom.findIndex((hours) => hours <= bar.start_hours);
    bar.row = free < 0 ? freeFrom.length : free;
    freeFrom[bar.row] = bar.end_hours;
  }
  return freeFrom.length;
}

/**
 * Pairs of the `bars` on show, each of which leads from a step or a part to a step of the order that follows it. Between
 * steps in several lots or loads, each of the earlier leads to the first of the later, and the last of them to the rest.
 */
export function linksOf({ operations }, job, bars) {
  const work = bars.filter(isWork);
  function barsOf(ops) {
    const isOutside = (bar) => bar.type === "wait";
    const isIt = (bar, op) =>
      bar.pending
        ? bar.work.some((each) => isSameWork(each, op))
        : isOutside(bar) === !op.machine && isDrawnAs(op, { ...bar, machine: bar.on ?? bar.machine });
    return work.filter((bar) => ops.some((op) => bar.jobs.includes(op.job) && isIt(bar, op)));
  }
  const steps = Map.groupBy(operations.get(job) ?? [], ({ step }) => step);
  const lastOf = (all) => all.toSorted((a, b) => b.end_hours - a.end_hours).slice(0, 1);
  return [...steps.values()].flatMap((ops) => {
    const { after = [], after_jobs: parts = [] } = ops[0];
    const before = [
      ...after.map((step) => steps.get(step) ?? []),
      ...parts.map((id) => lastOf(operations.get(id) ?? [])),
    ];
    const [first, ...rest] = barsOf(ops).toSorted((a, b) => a.start_hours - b.start_hours);
    return before
      .map(barsOf)
      .flatMap((earlier) => [
        ...earlier.map((bar) => [bar, first]),
        ...lastOf(earlier).flatMap((last) => rest.map((bar) => [last, bar])),
      ]);
  });
}
