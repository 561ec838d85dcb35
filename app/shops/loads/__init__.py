"""What ovens and furnaces share: jobs go in and come out together, as a load.

`shop` is the base of both kinds, `problem` and `schedule` have their common fields, and `rules` checks the rules on
loads; `faults` refuses what cannot be planned. `units` says what is left to plan of an order for several units,
`changeovers` and `prices` put the plant's tables into arrays, and `naming` numbers the loads of a plan. `timing` says
when a load can run; `construction` makes first plans with it, and `retiming` the outlook. None of these loads a solver.

Kernels get times from `calendars`, a job's machines from `choices` and its earlier places from `places`. `modelling`
has the common parts of the CP-SAT models, and `conflicts` proves with `packing_bounds` that deadlines cannot hold.
`rounds` has the temperatures that both searches use to mend a plan and to go on from an earlier one.
"""
