// @ts-check
// What the plan screen reads from the service. Nothing is kept here.

import { get, getAll, path, Refusal, request, send } from "../api.js";

/**
 * @typedef {Api["Solve"]} Solve
 * @typedef {{id: string, body: any, zone: string, kind: Api["Kind"], path: (...parts: string[]) => string}} Plant
 * @typedef {Omit<Served<Api["StepOperation"]>, "step"> & {step?: string, coat?: number}} Operation of any kind
 * @typedef {Omit<Api["JobshopSchedule"], "operations"> & {operations: Operation[], alternative?: number,
 *   alternatives?: Api["Alternative"][]}} Schedule of any kind
 * @typedef {{job: string, step: string | null}} Work what can be pinned: a step, a coat, or else a whole order
 * @typedef {Api["Bar"] & {work: Work[], pending?: boolean, stoppedBy?: string}} Bar
 *
 * @typedef {object} Plan
 * @property {Solve} solve
 * @property {number | null} alternative the point of a front that was asked for
 * @property {Omit<Api["Chart"], "bars"> & {bars: Bar[]}} chart
 * @property {Schedule} schedule
 * @property {Map<string, Schedule["jobs"][number]>} rows
 * @property {Map<string, Operation[]>} operations by order
 *
 * @typedef {Partial<Served<Api["RoutedJob"]>> & {id: string}} Order as it is stored, of any kind
 * @typedef {Partial<Omit<Served<Api["JobshopProblem"]>, "jobs">> & {jobs?: Order[]}} Problem of any kind
 *
 * @typedef {object} Records the plant at one moment
 * @property {string | null} revision changes with any write
 * @property {string | null} etag changes with whatever could change a plan
 * @property {Problem} problem
 * @property {{version: number, alternative: number, solve: Solve} | null} published
 * @property {Api["OrderRow"][]} ledger
 * @property {Api["Outlook"] | null} outlook
 * @property {string | null} outlookFault why a published plan has no outlook
 */

const HISTORY = 30; // of real plans, and of trials
const PAGE_SIZE = 100;
const LOOK_PATIENCE_MS = 15_000;

/** @param {Pick<Solve, "status"> | null | undefined} solve or advice */
export const isRunning = (solve) => solve?.status === "queued" || solve?.status === "running";

/** @param {Solve | null | undefined} solve */
export const isTrial = (solve) => !!solve && !solve.applied && (solve.extra_jobs.length > 0 || !!solve.changes);

/** @param {Solve} solve */
export const isRealPlan = (solve) => solve.has_schedule && !isTrial(solve);

/** @param {Solve} solve */
export const outlivedItsPlant = (solve) => solve.plant_etag === "deleted";

/**
 * The loads that had begun by the plan's start. It has only those of their orders that were still open.
 * @param {{schedule: {batches?: {machine: string, start: string, frozen: boolean}[]}, chart: {plan_start: string}}} plan
 */
export const begunLoads = ({ schedule, chart }) =>
  (schedule.batches ?? []).filter(({ frozen, start }) => frozen && Date.parse(start) < Date.parse(chart.plan_start));

/** @param {Operation} op */
export const stepOf = (op) => op.step ?? op.coat?.toString() ?? null;

/** @type {(op: Operation, bar: Pick<Api["Bar"], "machine" | "start" | "step">) => boolean} For a bar of its order. */
export const isDrawnAs = (op, { machine, start, step }) =>
  (op.machine ?? machine) === machine && op.start === start && (!step || !op.step || step === op.step);

/** @param {Pick<Api["Bar"], "type" | "start" | "end" | "step"> & {work: Work[]}} bar */
export const isBookingPoint = ({ type, start, end, step, work }) =>
  type === "run" && start === end && Boolean(step) && work.length === 0;

/**
 * Newest first. No number of trials or failures pushes the last real plan out.
 * @param {Plant} plant
 */
export async function readSolves(plant) {
  /** @type {Solve[]} */
  const found = [];
  let cursor = null;
  do {
    /** @type {Api["SolvePage"]} */
    const page = await get(path("solves"), { plant: plant.id, limit: PAGE_SIZE, cursor });
    found.push(...page.items.filter(({ kind }) => kind === plant.kind.kind));
    cursor = page.next;
  } while (cursor && !found.some(isRealPlan));
  const latest = [found.filter(isRealPlan), found.filter((solve) => !isRealPlan(solve))];
  const kept = new Set(latest.flatMap((solves) => solves.slice(0, HISTORY)));
  return found.filter((solve) => kept.has(solve));
}

/**
 * Two cheap requests that tell whether anything has been written or published.
 * @param {Plant} plant
 */
export async function readVersions(plant) {
  const options = { query: { limit: 1 }, patienceMs: LOOK_PATIENCE_MS };
  const [machines, plans] = await Promise.all([
    request("GET", plant.path("machines"), options),
    /** @type {Promise<Api["PlanPage"]>} */ (send("GET", plant.path("plans"), options)),
  ]);
  return { revision: machines.headers.get("ETag"), latest: plans.items.at(0) };
}

/**
 * The revision is read first, so a write that comes between the requests is noticed at the next look.
 * @param {Plant} plant
 * @returns {Promise<Records>}
 */
export async function readRecords(plant) {
  const { revision, latest } = await readVersions(plant);
  const [response, ledger, solve, outlook] = await Promise.all([
    request("GET", plant.path("problem")),
    getAll(plant.path("progress")),
    latest && get(path("solves", latest.solve)),
    latest && orRefusal(get(plant.path("outlook"))),
  ]);
  return {
    revision,
    etag: response.headers.get("ETag"),
    problem: await response.json(),
    ledger,
    published: latest ? { version: latest.version, alternative: latest.alternative ?? 0, solve } : null,
    outlook: outlook instanceof Refusal ? null : (outlook ?? null),
    outlookFault: outlook instanceof Refusal ? outlook.message : null,
  };
}

/**
 * What was asked for, or the service's refusal of it. That the service is away is still thrown.
 * @template T
 * @param {Promise<T>} asked
 * @returns {Promise<T | Refusal>}
 */
export function orRefusal(asked) {
  return asked.catch((error) => {
    if (error instanceof Refusal && !isOutage(error)) return error;
    throw error;
  });
}

/** @param {unknown} error */
export const isOutage = (error) => error instanceof Refusal && (Number(error.status) >= 500 || error.status === 429);

/**
 * @param {Solve} solve
 * @param {number | null} alternative
 * @returns {Promise<Plan>}
 */
export async function readPlan(solve, alternative) {
  const part = (/** @type {string} */ name) => get(path("solves", solve.id, name), { alternative });
  /** @type {[Api["Chart"], Schedule]} */
  const [chart, schedule] = await Promise.all([part("chart"), part("schedule")]);
  const operations = Map.groupBy(schedule.operations, ({ job }) => job);
  /** @param {Api["Bar"]} bar A load has an operation for each casting. */
  const workOf = (bar) =>
    bar.jobs.flatMap((job) => {
      const drawn = (operations.get(job) ?? []).filter((op) => !op.booking_point && isDrawnAs(op, bar));
      return [...new Set(drawn.map(stepOf))].map((step) => ({ job, step }));
    });
  const bars = chart.bars.map((bar) => ({ ...bar, on: bar.works_on, work: bar.type === "run" ? workOf(bar) : [] }));
  const rows = new Map(schedule.jobs.map((row) => [row.id, row]));
  return { solve, alternative, chart: { ...chart, bars }, schedule, rows, operations };
}

/** @type {(json: object) => Promise<Api["DryRun"]>} */
export const dryRun = (json) => send("POST", path("solves"), { json, query: { dry_run: true } });
