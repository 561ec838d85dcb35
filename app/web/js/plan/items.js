// The service's chart as the timeline's groups and items. Their times are wall times.

import { DAY, spanText, wallOf, when } from "../clock.js";
import { h } from "../dom.js";
import { taskText } from "../remarks.js";
import { busyShare } from "./load.js";
import { isSameWork } from "./pins.js";
import { isBookingPoint } from "./reading.js";

const PLAIN = "#dde1e6"; // for work with no label, so it is none of the legend's colours
const MOST_WAIT_LEVELS = 5;
const DAYS_BEFORE = 3_650;

/** An hour that the clocks repeat shows once, so a bar within it could otherwise end before it starts. */
const edges = ({ start, end }) => [wallOf(start), Math.max(wallOf(end), wallOf(start) + 1_000)];
const percent = (share) => `${(100 * share).toFixed(4)}%`;

const fillOf = ({ fills }, label) => (Object.hasOwn(fills, label) ? fills[label] : PLAIN);

function isDark(fill) {
  const [red, green, blue] = fill.match(/\w\w/g).map((pair) => Number.parseInt(pair, 16));
  return 0.299 * red + 0.587 * green + 0.114 * blue <= 135;
}

/** Production, at a machine or outside. */
export const isWork = (bar) => bar.type === "run" || (bar.type === "wait" && Boolean(bar.step));

/** The chart's bars, with the work that was pinned since drawn where it will run. */
export function barsWith(chart, pins) {
  const moved = Map.groupBy(pins, ({ job }) => job);
  const isMoved = (work) => moved.get(work.job)?.some((pin) => isSameWork(work, pin));
  const isGone = ({ type, jobs, work }) =>
    type === "run"
      ? work.length > 0 && work.every(isMoved)
      : jobs.length > 0 && jobs.every((job) => moved.get(job)?.some(({ step }) => !step));
  const placed = [...Map.groupBy(pins, ({ machine, start }) => `${start} ${machine}`).values()].map((together) => {
    const work = together.map(({ job, step }) => ({ job, step: step ?? null }));
    const jobs = [...new Set(work.map(({ job }) => job))];
    const was = chart.bars.find((bar) => bar.work.some((each) => isSameWork(work[0], each)));
    const last = together.reduce((a, b) => (b.end_hours > a.end_hours ? b : a));
    return {
      ...last,
      type: "run",
      label: work[0].step && was?.work.length === work.length ? was.label : jobs.join(", "),
      step: was?.step,
      jobs,
      work,
      color: was?.color,
      details: ["newly pinned: replan to move the other work around it"],
      segments: [],
      pinned: true,
      pending: true,
    };
  });
  return [...chart.bars.filter((bar) => !isGone(bar)), ...placed];
}

/** Waits can overlap, so each lane stacks them under its bars. Work outside gets as many levels as it needs. */
function waitLevels(bars) {
  const [levels, lanes] = [new Map(), new Map()];
  for (const bar of bars.filter(({ type }) => type === "wait")) {
    const freeFrom = lanes.get(bar.machine) ?? [];
    let level = freeFrom.findIndex((hours) => hours <= bar.start_hours);
    if (level < 0)
      level =
        isWork(bar) || freeFrom.length < MOST_WAIT_LEVELS ? freeFrom.length : freeFrom.indexOf(Math.min(...freeFrom));
    freeFrom[level] = Math.max(freeFrom[level] ?? bar.end_hours, bar.end_hours);
    lanes.set(bar.machine, freeFrom);
    levels.set(bar, level);
  }
  // What is reported of work outside lies on its planned bar, or on a level of its own if the plan has none.
  const outside = [...levels.keys()].filter(isWork);
  for (const bar of bars.filter((one) => one.type === "actual" && outside[0]?.machine === one.machine)) {
    const planned = outside.find(({ jobs, step }) => step === bar.step && jobs.includes(bar.jobs[0]));
    levels.set(bar, planned ? levels.get(planned) : lanes.get(bar.machine).push(0) - 1);
  }
  return { levels, lanes };
}

export function layOut({ chart, schedule }, bars, colors, editable) {
  const waits = waitLevels(bars);
  const headed = new Set(chart.lanes.flatMap(({ members }) => members ?? []));
  const groups = chart.lanes.map(({ machine, type, group, members, rows }, index) => {
    const hasRows = type === "crew" || type === "order";
    const levels = members ? 0 : hasRows ? Math.max(0, rows - 2) : (waits.lanes.get(machine)?.length ?? 1) - 1;
    const own = members ?? (type === "machine" ? [machine] : []);
    const busy = own.length ? busyShare(schedule, own) : null;
    const centre = headed.has(machine) || group === machine ? null : (group ?? null);
    return {
      id: index + 1,
      machine,
      type,
      levels,
      busy,
      centre,
      isMember: !members && headed.has(machine),
      className: `is-${type}`,
    };
  });
  const lane = new Map(
    groups.filter(({ type }) => type !== "centre" && type !== "tool").map(({ machine, id }) => [machine, id]),
  );
  const items = bars
    .filter((bar) => lane.has(bar.machine))
    .map((bar, index) => {
      const [start, end] = edges(bar);
      const fill = fillOf(colors, colors.labelOf(bar));
      const states = ["late", "pinned", "frozen", "pending", "running"].filter((state) => bar[state]);
      const isFilled = bar.type === "run" || bar.type === "staffing";
      const more = [isFilled && isDark(fill) && "dark", bar.start === bar.end && "instant"].filter(Boolean);
      const { type: laneType, rows = 1 } = chart.lanes[lane.get(bar.machine) - 1];
      if (bar.stoppedBy) more.push("blocked");
      if (laneType === "crew" || rows > 1) more.push("in-rows");
      if (isBookingPoint(bar)) more.push("booking");
      if (laneType === "outside" && bar.type === "actual") more.push("away");
      if (bar.type === "wait" && bar.step) more.push("outside");
      const classes = ["bar", bar.type, ...states, ...more].join(" ");
      const looks = {
        fill,
        pauses: pauses(bar),
        level: waits.levels.get(bar) ?? 0,
        letters: bar.label.length || 1,
        row: bar.row ?? 0,
        rows,
      };
      const style = Object.entries(looks)
        .map(([name, value]) => `--${name}: ${value}`)
        .join("; ");
      const moves = editable && bar.work.length > 0 && laneType === "machine";
      const rights = { updateTime: moves, updateGroup: moves, remove: false };
      return {
        id: index,
        type: "range",
        group: lane.get(bar.machine),
        start,
        end,
        bar,
        classes,
        style,
        level: looks.level,
        // The library cuts a bar short a screen beyond the window, which would shift the pauses within it.
        limitSize: bar.segments.length === 0,
        editable: rights,
      };
    });
  const closed = chart.lanes.flatMap((each, index) => (each.closed.length ? [closedItem(each, index + 1)] : []));
  return { groups, items, closed: [...closed, beforeThePlan(chart)] };
}

/** The chart has no calendar for the time before it, which must not look open. */
function beforeThePlan(chart) {
  const end = wallOf(chart.start);
  return { id: "before", type: "background", start: end - DAYS_BEFORE * DAY, end, className: "before" };
}

/** A gradient that covers the stretches in which a bar is not worked. */
function pauses(bar) {
  const [start, end] = edges(bar);
  const at = (moment) => percent((wallOf(moment) - start) / (end - start));
  const stops = bar.segments.slice(1).map((next, index) => {
    const [from, to] = [at(bar.segments[index].end), at(next.start)];
    return `transparent ${from}, var(--paused) ${from} ${to}, transparent ${to}`;
  });
  return stops.length ? `linear-gradient(90deg, ${stops.join(", ")})` : "none";
}

/** All of a lane's closed time is one item: an item for each night would outnumber the jobs. */
function closedItem({ closed }, group) {
  const spans = closed.map(edges);
  const [start, end] = [Math.min(...spans.map(([from]) => from)), Math.max(...spans.map(([, to]) => to))];
  return {
    id: `closed ${group}`,
    type: "background",
    group,
    start,
    end,
    closed,
    limitSize: false,
    align: "left", // or the library would slide its content along, to keep it in view
    className: "closed",
  };
}

export function itemContent(item) {
  // Order numbers differ at their end, so a label of one word loses its beginning first.
  if (item.bar) return h(item.bar.label.includes(" ") ? "div.words" : "div.words.id", h("bdi", item.bar.label));
  if (!item.closed) return "";
  const [first, last] = [Number(item.start), Number(item.end)];
  function stretch(closed) {
    const [start, end] = edges(closed);
    const style = `left: ${percent((start - first) / (last - first))}; width: ${percent((end - start) / (last - first))}`;
    return h(`span.${closed.type}`, { style }, closed.reason && h("span", closed.reason));
  }
  return h("div", item.closed.map(stretch));
}

export function laneContent(group) {
  if (!group) return "";
  const { machine, type, levels, busy, centre, isMember } = group;
  const share = busy !== null && h("small", `${Math.round(100 * busy)}% busy`);
  const attributes = { class: isMember ? "member" : `is-${type}`, style: `--levels: ${levels}`, title: machine };
  return h("div.lane", attributes, h("div.name", h("strong", machine), centre && h("span", centre)), share);
}

export function tooltip(bar) {
  const states = ["late", "pinned", "frozen"].filter((state) => bar[state]);
  const name =
    bar.type === "setup" ? `Changeover for ${bar.jobs.join(", ")}${bar.label && ` on ${bar.label}`}` : bar.label;
  const span = bar.running ? `Since ${when(bar.start)}` : spanText(bar);
  const stopped = bar.stoppedBy ? [bar.stoppedBy] : [];
  return [[name, ...states].join(", "), span, ...stopped, ...bar.details.map(taskText)].join("\n");
}
