// Stored values, in a line of text each.

import { momentText } from "../clock.js";
import { h, table } from "../dom.js";
import { exact, isScalar, scalar, title } from "../words.js";

export function valueText(field, value, zone) {
  if (value == null) return "";
  if (field.spread && !isScalar(value)) return valueText(field.spread, value, zone);
  switch (field.type) {
    case "moment":
      return momentText(value, zone);
    case "number":
      return exact(value);
    case "choice":
      return title(value);
    case "list":
      return value.map((item) => valueText(field.item, item, zone)).join(field.item.fields ? "; " : ", ");
    case "object":
      return field.fields
        .filter(({ name }) => value[name] != null && (isScalar(value[name]) || Object.keys(value[name]).length > 0))
        .map((part) => partText(part, value[part.name], zone))
        .join(" · ");
    default:
      return isScalar(value) ? scalar(value) : Object.entries(value).map(entryText).join(", ");
  }
}

function partText(field, value, zone) {
  const words = valueText(field, value, zone);
  if (field.type === "map" || (field.spread && !isScalar(value)))
    return `${title(field.name).toLowerCase()} (${words})`;
  return field.type === "number" ? `${title(field.name).toLowerCase()} ${words}` : words;
}

const entryText = ([key, value]) => `${key}: ${isScalar(value) ? value : JSON.stringify(value)}`;

/** The fields that any of the records fills, and those that are `always` wanted. */
export function filledFields(fields, records, always = []) {
  const filled = (value) => isScalar(value) || Object.keys(value ?? {}).length > 0;
  return fields.filter(
    ({ name }) => ["id", ...always].includes(name) || records.some((record) => filled(record[name])),
  );
}

export function recordTable(fields, records, zone) {
  const aligned = (tag, field) => (field.type === "number" ? `${tag}.number` : tag);
  function cell(field, record) {
    if (field.name === "id") return h("td.id", record.id);
    const words = valueText(field, record[field.name], zone);
    return h(aligned("td", field), { title: words.length > 30 && words }, words);
  }
  const headings = fields.map((field) => h(aligned("th", field), title(field.name)));
  return table(
    headings,
    records.map((record) => fields.map((field) => cell(field, record))),
  );
}
