// What goes on paper: the service's own chart, and then a run list for each machine.

import { picture } from "../api.js";
import { when } from "../clock.js";
import { fill, h, table } from "../dom.js";
import { capital, listing } from "../words.js";

export function printPaper(...sheets) {
  const paper = fill(document.getElementById("paper"), sheets);
  addEventListener("afterprint", () => fill(paper), { once: true });
  print();
}

export async function printPlan(desk) {
  const { chart } = desk.plan;
  const image = await picture(...desk.address("gantt.svg"), "Gantt chart");
  const work = Map.groupBy(
    chart.bars.filter(({ type }) => type !== "wait"),
    ({ machine }) => machine,
  );
  const caption = `${desk.name} · plan from ${when(chart.plan_start)} · ${chart.timezone}`;
  const runList = ({ machine }) =>
    work.has(machine) &&
    h(
      "section",
      h("h1", machine),
      h("p", caption),
      table(["Done", "Start", "End", "Work", "Details"], work.get(machine).map(row)),
    );
  printPaper(h("section", image), chart.lanes.map(runList));
}

function row(bar) {
  const work =
    bar.type === "setup" ? `Changeover for ${listing(bar.jobs)}` : h("strong", bar.label, bar.late && " ▲ late");
  const orders = bar.type !== "setup" && bar.jobs.length > 1 ? [`orders ${bar.jobs.join(", ")}`] : [];
  return [
    "☐",
    when(bar.start),
    when(bar.end),
    h("td", work),
    h("td.wrap", capital([...bar.details, ...orders].join("; "))),
  ];
}
