"""What calendars, crews and pins cost the extrusion search, and how near a short run comes to a long one.

python -m benchmarks.real_week [--jobs 140] [--seconds 10] [--threads 2] [--seed 0]
"""

import json
from importlib import resources

from benchmarks.cases.extrusion import generate, with_real_week
from benchmarks.scale import arguments, final_progress, options
from plantsched.app.engine.compiling import warm_up
from plantsched.app.planning.options import Options

SHORT_SECONDS, LONG_SECONDS, SHORT_RUNS = 5, 60, 5


def main() -> None:
    given = arguments(__doc__, jobs=140, seconds=10).parse_args()
    warm_up("extrusion")
    plain = generate(given.jobs, given.seed)
    runs = [final_progress(problem, options(given, "auto")) for problem in (plain, with_real_week(plain, given.seed))]
    without, under = (run.evaluations / run.elapsed_seconds for run in runs)
    print(f"{given.jobs} jobs: {without:,.0f} evaluations a second")
    print(f"with shifts, downtime, crews and pins: {under:,.0f}, or {under / without:.0%}", flush=True)

    demo = json.loads((resources.files("plantsched.app.shops.extrusion") / "demo.json").read_text(encoding="utf-8"))
    long = final_progress(demo, Options(time_limit_seconds=LONG_SECONDS, threads=given.threads, seed=given.seed)).best
    print(f"the demo plant in {LONG_SECONDS} s: {long:.2f}")
    for seed in range(given.seed, given.seed + SHORT_RUNS):
        short = final_progress(demo, Options(time_limit_seconds=SHORT_SECONDS, threads=given.threads, seed=seed)).best
        print(f"in {SHORT_SECONDS} s with seed {seed}: {short:.2f} ({short / long - 1:+.2%})", flush=True)


if __name__ == "__main__":
    main()
