// What the plan screen shows. Its parts read this, and draw themselves again on the events that they name:
// `solve` (status or progress), `plan` (another schedule), `changes` (to the plant or its published plan)
// and `selection`.

import { get, path, Refusal, request, send } from "../api.js";
import { MINUTE, momentOf, wallAt, wallOf, wallOfMoment } from "../clock.js";
import { go, remember } from "../route.js";
import { changesSince, UNCHANGED } from "./changes.js";

const POLL_SECONDS = 0.4;
const RETRY_MS = 2_000;
const HISTORY = 30;
const OUTLOOK_LASTS_MS = 5 * MINUTE; // it also changes as time passes with no report

export const isRunning = (solve) => solve?.status === "queued" || solve?.status === "running";
export const isTrial = (solve) =>
  Boolean(solve) && !solve.applied && (solve.extra_jobs.length > 0 || Boolean(solve.changes));

export class Planning extends EventTarget {
  solves = []; // the plant's latest, newest first
  solve = null; // the one being followed
  plan = null; // the schedule on show: an earlier solve's, until this one has its own
  problem = null; // the plant as it is stored now
  etag = null; // of that problem
  published = null; // the published plan's version, with the `start` of its solve
  outlook = null;
  changes = UNCHANGED;
  selection = null; // `{job}`, `{bar}` or both
  trail = []; // the followed solve's cost, at each look
  chosenPoints = new Map(); // by solve, the alternative that the planner picked
  offline = false;
  choices = { start: null, keep: "0", seconds: 10, colors: "", lanes: "machines" }; // with no `start`, it is now
  #turn = 0;
  #checkedAt = 0;

  /** Without a plant, it shows one solve and changes nothing. */
  constructor(plant, signal) {
    super();
    Object.assign(this, { plant, signal });
    Object.assign(this.choices, JSON.parse(sessionStorage.getItem(this.#choicesName)));
  }

  get #choicesName() {
    return `plantsched.choices.${this.plant?.id}`;
  }

  /** A choice lasts as long as the browser's tab. */
  choose(choices) {
    sessionStorage.setItem(this.#choicesName, JSON.stringify(Object.assign(this.choices, choices)));
    this.tell("choices");
  }

  on(events, listener) {
    for (const event of events.split(" ")) this.addEventListener(event, listener, { signal: this.signal });
    listener();
  }

  tell(event) {
    this.dispatchEvent(new Event(event));
  }

  async #readPlant() {
    const listed = get(path("solves"), { plant: this.plant.id, limit: HISTORY });
    const [{ items }] = await Promise.all([listed, this.#readProblem(), this.#readPublished()]);
    this.solves = items.filter(({ kind }) => kind === this.plant.kind.kind);
  }

  async #readProblem() {
    const response = await request("GET", this.plant.path("problem"));
    [this.problem, this.etag] = [await response.json(), response.headers.get("ETag")];
  }

  async #latestPublished() {
    return (await get(this.plant.path("plans"), { limit: 1 })).items[0];
  }

  async #readPublished() {
    const latest = await this.#latestPublished();
    if (latest?.version === this.published?.version) return;
    this.published = latest ? { ...latest, start: (await get(path("solves", latest.solve))).start } : null;
  }

  /** A fault of the plant leaves it without an outlook. Replanning names that fault. */
  async #readOutlook() {
    const asked = this.published && get(this.plant.path("outlook"));
    this.outlook = await Promise.resolve(asked).catch((error) => {
      if (!(error instanceof Refusal)) throw error;
      return null;
    });
  }

  /** A cheap look for what an ERP, a colleague or the floor has changed. */
  async watch() {
    if (!this.plant || isRunning(this.solve)) return;
    const anyWrite = request("GET", this.plant.path("machines"), { query: { limit: 1 } });
    const [{ headers }, latest] = await Promise.all([anyWrite, this.#latestPublished()]);
    const isOld = this.outlook && Date.now() - this.#checkedAt > OUTLOOK_LASTS_MS;
    if (isOld || headers.get("ETag") !== this.etag || latest?.version !== this.published?.version)
      await this.checkChanges();
  }

  async open({ solve: id, alternative: point }) {
    const alternative = point ? Number(point) : null;
    if (this.plant) await this.#readPlant();
    const solve = id ? await get(path("solves", id)) : this.solves.find((each) => !isTrial(each));
    const shown = solve?.has_schedule ? solve : this.solves.find((each) => each.has_schedule && !isTrial(each));
    if (shown) this.plan = await fetchPlan(shown, shown === solve ? alternative : null);
    this.solve = solve ?? null;
    if (solve) this.chosenPoints.set(solve.id, alternative);
    if (solve) this.follow(solve, alternative);
  }

  /** Shows a solve, and keeps up with it until it ends or another is followed. */
  async follow(solve, alternative = null) {
    const turn = ++this.#turn;
    const wanted = () => turn === this.#turn && !this.signal.aborted;
    this.trail = [];
    for (let state = solve; wanted(); ) {
      try {
        const plan = state.has_schedule && this.#isBehind(state, alternative) && (await fetchPlan(state, alternative));
        if (!wanted()) return;
        this.#present(state, plan);
        if (!isRunning(state)) return await this.checkChanges();
        // A large chart is not drawn again more often than the service and the browser can afford.
        const wait = Math.min(3, POLL_SECONDS + (this.plan?.chart.bars.length ?? 0) / 1_000);
        state = await get(path("solves", solve.id), { wait });
      } catch (error) {
        if (!(error.status >= 500 || error.status === 429) || !isRunning(state)) throw error;
        this.offline = true;
        this.tell("solve");
        await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
      }
    }
  }

  /** A new `plan` arrives together with its solve, so that an ended solve never shows an unfinished plan. */
  #present(solve, plan) {
    if (solve.progress.best !== null) this.trail.push(solve.progress.best);
    this.solve = solve;
    this.offline = false;
    this.solves = [solve, ...this.solves.filter(({ id }) => id !== solve.id)];
    this.solves.sort((a, b) => Date.parse(b.created_at) - Date.parse(a.created_at));
    if (plan) {
      this.plan = plan;
      this.chosenPoints.set(solve.id, plan.alternative);
      this.changes = UNCHANGED;
      this.selection = plan.rows.has(this.selection?.job) ? { job: this.selection.job } : null;
    }
    this.tell("solve");
    if (plan) this.tell("plan");
  }

  #isBehind(solve, alternative) {
    const shown = this.plan?.solve;
    if (shown?.id !== solve.id || this.plan.alternative !== alternative) return true;
    return (
      shown.status !== solve.status || shown.applied !== solve.applied || shown.progress.best !== solve.progress.best
    );
  }

  /** Goes to a solve that the planner chose. Only then does the address name it; else it opens the newest. */
  show(solve, alternative = this.chosenPoints.get(solve.id)) {
    remember({ plant: this.plant?.id, solve: solve.id, alternative });
    return this.follow(solve, alternative);
  }

  async leaveTrial() {
    const { previous } = this.plan.solve;
    const real = previous ? await get(path("solves", previous)) : this.solves.find((each) => !isTrial(each));
    return real ? this.show(real) : go({ plant: this.plant.id });
  }

  async checkChanges() {
    const { plan } = this;
    if (!this.plant) return this.tell("changes");
    this.#checkedAt = Date.now();
    await Promise.all([this.#readProblem(), this.#readPublished().then(() => this.#readOutlook())]);
    const changes = plan ? await changesSince(this) : this.changes;
    if (plan !== this.plan) return;
    this.changes = changes;
    this.tell("changes");
  }

  get name() {
    return this.plant?.id ?? this.solve.kind;
  }

  get showsPublished() {
    const { published, plan } = this;
    return (
      Boolean(published) &&
      published.solve === plan?.solve.id &&
      published.alternative === (plan.schedule.alternative ?? 0)
    );
  }

  /** A wall time. A plant may fix it in `meta.plan_start`, and reports that are dated later move it on. */
  get now() {
    const { zone, body } = this.plant;
    const now = wallOfMoment(String(body.meta?.plan_start), zone) || wallAt(Date.now(), zone);
    return Math.max(now - (now % MINUTE), this.outlook ? wallOf(this.outlook.at) : 0);
  }

  /** Whether pins can be set on the plan on show. */
  get editable() {
    return Boolean(this.plant) && !isRunning(this.solve) && !isTrial(this.plan?.solve);
  }

  select(selection) {
    this.selection = selection;
    this.tell("selection");
  }

  /** The next plan's start: now, unless the plant or the plan on show says later. */
  get start() {
    return this.choices.start ?? Math.max(this.now, this.plan ? wallOf(this.plan.solve.start) : 0);
  }

  /** What the next plan follows on from. The floor has not been working to a plan that was only tried out. */
  get #previous() {
    const { plan, published, start } = this;
    const shown = plan && { solve: plan.solve.id, alternative: plan.alternative, start: plan.solve.start };
    return published && !(shown && wallOf(shown.start) === start) ? published : shown;
  }

  /** The fields of a request that say when the next plan starts, and what it keeps of the one before. */
  get replanning() {
    const previous = this.#previous;
    const fields = {
      start: momentOf(this.start, this.plant.zone),
      skip_unplannable: this.plan?.schedule.unplanned?.length > 0,
    };
    if (!previous || this.choices.keep === "nothing" || this.start < wallOf(previous.start)) return fields;
    const kept = {
      previous: previous.solve,
      previous_alternative: previous.alternative,
      freeze_hours: Number(this.choices.keep),
    };
    // The same reading of the clock can be two instants, so the previous start is sent as it was written.
    return { ...fields, ...kept, ...(this.start === wallOf(previous.start) && { start: previous.start }) };
  }

  async submit(more = {}) {
    const options = { time_limit_seconds: this.choices.seconds };
    const json = { plant: this.plant.id, ...this.replanning, options, ...more };
    const solve = await send("POST", path("solves"), { json });
    remember({ plant: this.plant.id });
    this.follow(solve);
  }

  /** Stores what a solve only tried, and goes to its plan. */
  async apply(solve) {
    await this.show(await send("POST", path("solves", solve, "apply")));
  }

  async stop() {
    await send("POST", path("solves", this.solve.id, "cancel"));
  }

  /** The address and query of a part of the plan on show. */
  address(part) {
    return [path("solves", this.plan.solve.id, ...part.split("/")), { alternative: this.plan.alternative }];
  }
}

async function fetchPlan(solve, alternative = null) {
  const parts = ["chart", "schedule"].map((part) => get(path("solves", solve.id, part), { alternative }));
  const [chart, schedule] = await Promise.all(parts);
  return { solve, alternative, chart, schedule, rows: new Map(schedule.jobs.map((row) => [row.id, row])) };
}
