// @ts-check
// Who works where in the plan on show, a day at a time, and each person's day on paper.

/** @import {List} from "../people/duties.js" */
/** @import {Planning} from "./planning.js" */

import { get } from "../api.js";
import { DAY, dayText, wallOf } from "../clock.js";
import { openDialog } from "../dialog.js";
import { button, fill, h, labelled, link, scrolling, select, table } from "../dom.js";
import { dayName, daysFrom, dutiesOn, dutyRemarks, hoursText, midnightBefore, workText } from "../people/duties.js";
import { quantityText } from "../words.js";
import { planSheet, printPaper } from "./print.js";

const NOTHING = "No work is planned.";

/** @type {(list: List, day: number) => unknown[][]} Its hours, work, product, quantity and remarks. */
const dutyRows = ({ lines }, day) =>
  dutiesOn(lines, day).map((duty) => [
    hoursText(duty, day),
    h("td.wrapped.wrap", duty.line.type === "downtime" ? h("em", "Away") : workText(duty.line)),
    h("td.wrap", duty.line.product),
    quantityText(duty.line.quantity, duty.line.unit),
    h("td.wrapped.wrap", dutyRemarks(duty.line)),
  ]);
const HEADINGS = ["When", "Work", "Product", "Quantity", "Details"];

/** @param {Planning} planning */
export async function openPeople(planning) {
  const { plan } = planning;
  if (!plan) return;
  /** @type {List[]} */
  const lists = (await get(...planning.address("run-lists"))).filter((/** @type {List} */ { type }) => type === "crew");
  const [first, today] = [wallOf(plan.chart.plan_start), planning.plant ? planning.now : Number.NaN].map(
    midnightBefore,
  );
  const days = daysFrom(
    lists.flatMap(({ lines }) => lines),
    first,
  );
  while (days.length < 2) days.push(first + DAY);
  const options = days.map((day) => [day, dayName(day, today)]);
  const choice = select(options, days.includes(today) ? today : first, { onchange: draw });
  const content = h("div.contents");

  /** @param {List[]} some */
  async function print(some) {
    const day = Number(choice.value);
    await planning.refresh();
    if (planning.plan?.schedule !== plan?.schedule) return; // the dialog says so
    /** @param {List} list */
    function sheet(list) {
      const rows = dutyRows(list, day);
      return planSheet(planning, `${list.machine}: ${dayText(day)}`, rows.length ? table(HEADINGS, rows) : NOTHING);
    }
    printPaper(some.map(sheet));
  }

  function draw() {
    /** @param {List} list */
    function rowsOf(list) {
      const found = dutyRows(list, Number(choice.value));
      const rows = found.length ? found : [[h("td.muted", { colspan: HEADINGS.length }, NOTHING)]];
      const printing = link("Print", () => print([list]));
      printing.ariaLabel = `Print the day of ${list.machine}`;
      const name = h("td.id.person", { rowspan: rows.length }, h("div", list.machine), printing);
      return rows.map((cells, index) => (index ? cells : [name, ...cells]));
    }
    fill(content, scrolling("Each person's day", table(["Who", ...HEADINGS], lists.flatMap(rowsOf))));
  }
  draw();
  const body = [h("div.row", labelled("Day", choice)), content];
  const extra = button("Print a page for each", () => print(lists));
  planning.warnIn(openDialog({ title: "Who works where", body, size: "full", extra }), () => planning.caution(plan));
}
