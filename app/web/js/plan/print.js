// What goes on paper: the service's own chart, and then a run list for each machine and crew.

import { get, picture } from "../api.js";
import { dueText, when } from "../clock.js";
import { fill, h, table } from "../dom.js";
import { plainWords } from "../messages.js";
import { remarksText } from "../remarks.js";
import { capital, exact, quantityText } from "../words.js";
import { storedJob } from "./pins.js";
import { isTrial } from "./reading.js";

export function printPaper(...sheets) {
  const paper = fill(document.getElementById("paper"), sheets);
  addEventListener("afterprint", () => fill(paper), { once: true });
  print();
}

/** What a sheet is, so that on the floor none is taken for the plan to work to unless it is. */
function standing({ plant, plan, published, showsPublished, isStale }) {
  if (isTrial(plan.solve)) return "TRIAL: not a plan to work to";
  if (!plant) return null;
  const name = showsPublished ? `Published, version ${published.version}` : "Not published";
  return isStale ? `${name}, and the plant has changed since it was made` : name;
}

/** One page, which says what plan it is from. */
export function planSheet(planning, name, content) {
  const { chart } = planning.plan;
  const caption = `${planning.name} · plan from ${when(chart.plan_start)} · ${chart.timezone}`;
  return h("section", h("h1", name), h("p", h("strong", standing(planning)), " ", caption), content);
}

export async function printPlan(planning) {
  await planning.refresh();
  const { schedule } = planning.plan;
  const [image, runLists] = await Promise.all([
    picture(...planning.address("gantt.svg"), "Gantt chart"),
    get(...planning.address("run-lists")),
  ]);
  const sheet = (name, headings, rows) => rows.length > 0 && planSheet(planning, name, table(headings, rows));
  const leftOut = (schedule.unplanned ?? []).map(({ id, detail }) => [id, h("td.wrap", capital(plainWords(detail)))]);
  const headings = ["Done", "Start", "End", "Work", "Product", "Quantity", "Customer", "Due", "Details"];
  printPaper(
    sheet("Not planned", ["Order", "Why"], leftOut),
    h("section", planning.plant && h("p", h("strong", standing(planning))), image),
    runLists.map(({ machine, lines }) =>
      sheet(
        machine,
        headings,
        lines.map((line) => row(planning, line)),
      ),
    ),
  );
}

/** A run that is not a lot or a share of a load is the whole order, unless some of that was made or lost before. */
function amountText(planning, { job, part, quantity, unit }) {
  const ordered = storedJob(planning, job)?.quantity;
  const differs = quantity != null && ordered && quantity !== ordered && !part?.lot && !part?.batch;
  return `${quantityText(quantity, unit)}${differs ? ` to make (${exact(ordered)} ordered)` : ""}`;
}

function row(planning, line) {
  const { type, what, job, late_hours: late } = line;
  const work =
    type === "run" || type === "staffing"
      ? h("strong", what === "Run" ? job : `${what}: ${job}`, late > 0 && " ▲ late")
      : [what, job].filter(Boolean).join(" for ");
  return [
    type === "downtime" || type === "wait" ? "" : "☐",
    when(line.start),
    when(line.end),
    h("td.wrap", work),
    h("td.wrap", line.product),
    h("td.wrap", amountText(planning, line)),
    h("td.wrap", line.customer),
    line.due && dueText(line.due),
    h("td.wrap", remarksText(line)),
  ];
}
