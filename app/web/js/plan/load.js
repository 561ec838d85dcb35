// @ts-check
// Each machine's and work centre's work against the hours that it can run, day by day.

import { dayText, wallOf } from "../clock.js";
import { openDialog } from "../dialog.js";
import { h, scrolling, table } from "../dom.js";
import { count, number } from "../words.js";
import { byWorkCentre } from "./lanes.js";

/** @typedef {"open_hours" | "busy_hours" | "due_hours"} Hours */

/** @type {(loads: Api["DayLoad"][], name: Hours) => number} */
const total = (loads, name) => loads.reduce((sum, load) => sum + load[name], 0);

/**
 * How busy some machines are, as the table has it in all. A plan that has no load by day gives its utilization.
 * @type {(schedule: import("./reading.js").Schedule, machines: string[]) => number}
 */
export function busyShare({ load, kpis }, machines) {
  if (!load?.length)
    return machines.reduce((sum, name) => sum + (kpis.utilization[name] ?? 0), 0) / (machines.length || 1);
  const named = new Set(machines);
  const own = load.filter(({ machine }) => named.has(machine));
  return total(own, "busy_hours") / (total(own, "open_hours") || 1);
}

/**
 * @param {Api["DayLoad"][]} loads
 * @param {number} behind the work that is due so far, less the open time so far
 */
function cell(loads, behind) {
  const [open, busy] = [total(loads, "open_hours"), total(loads, "busy_hours")];
  const short = behind >= 0.01 && h("small", `▲ ${number(behind)} h short`);
  const style = `--share: ${open ? Math.min(100, (100 * busy) / open) : 0}%`;
  return h("td.load", { style }, open || busy ? `${number(busy)} of ${number(open)} h` : "Closed", short);
}

/** @param {import("./planning.js").Planning} planning */
export function openLoad(planning) {
  if (!planning.plan) return;
  const [{ load = [] }, { chart }] = [planning.plan.schedule, planning.plan];
  const shown = planning.plan;
  const machines = Map.groupBy(load, ({ machine }) => machine);
  const days = [...new Set(load.map(({ date }) => date))];
  /** @param {import("./lanes.js").Lane} lane */
  function row({ machine, members }) {
    const own = (members ?? [machine]).flatMap((name) => machines.get(name) ?? []);
    let behind = 0;
    const cells = [...Map.groupBy(own, ({ date }) => date).values()].map((loads) => {
      behind += total(loads, "due_hours") - total(loads, "open_hours");
      return cell(loads, behind);
    });
    const name = members ? `${machine} (${count(members.length, "machine")})` : machine;
    return h("tr", { class: members && "centre" }, h("td.id", name), cell(own, 0), cells);
  }
  const about =
    "Hours of production and changeovers, of the hours that a machine can run. One that runs unattended, as a furnace does, " +
    "can also run between shifts. It is short when more work is due by then than it has had hours for.";
  const headings = ["Machine", "In all", ...days.map((day) => dayText(wallOf(day)))];
  const rows = byWorkCentre(chart.lanes.filter(({ type }) => type === "machine")).map(row);
  const body = [h("p.muted", about), scrolling("Load of each machine", table(headings, rows))];
  const dialog = openDialog({ title: "Load by day", body, size: "full" });
  planning.warnIn(dialog, () => planning.caution(shown));
}
