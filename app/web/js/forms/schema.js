// What a kind's records hold, read from the service's OpenAPI document. The page knows no kind by name.

import { get } from "../api.js";
import { title } from "../words.js";

const FIRST = ["id", "name", "kind", "product", "quantity", "quantity_done", "unit", "due", "deadline", "priority"];
const LAST = ["key", "release", "status", "pin", "step_pins", "shifts", "downtime", "overtime", "meta"];
const OF_AN_ORDERS_STEP = ["status", "quantity_done", "release", "after_jobs"];
let schemas;

/**
 * The fields of a plant's own body, and of each of its collections' records.
 * @returns {Promise<Record<string, any[]>>}
 */
export async function fieldsOf({ kind, collections }) {
  schemas ??= (await get("openapi.json")).components.schemas;
  const problem = Object.values(schemas).find(
    ({ properties }) => properties?.kind?.const === kind && properties.machines && properties.jobs,
  );
  const { fields } = describe("problem", problem);
  const records = collections.map((name) => [name, fields.find((field) => field.name === name).item.fields]);
  // An order may leave any field to its product, so only the service can say what it lacks.
  for (const field of records.at(-1)[1]) field.required &&= field.name === "id";
  for (const [collection, own] of records) {
    const steps = collection === "products" && own.find(({ name }) => name === "steps")?.item;
    if (steps) steps.fields = steps.fields.filter(({ name }) => !OF_AN_ORDERS_STEP.includes(name));
  }
  const plant = fields.filter(({ name }) => !["kind", "start", "mappings", "products", ...collections].includes(name));
  return { plant, ...Object.fromEntries(records) };
}

const resolved = (form) => (form.$ref ? schemas[form.$ref.split("/").at(-1)] : form);

/** A field's `type` is one of choice, boolean, moment, day, text, number, list, map, matrix, object and json. */
function describe(name, outer, required = false) {
  const forms = (outer.anyOf ?? [outer]).filter(({ type }) => type !== "null");
  const schema = resolved(forms[0]);
  const [fallback, kinds] = [outer.default ?? outer.examples?.[0], forms[0]["x-kinds"] ?? outer["x-kinds"]];
  const field = { name, required, description: outer.description, fallback, kinds, isKind: outer["x-is-kind"] };
  const whole = schema.type !== "object" && forms.find((form) => resolved(form).type === "object");
  if (whole) {
    const spread = describe(name, whole);
    const label = spread.type === "map" ? `${title(name)} by machine` : undefined;
    field.spread = { ...spread, label, kinds: spread.kinds ?? outer["x-kinds"] };
  }
  if (schema.enum || schema.const) return { ...field, type: "choice", choices: schema.enum ?? [schema.const] };
  if (schema.format === "date" || outer.format === "date") return { ...field, type: "day" };
  if (schema.type === "string") return { ...field, type: forms[1]?.type === "number" ? "moment" : "text" };
  if (schema.type === "boolean") return { ...field, type: "boolean" };
  if (schema.type === "number" || schema.type === "integer") return { ...field, type: "number" };
  if (schema.type === "array") {
    const noneDiffers = Boolean(outer.anyOf) && !schema.minItems && !kinds; // a step inherits no list of its kind's
    return { ...field, type: "list", item: describe(name, schema.items ?? {}, true), noneDiffers };
  }
  if (schema.properties) {
    const needed = schema.required ?? [];
    const entered = Object.entries(schema.properties).filter(([, part]) => !part["x-from-the-floor"]);
    const fields = entered.map(([key, part]) => describe(key, part, needed.includes(key)));
    const machinesIn = schema["x-machines-in"];
    return { ...field, machinesIn, type: "object", fields: fields.sort((a, b) => rank(a) - rank(b)) };
  }
  const entry = schema.additionalProperties?.additionalProperties;
  if (entry?.type === "number" || entry?.anyOf) return { ...field, type: "matrix", isPriced: Boolean(entry.anyOf) };
  return { ...field, type: schema.additionalProperties?.type === "number" ? "map" : "json" };
}

function rank({ name }) {
  return FIRST.includes(name) ? FIRST.indexOf(name) - FIRST.length : LAST.indexOf(name) + 1;
}
