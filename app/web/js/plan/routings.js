// For orders that pass several machines: a lane for each order, and the links between one order's steps.

import { wallOf } from "../clock.js";
import { isWork } from "./items.js";

export const hasRoutings = ({ schedule }) => schedule.operations.some(({ step }) => step);

/** The same work with the orders as lanes, the earliest first. A load shows in the lane of each of its orders. */
export function byOrder({ rows }, bars) {
  const work = bars.filter(isWork).flatMap((bar) =>
    bar.jobs.map((job) => {
      const label = [bar.step, bar.machine].filter(Boolean).join(" · ");
      return { ...bar, machine: job, jobs: [job], label, late: rows.get(job)?.late_hours > 0, on: bar.machine };
    }),
  );
  const lanes = [...new Set(work.map(({ machine }) => machine))].map((machine) => ({
    machine,
    type: "order",
    closed: [],
  }));
  return { lanes, bars: work };
}

/** For each step of an order, a link from each step or part that it follows. Each end has a `lane` and a wall `time`. */
export function linksOf({ schedule, chart }, job, isByOrder) {
  const work = Map.groupBy(schedule.operations, (op) => op.job);
  const own = work.get(job) ?? [];
  const outside = chart.lanes.find(({ type }) => type === "outside")?.machine;
  const end = (op, moment) => ({ lane: isByOrder ? op.job : (op.machine ?? outside), time: wallOf(op[moment]) });
  const lastOf = (part) => (work.get(part) ?? []).toSorted((a, b) => b.end_hours - a.end_hours).slice(0, 1);
  return own.flatMap((op) =>
    [...own.filter(({ step }) => op.after?.includes(step)), ...(op.after_jobs ?? []).flatMap(lastOf)].map((before) => [
      end(before, "end"),
      end(op, "start"),
    ]),
  );
}
