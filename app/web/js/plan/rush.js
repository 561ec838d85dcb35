// Trying an order without storing it: when could we deliver it, and who would pay for it?

import { get, path, request } from "../api.js";
import { when } from "../clock.js";
import { openDialog } from "../dialog.js";
import { button, fill, h, labelled, notice } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { suggested } from "../forms/inputs.js";
import { fieldsOf } from "../forms/schema.js";
import { suggestions } from "../forms/suggest.js";
import { duration, listing, signed, title } from "../words.js";
import { comparison } from "./compare.js";

const NOT_COPIED = ["status", "pin", "meta"];

export async function tryRushOrder(desk) {
  const { plant, problem } = desk;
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
    value: desk.selection?.job,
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
  const submit = () => desk.submit({ extra_jobs: [form.read()] });
  openDialog({
    title: "Try a rush order",
    body,
    size: "wide",
    action: "Try it",
    submit,
    onRefusal: (error) => form.mark(error),
  });
}

export function trialNotice(desk) {
  const { solve, rows, schedule } = desk.plan;
  const outcome = ({ id, end, late_hours }) =>
    `${id} would end ${when(end)}, ${late_hours ? `${duration(late_hours)} late` : "on time"}. `;
  const price = h("span.price");
  if (solve.previous) {
    comparison(desk, solve.previous).then(({ newly_late, objective }) => {
      const others = newly_late.length ? `Newly late: ${listing(newly_late)}.` : "No other order becomes late.";
      fill(price, others, objective && ` ${title(schedule.objective.name)} ${signed(objective.change)}.`);
    });
  }

  async function accept() {
    const { jobs } = await get(path("solves", solve.id, "problem"));
    const stored = new Set(desk.problem.jobs?.map(({ id }) => id));
    const json = jobs.filter(({ id }) => solve.extra_jobs.includes(id) && !stored.has(id));
    await request("POST", desk.plant.path("jobs"), { json });
    await desk.submit();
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
    button("Discard", () => desk.leaveTrial()),
  );
}
