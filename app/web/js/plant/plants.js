// The first screen: pick a plant, make one, or load an example.

import { get, path, request, send } from "../api.js";
import { openDialog } from "../dialog.js";
import { button, fill, h, labelled, primary, select } from "../dom.js";
import { recordForm } from "../forms/form.js";
import { suggested } from "../forms/inputs.js";
import { fieldsOf } from "../forms/schema.js";
import { go, href } from "../route.js";
import { figureName } from "../words.js";

const ONLY_IF_NEW = { "If-None-Match": "*" };

export function plantsView(kinds, plants) {
  const titleOf = (plant) => kinds.find(({ kind }) => kind === plant.kind).title;
  const card = (plant) =>
    h(
      "a.card.tile",
      { href: href({ plant: plant.id }) },
      h("h3", plant.id),
      h("p", `${titleOf(plant)} · ${plant.timezone ?? "UTC"}`),
    );
  const example = (kind) =>
    h(
      "div.card.tile",
      h("h3", kind.title),
      h("p", `Plans for ${kind.objectives.map((name) => figureName(name).toLowerCase()).join(" or ")}`),
      button("Load example", () => loadExample(kind, plants), { "aria-label": `Load example: ${kind.title}` }),
    );
  const create = primary("New plant", () => newPlant(kinds));
  return h(
    "div.page.narrow",
    plants.length
      ? [h("div.heading", h("h1", "Plants"), h("span.spacer"), create), h("div.tiles", plants.map(card))]
      : introduction(create),
    h("h2", "Try an example"),
    h("p.muted", "Each loads a small plant with its orders, and plans it."),
    h("div.tiles", kinds.map(example)),
  );
}

function introduction(create) {
  const steps = [
    ["Bring the orders", "Drop your ERP's export, or the sheet that you already keep."],
    ["Plan", "Watch the plan improve, see why an order is late, and pin what must not move."],
    ["Hand it out", "Publish it to the floor, and replan from what the floor reports."],
  ];
  return h(
    "div.card.hero",
    h("h1", "From this week's order sheet to a plan for every machine"),
    h(
      "ol",
      steps.map(([name, words]) => h("li", h("strong", name), words)),
    ),
    create,
  );
}

export const zoneNames = () => ["UTC", ...Intl.supportedValuesOf("timeZone")];

/** In a kind that has them: the changeover minutes that a plant would get unasked, as a form. */
async function changeoverForm(kind) {
  const changeovers = (await fieldsOf(kind)).plant.find(({ name }) => name === "changeovers");
  const fields = changeovers?.fields?.find(({ name, kinds }) => name === "minutes" && !kinds)?.fields;
  return fields && recordForm(fields, Object.fromEntries(fields.map(({ name, fallback }) => [name, fallback])), {});
}

async function newPlant(kinds) {
  const name = h("input", {
    required: true,
    placeholder: "North hall",
    pattern: "[^\\/]+",
    title: "Any name without a slash",
  });
  const kind = select(kinds.map((each) => [each.kind, each.title]));
  const zone = h("input", { required: true, value: Intl.DateTimeFormat().resolvedOptions().timeZone });
  const forms = await Promise.all(kinds.map(changeoverForm));
  const changeovers = h("div.report");
  function ask() {
    const advice = "The minutes that each change takes. These are one published plant's: put in your own.";
    const form = forms[kind.selectedIndex];
    fill(changeovers, form && [h("h3", "Changeovers"), h("p.muted", advice), form.element]);
  }
  kind.addEventListener("change", ask);
  ask();
  const body = [
    labelled("Name", name),
    labelled("Kind", kind),
    labelled("Time zone", suggested(zone, zoneNames())),
    changeovers,
  ];
  async function submit() {
    const id = name.value.trim();
    const minutes = forms[kind.selectedIndex]?.read();
    const json = { kind: kind.value, timezone: zone.value.trim(), changeovers: minutes && { minutes } };
    await request("PUT", path("plants", id), { json, headers: ONLY_IF_NEW }).catch((error) => {
      if (error.status === 412) error.message = `There is already a plant named ${id}; choose another name.`;
      throw error;
    });
    go({ plant: id, view: "machines" });
  }
  openDialog({ title: "New plant", body, submit, action: "Create" });
}

async function loadExample({ kind, collections }, plants) {
  const { start, ...example } = await get(path("kinds", kind, "example"));
  let id = `${kind} example`;
  for (let copy = 2; plants.some((plant) => plant.id === id); copy++) id = `${kind} example ${copy}`;
  const body = Object.fromEntries(Object.entries(example).filter(([name]) => !collections.includes(name)));
  // An example's dates are fixed, so its plans start then, whatever today is.
  body.meta = { ...body.meta, plan_start: start };
  await request("PUT", path("plants", id), { json: body, headers: ONLY_IF_NEW });
  for (const name of collections) await request("PUT", path("plants", id, name), { json: example[name] ?? [] });
  const solve = await send("POST", path("solves"), { json: { plant: id, start, options: { time_limit_seconds: 3 } } });
  go({ plant: id, solve: solve.id });
}
