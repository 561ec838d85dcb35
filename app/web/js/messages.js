// @ts-check
// The service words its refusals and warnings for programmers too. Here they are put in the page's words.

import { momentText } from "./clock.js";
import { noun, title } from "./words.js";

/** @type {Record<string, string>} Refusals whose own words are all about headers, routes or commands. */
const BY_CODE = {
  key_required: "This service needs a key.",
  key_refused: "That key is not valid. It may be mistyped, or revoked.",
  read_only_key: "Your key may look but not change anything. Sign out to use another.",
  operator_key: "Your key is for the operator's page only. Sign out to use another.",
  precondition_failed: "Someone else has changed this since you opened it. Open it again to see their change.",
  rate_limited: "The service is getting too many requests from here. Try again in a moment.",
  internal_error: "The service failed. Whoever runs it will find the cause in its log.",
};

/** @type {[RegExp, string][]} Ways out that only a program can take, and names that only a program knows. */
const REWORDED = [
  [/; an upload of jobs with merge=true.*/, '; "Keep pins, holds and what the file has no column for" keeps them'],
  [/ \((date_order|decimal)=\w+\)/g, ""],
  [/\bsay so with date_order/g, "choose under Dates"],
  [/\b(say so with decimal|the decimal parameter)/g, "choose under Decimals"],
  [/\bname one( of .*)? with sheet/g, "choose one under Tab"],
  [/\bname its encoding(, such as .*)?/g, "choose under Alphabet"],
  [/\b(say what it means|say so) under values\.\S+ in the plant's mapping/g, "$1 under Words"],
  [/\bunder units in the plant's mapping/g, "under Times"],
  [/\b(name it(?: as \w+)?|say so) in the plant's mapping/g, "choose it under Columns"],
  [/, with merge=true\b/g, ""],
  [/\bkept in meta\b/g, "kept as notes"],
  [/\bsolve with skip_unplannable/g, "plan without them"],
  [/, with (GET|PUT|POST) \/\S+/g, ""],
  [/; [^;]*(\/v1\/|\/docs\b|\b(GET|PUT|POST|PATCH)\b|\?\w+=)[^;]*/g, ""],
  [/\bsolve (?=[a-z_-]*\d)[\w-]{12,}/g, "this plan"],
  [/\breport (number \d+|(?=[a-z]*\d)[\w-]{12,})/g, "this report"],
  [/\badd an offset, as in \S+ or [\d:T+.-]*\d/g, "choose a time before or after the change"],
  [/\bshorten freeze_hours\b/g, "keep less of the published plan"],
  [/\bin pin and in step_pins\b/g, "under Pin and under Step pins"],
  [/\bgive lead_days\b/g, "give a lead time"],
  [/\badd run to what a crew does\b/g, "tick Runs for a crew, under Crews"],
  [/\ban upload with merge=true keeps those.*/, '"Keep pins, holds and what the file has no column for" keeps them'],
  [/\bthis write\b/g, "this import"],
  [/\bsteps\.\d+ \((step .+?)\)/g, "$1"],
  [/\bits until after its at\b/g, "its end after its start"],
];

// Only the API's own names are respelt, since an id such as `rush_order` is the user's text.
const FIELDS = new Set(
  `after_jobs allow_late by_article by_color by_family by_material by_product changeover_crews co_die co_machine co_machines
  color_change_minutes cost_per_change cost_per_hour cost_per_unit_hour drying_hours due_latest extra_jobs
  first_by_product gap_mm height_mm hours_per_piece late_hour late_job lead_days length_mm make_up_days max_early_hours
  max_hours max_lot max_weight_kg min_support minutes_each moved_job new_article new_lot on_hold outside_days outside_hours
  quantity_done remaining_hours run_hour run_time_spread setup_hour setup_hours setup_minutes short_quantity size_each split_into
  start_includes_setup step_pins tardiness_penalty transfer_quantity valid_from valid_until wait_hours waste_kg_per_change weight_kg width_cm width_mm
  put_off_margin_hours weighted_tardiness`.split(/\s+/),
);
const SNAKE_CASE = /(?<![\w./-])[a-z]+(?:_[a-z]+)+(?![\w/-])/g;
const NESTED =
  "after|after_jobs|changeovers|co_machines|coats|costs|does|downtime|holidays|hours|machines|mounted|needs|overtime|pin|rates|receipts|setup_hours|setup_minutes|shifts|step_pins|steps";
const PATH = new RegExp(String.raw`(?<![\w./-])(?:${NESTED})(?:\.(?!csv|xls|ods)[^\s.,;:]+)+`, "g");
// Not one that is given as an example of what to write, nor one in UTC.
const TIME = /(?<=\b(?:on|at|from|until|finished) )(\d{4}-\d\d-\d\dT\d\d:\d\d):\d\d(?:[+-]\d\d:\d\d)?(?!Z)/g;
const CLOCK_CHANGE = /\d{4}-\d\d-\d\dT\d\d:\d\d(?::\d\d)?(?= (?:does not exist|exists twice) in)/g;
const QUOTED = /((?<!\w)'[^']*'(?!\w)|"[^"]*")/;
const ordinals = new Intl.PluralRules("en", { type: "ordinal" });
/** @type {Record<string, string>} */
const ENDINGS = { one: "st", two: "nd", few: "rd", other: "th" };

/** @param {string} name */
const fieldWords = (name) => (FIELDS.has(name) ? title(name).toLowerCase() : name);

/**
 * `shifts.0.to` gives "1st shift › to".
 * @param {string} path
 */
function pathWords(path) {
  /** @type {string[]} */
  const words = [];
  for (const part of path.split(".")) {
    const list = words.at(-1) ?? "";
    if (
      /^\d+$/.test(part) &&
      /^(after|co_machines|coats|days|downtime|machines|overtime|receipts|shifts|step_pins|steps)$/.test(list)
    ) {
      const place = Number(part) + 1;
      words[words.length - 1] = `${place}${ENDINGS[ordinals.select(place)]} ${noun(list)}`;
    } else words.push(part);
  }
  return words.join(" › ");
}

/** @param {string} text that holds nothing in quotes */
const respelt = (text) =>
  text
    .replace(PATH, pathWords)
    .replace(SNAKE_CASE, fieldWords)
    .replace(CLOCK_CHANGE, (local) => momentText(local))
    .replace(TIME, (_, local) => momentText(local))
    .replace(/\b([Aa]) job\b(?![-/]| shop)/g, "$1n order")
    .replace(/(?<![\w./-])job(s?)(?![\w/-]|\.\w| shop)/g, "order$1")
    .replace(/(?<![\w./-])color(s?)(?![\w/-])/g, "colour$1");

/**
 * One of the service's sentences, with no routes, generated ids or names of fields. What it quotes stays as it is.
 * @param {string} sentence
 * @param {string} [code] of the refusal, if it is one
 */
export function plainWords(sentence, code = "") {
  if (Object.hasOwn(BY_CODE, code)) return BY_CODE[code];
  const reworded = REWORDED.reduce((text, [pattern, words]) => text.replace(pattern, words), sentence);
  return reworded
    .split(QUOTED)
    .map((part, index) => (index % 2 ? part : respelt(part)))
    .join("");
}
