// The plan's key figures and, while it is being made, the search's progress.

import { spanText, when } from "../clock.js";
import { fill, h } from "../dom.js";
import { capital, duration, exact, fact, figureText, isScalar, number } from "../words.js";
import { busyShare } from "./load.js";
import { begunLoads, isRunning } from "./reading.js";

const SHOWN_ABOVE = ["late_jobs", "late_hours", "makespan_hours", "setup_hours"];
const MOST_STEPS = 40;

const figure = (name, value, note) => h("div.figure", h("span", name), h("strong", value), h("small", note));

export function figures(planning) {
  const element = h("section.card.figures", { "aria-label": "Key figures" });
  planning.derive(
    () => [planning.state.solve, planning.plan, planning.isStale, planning.showsPublished],
    () => {
      element.hidden = !planning.plan;
      if (planning.plan)
        fill(element, cost(planning.state, planning.isStale), others(planning), progressBar(planning.state.solve));
    },
  );
  return element;
}

function cost({ solve, plan, trail }, isStale) {
  const { name, value, lower_bound, optimal } = plan.schedule.objective;
  let note = lower_bound > 0 ? `No plan is below ${figureText(name, lower_bound)}` : "The best found";
  if (solve?.status === "cancelled" && solve.id === plan.solve.id) note = `Stopped early. ${note}`;
  if (optimal) note = "Proved optimal";
  if (isStale) note = "As planned, before the changes";
  if (isRunning(solve)) note = `${capital(solve.progress.phase)}, ${Math.round(solve.progress.elapsed_seconds)} s`;
  return h("div.cost", figure(...fact([name, value]), note), descent(trail));
}

/** The cost at each look, as falling columns. */
function descent(costs) {
  const [least, most] = [Math.min(...costs), Math.max(...costs)];
  if (!(most > least)) return null;
  const every = Math.ceil(costs.length / MOST_STEPS);
  const column = (value) => h("i", { style: `height: ${12 + (88 * (value - least)) / (most - least)}%` });
  const told = `It fell from ${number(most)} to ${number(least)}`;
  return h(
    "div.descent",
    { role: "img", "aria-label": told, title: told },
    costs.filter((_, index) => index % every === 0).map(column),
  );
}

function others({ plan: { schedule, chart }, isStale, showsPublished }) {
  const { kpis, jobs, objective, disturbance } = schedule;
  const busy = busyShare(schedule, Object.keys(kpis.utilization));
  const own = Object.entries(kpis).filter(
    ([name, value]) => isScalar(value) && ![...SHOWN_ABOVE, objective.name].includes(name),
  );
  const lateness = kpis.late_jobs ? `${duration(kpis.late_hours)} late in all` : "All on time";
  const asPlanned = (isStale || showsPublished) && ", as planned";
  const ends = h("span", { title: spanText(chart) }, when(chart.end));
  return [
    figure("Late orders", `${exact(kpis.late_jobs)} of ${exact(jobs.length)}`, [lateness, asPlanned]),
    figure("Finishes", ends, [`${duration(kpis.makespan_hours)} after its start`, asPlanned]),
    kpis.setup_hours > 0 && figure("Changeovers", duration(kpis.setup_hours), "On all machines"),
    figure("Machines busy", `${Math.round(100 * busy)}%`, "Of the hours they can run"),
    disturbance?.steps > 0 &&
      figure(
        "Moved in the next day",
        `${exact(disturbance.next_day_moved_steps)} of ${exact(disturbance.next_day_steps)}`,
        `${exact(disturbance.moved_steps)} of ${exact(disturbance.steps)} steps in all`,
      ),
    own.length > 2
      ? h(
          "div.more",
          own.map(fact).map(([name, value]) => h("small", name, h("strong", value))),
        )
      : own.map((entry) => figure(...fact(entry))),
    begunLoads({ schedule, chart }).length > 0 &&
      h(
        "small.footnote",
        "Loads from before this plan's start show, and count as filled with, only the orders that were still open.",
      ),
  ];
}

export function progressBar(solve) {
  if (!isRunning(solve)) return null;
  const { phase, fraction } = solve.progress;
  return h("progress", { value: phase === "solving" && fraction, "aria-label": "Search" });
}
