// Trying an order without storing it: when could we deliver it, and who would pay for it?

import { send } from "../api.js";
import { when } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, labelled, notice } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { suggested } from "../forms/inputs.js";
import { fieldsOf } from "../forms/schema.js";
import { suggestions } from "../forms/suggest.js";
import { listing } from "../words.js";

const NOT_COPIED = ["status", "pin", "meta", "quantity_done"];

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
  const dates = h("div");
  async function promise() {
    const json = { job: form.read(), start: planning.replanning.start };
    fill(dates, await send("POST", plant.path("promise"), { json }).then(promised, refusal));
    dates.scrollIntoView({ block: "nearest" });
  }
  openDialog({
    title: "Try a rush order",
    body: [dates, body],
    size: "wide",
    action: "Try it",
    submit: () => planning.submit({ name: `With ${form.read().id}`, extra_jobs: [form.read()] }),
    extra: planning.published
      ? button("When can we deliver?", promise)
      : h("small", "Publish a plan to get promise dates."),
    onRefusal: (error) => form.mark(error),
  });
}

function promised({ end, machine, rushed }) {
  const price = rushed.newly_late.length
    ? `Newly late: ${listing(rushed.newly_late)}.`
    : "No other order becomes late.";
  return notice("info", [
    h("div", h("strong", `Safe: ${when(end)}`), `, on ${machine}. No published order suffers.`),
    h("div", h("strong", `Rushed: ${when(rushed.end)}`), `, on ${rushed.machine}. ${price}`),
  ]);
}
