// Each machine's work against its open hours, day by day.

import { dayText, wallOf } from "../clock.js";
import { openDialog } from "../dialog.js";
import { h, scrolling, table } from "../dom.js";
import { number } from "../words.js";

const hours = (value) => number(Math.round(value * 10) / 10);

export function openLoad({ schedule }) {
  const machines = Map.groupBy(schedule.load, ({ machine }) => machine);
  const days = [...new Set(schedule.load.map(({ date }) => date))];
  function row([machine, loads]) {
    let behind = 0; // the work that is due so far, less the open time so far
    function cell({ open_hours: open, busy_hours: busy, due_hours: due }) {
      behind += due - open;
      const short = behind >= 0.05 && h("small", `▲ ${hours(behind)} h short`);
      const style = `--share: ${open ? Math.min(100, (100 * busy) / open) : 0}%`;
      return h("td.load", { style }, open || busy ? `${hours(busy)} of ${hours(open)} h` : "Closed", short);
    }
    return [h("td.id", machine), ...loads.map(cell)];
  }
  const about =
    "Hours of work, of the hours open. A machine is short when more work is due by then than it has been open for.";
  const headings = ["Machine", ...days.map((day) => dayText(wallOf(day)))];
  const body = [h("p.muted", about), scrolling("Load of each machine", table(headings, [...machines].map(row)))];
  openDialog({ title: "Load by day", body, size: "full" });
}
