"""Parallel extrusion lines with dies, co-extruders and changeovers, after Boctor, Zaatour and Renaud (2024).

`shop` is the kind as the engine sees it. `problem`, `parameters` and `schedule` are its documents, and `state` is what
the lines and dies hold when a plan starts. `rules` is the checker, with `changeovers` and `crews` for those two rules.
`terms` has each line's rules, run times, prices and crews, and `retiming` times a given order again for the outlook.
`faults` refuses a week that cannot be planned, and `reasons` explains a schedule. None of these loads numba or
OR-Tools.

The folders make plans: `timing` gives times to an order of jobs, `search` is `auto`, `classic` has the paper's methods,
`exact` is CP-SAT, and `bound` is the lower bound. A changeover rule is written three times, independently: in
`changeovers.line_tasks` for the checker, in `timing.job_times.line_seconds` for the searches, and in
`bound.remaining.MachineVisits` for the bound and CP-SAT.
"""
