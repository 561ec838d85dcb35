// What has happened since a plan was made, drawn over its chart: today's downtime and pins, and the floor's actual runs.

import { DAY, MINUTE, wallInput, wallOf, wallOfEnd, wallOfMoment } from "../clock.js";
import { exact, noun, title } from "../words.js";
import { pinOf, routingOf, storedJob } from "./pins.js";
import { isTrial } from "./reading.js";

const DAYS_AFTER_THE_PLAN = 14; // later downtime is left out

const span = (start, end) => ({ start: wallInput(start), end: wallInput(end) });

/** The downtime within the chart of the plant or of one of its records. A trial's own stands in for what is stored. */
function downtimeOf({ plan: { chart, solve }, zone }, collection, record) {
  const changes = isTrial(solve) ? solve.changes?.[collection] : undefined;
  const { downtime, size, copies } = { ...record, ...(collection === "plant" ? changes : changes?.[record.id]) };
  const [first, last] = [wallOf(chart.start), wallOf(chart.end) + DAYS_AFTER_THE_PLAN * DAY];
  return (downtime ?? []).flatMap(({ start, end, reason, count }) => {
    const all = size ?? copies ?? 1;
    const some = { type: "short_handed", reason: [`${count} of ${all} away`, reason].filter(Boolean).join(": ") };
    const what = count && count < all ? some : { type: "downtime", reason };
    const [from, to] = [wallOfMoment(start, zone), wallOfEnd(end, zone)];
    return to > first && from < last ? [{ ...what, ...span(Math.max(from, first), Math.min(to, last)) }] : [];
  });
}

/** The chart's own lanes, with the downtime that the plant has now. */
function ownLanes(planning) {
  const { plan, problem, isStale } = planning;
  if (!isStale) return plan.chart.lanes;
  const everywhere = downtimeOf(planning, "plant", problem);
  return plan.chart.lanes.map((lane) => {
    const collection = lane.crew ? "crews" : "machines";
    const owner = problem[collection]?.find(({ id }) => id === (lane.crew ?? lane.machine));
    if (!owner) return lane;
    const stops = [...everywhere, ...downtimeOf(planning, collection, owner)];
    return { ...lane, closed: [...lane.closed.filter(({ type }) => type === "off_shift"), ...stops] };
  });
}

/** Whether a bar's work runs on a die or tool, which its order, its product or its step names in `field`. */
function runsOn(planning, bar, field, id) {
  const work = bar.type === "co_run" ? bar.jobs.map((job) => ({ job, step: bar.step ?? null })) : bar.work;
  return work.some(({ job, step }) => {
    const order = storedJob(planning, job);
    if (!order) return false;
    const named =
      step === null
        ? { ...planning.problem.products?.find((product) => product.id === order.product), ...order }
        : routingOf(planning.problem, order).find((each) => each.id === step);
    return named?.[field] === id || named?.[`co_${field}`] === id;
  });
}

/** A lane for each die or tool that has downtime. Its `serves(bar)` says whether that work needs it. */
function toolLanes(planning) {
  const collections = planning.plant?.kind.collections.filter((name) => !["jobs", "machines", "crews"].includes(name));
  return (collections ?? [])
    .flatMap((collection) =>
      (planning.problem[collection] ?? []).map((tool) => ({
        machine: `${title(noun(collection))} ${tool.id}`,
        type: "tool",
        closed: downtimeOf(planning, collection, tool),
        serves: (bar) => runsOn(planning, bar, noun(collection), tool.id),
      })),
    )
    .filter(({ closed }) => closed.length);
}

/** The chart's lanes as they are now, and below them the dies and tools that the plan needs and that have downtime. */
export function lanesNow(planning) {
  const needed = toolLanes(planning).filter(({ serves }) => planning.plan.chart.bars.some(serves));
  return [...ownLanes(planning), ...needed];
}

function meetsDowntime(bar, { closed }) {
  const worked = bar.segments.length ? bar.segments : [bar];
  const isAStart = bar.type === "staffing" && bar.start === bar.end;
  const overlap = (stop, { start, end }) =>
    wallOf(start) < wallOf(stop.end) - MINUTE && wallOf(end) > wallOf(stop.start) + (isAStart ? -1 : MINUTE);
  return closed.some((stop) => stop.type === "downtime" && worked.some((stretch) => overlap(stop, stretch)));
}

/** A plan has only what was left of an order, and its remarks call that the quantity. */
function detailsOf(planning, { jobs, details, step, lot }) {
  const ordered = jobs.length === 1 && !step && !lot && storedJob(planning, jobs[0])?.quantity;
  const labelled = (whole, planned) =>
    ordered && Number(planned) !== ordered
      ? `${exact(Number(planned))} left to make when planned (${exact(ordered)} ordered)`
      : whole;
  return details.map((line) => line.replace(/(?<=^|, )quantity ([\d.]+)$/, labelled));
}

/** Some of the plan's bars, `pinned` as their orders are now. `stoppedBy` says what downtime or absence hits one. */
export function barsNow(planning, bars) {
  const [lanes, tools] = [new Map(ownLanes(planning).map((lane) => [lane.machine, lane])), toolLanes(planning)];
  const mayDiffer = planning.isStale && !isTrial(planning.plan.solve);
  function isPinned(bar) {
    if (bar.type === "co_run")
      return bar.pinned && bar.jobs.some((job) => pinOf(planning, { job, step: bar.step ?? null }));
    return bar.work.some((work) => pinOf(planning, work));
  }
  const missed = planning.plan.chart.bars.filter((bar) => bar.on && meetsDowntime(bar, lanes.get(bar.machine)));
  const isPartOf = (duty, bar) =>
    duty.on === bar.machine &&
    (duty.type === "setup") === (bar.type === "setup") &&
    bar.start_hours <= duty.start_hours &&
    duty.start_hours < bar.end_hours;
  return bars.map((bar) => {
    if (bar.type === "wait") return bar;
    const needs = [lanes.get(bar.machine), ...tools].filter(Boolean);
    const down = needs.find((lane) => meetsDowntime(bar, lane) && (lane.serves?.(bar) ?? true));
    const away = down?.crew ? down : !down && missed.find((duty) => isPartOf(duty, bar));
    const stoppedBy = away ? `Hit by the absence of ${away.machine}` : down && `Hit by downtime of ${down.machine}`;
    const pinned = mayDiffer ? isPinned(bar) : bar.pinned;
    return { ...bar, stoppedBy, pinned, details: detailsOf(planning, bar) };
  });
}

/** The stretches that the floor has worked on a run. Only the last can lack an end. */
function spellsOf(run) {
  const start = run.is_setting_up ? run.setup_start : (run.resumed_at ?? run.start ?? run.end);
  const isInSpells = run.spells?.some((spell) => spell.start === start);
  const latest = start && !isInSpells ? [{ machine: run.machine, start, end: run.paused_at ?? run.end }] : [];
  return [...(run.spells ?? []), ...latest];
}

/** A bar of type `actual` for each stretch of reported work. One that is still running reaches to now. */
export function actualBars({ plan, plant, problem, now }) {
  const outside = plan.chart.lanes.find(({ type }) => type === "outside")?.machine;
  function barsOf(job, run) {
    const { id, status = "open" } = job;
    const step = run.step == null ? undefined : routingOf(problem, job).find(({ id }) => id === run.step);
    const isOutside = step?.outside_hours || step?.outside_days;
    const isOver = status === "done"; // closed in the office, with no finish from the floor
    return spellsOf(run).flatMap((spell) => {
      const [start, running] = [wallOfMoment(spell.start, plant.zone), !spell.end && !isOver];
      const reaches = running ? Math.max(start, now) : start;
      const end = spell.end ? wallOfMoment(spell.end, plant.zone) : reaches;
      const machine = spell.machine ?? (isOutside ? outside : undefined);
      if (!machine || end < wallOf(plan.chart.start)) return [];
      const details = [running ? "running, as the floor reports" : "as the floor reported it"];
      const bar = { type: "actual", machine, label: id, jobs: [id], step: run.step, work: [], segments: [] };
      return [{ ...bar, details, running, ...span(start, end) }];
    });
  }
  const runsOf = ({ actuals }) => (actuals ? (actuals.operations ?? [actuals]) : []);
  return (problem?.jobs ?? []).flatMap((job) => runsOf(job).flatMap((run) => barsOf(job, run)));
}
