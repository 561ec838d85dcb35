// @ts-check
// One material's stock over time, drawn as steps.

import { DAY, dayText, HOUR, timeText, wallOf, when } from "../clock.js";
import { number, quantityText } from "../words.js";

const [WIDTH, HEIGHT] = [760, 220];
const [LEFT, RIGHT, TOP, BOTTOM] = [64, WIDTH - 16, 22, HEIGHT - 26];
const MOST_TICKS = 8;
const TICK_STEPS = [HOUR, 3 * HOUR, 6 * HOUR, DAY];
const LETTER_PX = 7;

/** @type {(tag: string, attributes: Record<string, string | number>, ...children: (Node | string)[]) => SVGElement} */
function shape(tag, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, String(value));
  element.append(...children);
  return element;
}

/** @param {Api["StockChange"]} change */
export function changeName({ type, receipt, job, step }) {
  if (type === "receipt") return `Receipt ${receipt}`;
  return type === "purchase" ? `To be bought for ${job}` : `Drawn by ${job}${step ? `, step ${step}` : ""}`;
}

/**
 * The least of 1, 2 and 5 times a power of ten that is no less than this.
 * @param {number} amount
 */
function roundedUp(amount) {
  const power = 10 ** Math.floor(Math.log10(amount));
  return power * ([1, 2, 5].find((times) => times * power >= amount) ?? 10);
}

/**
 * @param {Api["StockRow"]} row
 * @param {string} start of the plan
 */
export function stockCurve({ material, unit, on_hand: onHand, changes }, start) {
  const length = Math.max(4 * HOUR, wallOf(changes.at(-1)?.at ?? start) - wallOf(start));
  const [first, span] = [wallOf(start) - 0.03 * length, 1.1 * length]; // what is on hand shows before the first draw
  const level = roundedUp((changes.reduce((most, { stock }) => Math.max(most, stock), onHand) || 1) / 4);
  const levels = [0, 1, 2, 3, 4].map((times) => times * level);
  const x = (/** @type {number} */ wall) => LEFT + ((wall - first) / span) * (RIGHT - LEFT);
  const y = (/** @type {number} */ stock) => BOTTOM - (stock / levels[4]) * (BOTTOM - TOP);

  const step = TICK_STEPS.find((one) => span / one <= MOST_TICKS) ?? DAY * Math.ceil(span / DAY / MOST_TICKS);
  const from = Math.ceil(first / Math.min(step, DAY)) * Math.min(step, DAY);
  const ticks = Array.from({ length: Math.floor((first + span - from) / step) + 1 }, (_, index) => from + index * step);
  const axes = [
    ...levels.flatMap((stock) => [
      shape("path", { class: "grid", d: `M${LEFT} ${y(stock)}H${RIGHT}` }),
      shape(
        "text",
        { x: LEFT - 6, y: y(stock) + 4, "text-anchor": "end" },
        level < 0.01 ? stock.toPrecision(1) : number(stock),
      ),
    ]),
    ...ticks.flatMap((wall) => [
      shape("path", { class: "grid", d: `M${x(wall)} ${TOP}V${BOTTOM + 4}` }),
      shape("text", { x: x(wall), y: BOTTOM + 17, "text-anchor": "middle" }, (wall % DAY ? timeText : dayText)(wall)),
    ]),
    shape("text", { x: LEFT - 6, y: 10, "text-anchor": "end" }, unit ?? ""),
  ];

  const steps = changes.map(({ at, stock }) => `H${x(wallOf(at))}V${y(stock)}`).join("");
  const line = `M${LEFT} ${y(onHand)}${steps}H${RIGHT}`;
  const firstPurchase = changes.find(({ type }) => type === "purchase");
  let labelledTo = 0;
  const marks = changes.flatMap((change) => {
    const [cx, cy] = [x(wallOf(change.at)), y(change.stock)];
    const tip = `${changeName(change)}: ${quantityText(Math.abs(change.quantity), unit)}, ${when(change.at)}`;
    const dot = shape(
      "circle",
      { class: change.type, cx, cy, r: change.type === "draw" ? 2.5 : 5 },
      shape("title", {}, tip),
    );
    const label = change === firstPurchase ? "To buy" : (change.receipt ?? "");
    const left = Math.min(cx + 7, WIDTH - label.length * LETTER_PX);
    if (!label || left < labelledTo) return [dot];
    labelledTo = left + label.length * LETTER_PX;
    return [dot, shape("text", { class: "named", x: left, y: cy - 7 }, label)];
  });
  return shape(
    "svg",
    {
      class: "stock-curve",
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: "img",
      "aria-label": `Stock of ${material} over time`,
    },
    shape("path", { class: "area", d: `${line}V${BOTTOM}H${LEFT}Z` }),
    ...axes,
    shape("path", { class: "level", d: line }),
    ...marks,
  );
}
