"""Orders with routings: the flexible job shop, with calendars, changeovers, tools, crews and loads.

`shop` is the kind as the engine sees it. `problem` and `schedule` are its documents, and `routing` works out from a
problem how long each step takes where, and what it follows. `rules` is the checker, with `changeovers` for that rule.
`faults` refuses a week that cannot be planned, and `reasons` explains a schedule. None of these loads numba or
OR-Tools.

The rest makes plans: `timing` gives times to an order of steps, `classic` has the dispatch rules, `search` is `auto`,
`exact` is CP-SAT, and `bound` is the lower bound. Timing is written twice: `timing.timeline` is plain Python, so that a
first plan waits for no compiler, and `timing.decoder` is compiled and times only what a move changes.
"""
