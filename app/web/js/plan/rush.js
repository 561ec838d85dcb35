// Trying an order without storing it: when could we deliver it, and who would pay for it?

import { get, path, request } from "../api.js";
import { when } from "../clock.js";
import { openDialog } from "../dialog.js";
import { button, fill, h, labelled, notice } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { suggested } from "../forms/inputs.js";
import { fieldsOf } from "../forms/schema.js";
import { suggestions } from "../forms/suggest.js";
import { duration, figureChange, figureName, listing } from "../words.js";
import { comparison } from "./compare.js";

const NOT_COPIED = ["status", "pin", "meta", "quantity_done"];
const tried = new Map(); // by address, each order as it was typed: the solve's copy also has what its product gave it

export async function tryRushOrder(planning) {
  const { plant, problem } = planning;
  const jobs = problem.jobs ?? [];
  const fields = (await fieldsOf(plant.kind)).jobs.filter(({ name }) => !NOT_COPIED.includes(name));
  const context = { zone: plant.zone, suggest: suggestions(problem, plant.kind.collections) };
  let serial = 1;
  while (jobs.some(({ id }) => id === `RUSH-${serial}`)) serial++;

  const holder = h("div");
  let form;
  function copy() {
    const model = jobs.find(({ id }) => id === like.value);
    if (form && !model) return;
    form = recordForm(fields, { ...model, id: `RUSH-${serial}`, release: undefined }, context);
    fill(holder, form.element);
  }
  const like = h("input", {
    oninput: copy,
    value: planning.selection?.job,
    placeholder: "An order like it",
    autocomplete: "off",
  });
  copy();
  const body = [
    h("p.muted", "It is planned with the stored orders, but not stored until you accept it."),
    labelled(
      "Copy from",
      suggested(
        like,
        jobs.map(({ id }) => id),
      ),
    ),
    holder,
  ];
  async function submit() {
    const job = form.read();
    await planning.submit({ extra_jobs: [job] });
    tried.set(planning.plant.path("jobs", job.id), job);
  }
  openDialog({
    title: "Try a rush order",
    body,
    size: "wide",
    action: "Try it",
    submit,
    onRefusal: (error) => form.mark(error),
  });
}

export function trialNotice(planning) {
  const { solve, rows, schedule } = planning.plan;
  const outcome = ({ id, end, late_hours }) =>
    `${id} would end ${when(end)}, ${late_hours ? `${duration(late_hours)} late` : "on time"}. `;
  const [price, { name }] = [h("span.price"), schedule.objective];
  if (solve.previous) {
    comparison(planning, solve.previous).then(({ newly_late, objective }) => {
      const others = newly_late.length ? `Newly late: ${listing(newly_late)}.` : "No other order becomes late.";
      fill(price, others, objective && ` ${figureName(name)}: ${figureChange(name, objective.change)}.`);
    });
  }

  async function accept() {
    const { jobs } = await get(path("solves", solve.id, "problem"));
    const stored = new Set(planning.problem.jobs?.map(({ id }) => id));
    const extra = jobs.filter(({ id }) => solve.extra_jobs.includes(id) && !stored.has(id));
    const json = extra.map((job) => tried.get(planning.plant.path("jobs", job.id)) ?? job);
    await request("POST", planning.plant.path("jobs"), { json });
    await planning.submit();
  }

  const words = [
    h(
      "strong",
      "Trial: ",
      solve.extra_jobs.filter((id) => rows.has(id)).map((id) => outcome(rows.get(id))),
    ),
    price,
  ];
  return notice(
    "info",
    words,
    button("Accept the order", accept),
    button("Discard", () => planning.leaveTrial()),
  );
}
