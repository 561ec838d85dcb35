// What an import would change: the records that are new, gone or finished, and each value that moves.

import { h, scrolling, table } from "../../dom.js";
import { count, listing, title } from "../../words.js";
import { valueText } from "../cells.js";

const MOST_NAMED = 30;
const MOST_MOVED = 200;

export function changeList({ changes }, fields, zone) {
  const entry = (key) =>
    changes[key].length > 0 && [
      h("dt", `${title(key)} (${changes[key].length})`),
      h("dd", listing(changes[key], MOST_NAMED)),
    ];
  function row({ id, field: name, before, after }) {
    const field = fields.find((each) => each.name === name) ?? {};
    return [h("td.id", id), title(name), valueText(field, before, zone), valueText(field, after, zone)];
  }
  const moved = changes.moved.length > 0 && [
    h("h3", `${count(changes.moved.length, "value")} changed`),
    scrolling("Changed values", table(["Id", "Field", "Was", "Becomes"], changes.moved.slice(0, MOST_MOVED).map(row))),
  ];
  return [h("dl", ["new", "gone", "finished"].map(entry)), moved];
}
