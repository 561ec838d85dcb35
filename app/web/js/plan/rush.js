// @ts-check
// Trying an order without storing it: when could we deliver it, and who would pay for it?

import { send } from "../api.js";
import { MINUTE, momentOf, wallOf, wallText } from "../clock.js";
import { openDialog, refusal } from "../dialog.js";
import { button, fill, h, labelled, link, notice, scrolling, table } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { suggested } from "../forms/inputs.js";
import { fieldsOf } from "../forms/schema.js";
import { contextOf } from "../forms/suggest.js";
import { plainWords } from "../messages.js";
import { capital, count, duration, figureText, listing } from "../words.js";

// These tell what has become of the order that is copied, and not how to make one.
const NOT_COPIED = ["status", "pin", "step_pins", "meta", "quantity_done", "key"];
const PROMISE_LASTS_MS = 15 * MINUTE;

/** @type {(record: object) => object} */
const fresh = (record) => Object.fromEntries(Object.entries(record).filter(([name]) => !NOT_COPIED.includes(name)));

/** @param {import("./planning.js").Planning} planning */
export async function tryRushOrder(planning) {
  const { plant, problem } = planning;
  if (!plant || !problem) return;
  const jobs = problem.jobs ?? [];
  /** @type {any} */
  const described = await fieldsOf(plant.kind);
  const fields = described.jobs.filter((/** @type {{name: string}} */ { name }) => !NOT_COPIED.includes(name));
  const context = contextOf(plant, problem);
  let serial = 1;
  while (jobs.some(({ id }) => id === `RUSH-${serial}`)) serial++;

  const holder = h("div");
  /** @type {ReturnType<typeof recordForm>} */
  let form;
  /** @param {object} order */
  function edit(order) {
    form = recordForm(fields, order, context);
    fill(holder, form.element);
  }
  function copy() {
    const model = jobs.find(({ id }) => id === like.value);
    if (form && !model) return;
    dates.withdraw();
    edit({ ...model, id: `RUSH-${serial}`, release: undefined, steps: model?.steps?.map(fresh) });
  }
  const dates = promisedDates(
    planning,
    () => form.read(),
    (due) => edit({ ...form.read(), due }),
  );
  const job = planning.state.selection?.job;
  const like = h("input", { oninput: copy, value: job, placeholder: "An order like it", autocomplete: "off" });
  copy();
  holder.addEventListener("input", dates.withdraw);

  const ids = jobs.map(({ id }) => id);
  const about = h("p.muted", "It is planned with the stored orders, but not stored until you accept it.");
  const dialog = openDialog({
    title: "Try a rush order",
    body: [dates.element, about, labelled("Copy from", suggested(like, ids)), holder],
    size: "wide",
    action: "Try it",
    submit: () => planning.submit({ name: `With ${form.read().id}`, extra_jobs: [form.read()] }),
    extra: planning.published
      ? button("When can we deliver?", dates.ask)
      : h("small", "Publish a plan to get promise dates."),
    onRefusal: (error) => form.mark(error),
  });
  dialog.closed.then(dates.stopWatching);
}

/** @param {Api["Rushed"]} rushed */
function priceOf({ newly_late, who_pays }) {
  const later = who_pays.map(({ job }) => job).filter((job) => !newly_late.includes(job));
  const parts = [
    newly_late.length && `Newly late: ${listing(newly_late)}.`,
    later.length && `Later still: ${listing(later)}.`,
  ];
  return parts.filter(Boolean).join(" ") || "No other order suffers.";
}

/** @param {Api["Rushed"]} rushed */
function whoPays({ who_pays, added_weighted_hours }) {
  const rows = who_pays.map(({ job, priority, added_late_hours, late_hours }) => [
    h("td.id", job),
    ...[String(priority), duration(added_late_hours), duration(late_hours)].map((text) => h("td.number", text)),
  ]);
  const heads = ["Order", ...["Priority", "Added", "Late by"].map((name) => h("th.number", name))];
  const total = `${count(rows.length, "order")}, ${figureText("weighted_tardiness", added_weighted_hours)} × priority`;
  return rows.length > 0 && h("details", h("summary", `Who pays: ${total}`), scrolling("Who pays", table(heads, rows)));
}

/**
 * The dates that an order could be promised for. They go as soon as the order, the plant or the time has moved on.
 * @param {import("./planning.js").Planning} planning
 * @param {() => object} readOrder
 * @param {(due: string) => void} setDue
 */
function promisedDates(planning, readOrder, setDue) {
  const element = h("div");
  /** @type {{at: number, problem: unknown, published: unknown} | null} */
  let asked = null;

  /** @param {string} why */
  function drop(why) {
    if (asked) fill(element, notice("warning", `${why}, so the dates no longer hold.`, button("Ask again", ask)));
    asked = null;
  }

  async function ask() {
    await planning.refresh(); // or a change from before the question would be taken for one after the answer
    const json = { job: readOrder(), start: planning.replanning.start };
    const own = { at: planning.now, problem: planning.problem, published: planning.published };
    asked = own;
    const shown = await send("POST", planning.plant?.path("promise") ?? "", { json }).then(offers, refusal);
    if (asked === own) fill(element, shown).scrollIntoView({ block: "nearest" });
  }

  /** @param {Api["Promise"]} promise */
  function offers({ rushed, counted, warnings, meets_deadline, ...safe }) {
    const safely = meets_deadline ? "No other order suffers." : "That is after its deadline.";
    const stored = counted.length > 0 && h("div", `This counts ${listing(counted)}, which the published plan lacks.`);
    const doubts = warnings.map((words) => h("div", `${capital(plainWords(words))}.`));
    const dates = [offer("Safe", safe, safely), offer("Rushed", rushed, priceOf(rushed)), whoPays(rushed)];
    return notice(meets_deadline && !warnings.length ? "info" : "warning", [dates, stored, doubts]);
  }

  /** @type {(name: string, slot: {end: string, machine: string}, price: string) => HTMLElement} */
  function offer(name, { end, machine }, price) {
    const due = Math.ceil(wallOf(end) / MINUTE) * MINUTE;
    function take() {
      setDue(momentOf(due, planning.zone));
      fill(element, notice("good", `It is now due ${wallText(due)}. Try it, and then accept the order to store it.`));
    }
    const use = link(`Use the ${name.toLowerCase()} date`, take);
    return h(
      "div",
      h("strong", `${name}: ${wallText(due)}`),
      `${machine && `, starting on ${machine}`}. ${price} `,
      use,
    );
  }

  const stopWatching = planning.derive(
    () => [planning.state],
    () => {
      if (asked && (asked.problem !== planning.problem || asked.published !== planning.published))
        drop("The plant has changed");
      if (asked && planning.now - asked.at >= PROMISE_LASTS_MS) drop("Time has passed");
    },
  );
  return { element, ask, stopWatching, withdraw: () => drop("The order has changed") };
}
