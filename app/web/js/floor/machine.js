// One machine's screen: what runs now, what comes next with its changeover, and the rest of its list.

import { dueText, spanText, when } from "../clock.js";
import { button, h, notice, primary } from "../dom.js";
import { capital, exact, listing, quantityText } from "../words.js";
import { reportDown, reportFinish, reportQuantity, reportStart, reportUp } from "./reporting.js";

const MOST_LATER = 12;

/** The lines as pieces of work: a run or a whole load, each with the changeover that leads up to it. */
function piecesOfWork(lines) {
  const pieces = new Map();
  for (const line of lines.filter(({ type }) => type === "run" || type === "co_run")) {
    const key = JSON.stringify([line.type, line.part.batch ? null : line.job, line.part]);
    if (!pieces.has(key)) pieces.set(key, { first: line, lines: [], setups: [] });
    pieces.get(key).lines.push(line);
  }
  const work = [...pieces.values()].map((piece) => {
    const has = (state) => piece.lines.some((line) => line.state === state);
    const { job, part } = piece.first;
    const name = part.batch
      ? `Load ${part.batch}`
      : [job, ...Object.entries(part).map((pair) => pair.join(" "))].join(", ");
    return { ...piece, name, state: ["running", "planned"].find(has), isReportable: piece.first.type === "run" };
  });
  for (const setup of lines.filter(({ type }) => type === "setup")) {
    const follows = ({ first, lines: own }) =>
      first.end_hours > setup.start_hours &&
      own.some(({ job }) => setup.job?.split(", ").includes(job) || setup.job === job);
    work.find(follows)?.setups.push(setup);
  }
  return work;
}

export function machineScreen(station, { machine, type: laneType, down_until: downUntil, lines }) {
  if (laneType === "crew") return crewScreen(machine, lines);
  const work = piecesOfWork(lines);
  const running = work.filter(({ state, isReportable }) => state === "running" && isReportable);
  const [next, ...later] = work.filter(({ state }) => state === "planned");
  const stops = lines.filter(({ type, end }) => type === "downtime" && Date.parse(end) > Date.parse(station.floor.now));
  const card = (name, ...content) => h("section.card", { "aria-label": name }, h("h2", name), content);
  const breakdown = downUntil
    ? notice(
        "error",
        h("strong", `${machine} is down until ${when(downUntil)}`),
        primary("Running again", () => reportUp(station)),
      )
    : button("Breakdown", () => reportDown(station), { class: "risky" });
  return h(
    "div.page",
    h("div.heading", h("h1", machine), h("span.spacer"), laneType === "machine" && breakdown),
    h(
      "div.pair",
      card(
        "Now",
        running.length
          ? running.map((piece) => nowRunning(station, piece))
          : h("p.muted", "Nothing is reported as running."),
      ),
      card(
        "Next",
        next ? comingNext(station, next, running.length === 0) : h("p.muted", "The plan has no more work here."),
      ),
    ),
    later.length > 0 && card("Later", laterList(station, later)),
    stops.length > 0 &&
      card(
        "Stops",
        stops.slice(0, MOST_LATER).map((stop) => h("p", [spanText(stop), ...stop.details].join(": "))),
      ),
  );
}

/** A crew reports nothing: a changeover is over when its job is started. */
function crewScreen(crew, lines) {
  const entry = (line) =>
    h(
      "li",
      h("span", spanText(line)),
      h("strong", `${line.machine}, for ${line.job}`),
      h("span.spacer.muted", capital(line.details.join("; "))),
    );
  const toDo = lines.filter(({ machine, state }) => machine && state === "planned");
  return h("div.page", h("h1", crew), h("section.card", h("h2", "Changeovers"), h("ul.later", toDo.map(entry))));
}

function about({ name, first, lines }) {
  const orders = [...Map.groupBy(lines, ({ job }) => job)];
  const amount = (own) =>
    own[0].quantity !== null &&
    quantityText(
      own.reduce((sum, { quantity }) => sum + quantity, 0),
      own[0].unit,
    );
  const facts = first.part.batch
    ? orders.map(([job, own]) => [job, [amount(own), own[0].product].filter(Boolean).join(" × ")])
    : [
        ["Product", first.product],
        ["Quantity", amount(lines)],
        ["Customer", first.customer],
        ["Due", first.due && dueText(first.due)],
      ];
  return [
    h("h3", first.type === "co_run" ? `Second machine for ${name}` : name),
    h(
      "dl",
      [["Planned", first.hours > 0 && spanText(first)], ...facts]
        .filter(([, value]) => value)
        .map(([label, value]) => [h("dt", label), h("dd", value)]),
    ),
    !first.part.batch && first.details.length > 0 && h("p.muted", capital(first.details.join("; "))),
  ];
}

function nowRunning(station, piece) {
  const { started, quantity_done: done, ordered, unit, part } = piece.first;
  const isCounted = !part.batch && ordered;
  return h(
    "div.work",
    about(piece),
    started && h("p", `Started ${when(started)}`),
    isCounted && [
      h("strong", `${exact(done)} of ${quantityText(ordered, unit)} made`),
      h("progress", { value: done, max: ordered, "aria-label": "Made" }),
    ],
    h(
      "div.actions",
      button(isCounted ? "Quantity" : "Time left", () => reportQuantity(station, piece)),
      primary("Finish", () => reportFinish(station, piece)),
    ),
  );
}

function comingNext(station, piece, isIdle) {
  const tasks = piece.setups.map((setup) => [
    h("strong", `${setup.what}, ${spanText(setup)}`),
    h(
      "ul",
      setup.details.map((task) => h("li", capital(task))),
    ),
  ]);
  const start = piece.isReportable && (isIdle ? primary : button)("Start", () => reportStart(station, piece));
  return h("div.work", about(piece), tasks.length > 0 && h("div.tasks", tasks), h("div.actions", start));
}

function laterList(station, pieces) {
  const entry = (piece) => {
    const what = piece.first.part.batch
      ? listing([...new Set(piece.lines.map(({ job }) => job))])
      : piece.first.product;
    const start =
      piece.isReportable && button("Start", () => reportStart(station, piece), { "aria-label": `Start ${piece.name}` });
    return h("li", h("span", when(piece.first.start)), h("strong", piece.name), h("span.spacer.muted", what), start);
  };
  const more = pieces.length > MOST_LATER && h("p.muted", `and ${pieces.length - MOST_LATER} more`);
  return [h("ul.later", pieces.slice(0, MOST_LATER).map(entry)), more];
}
