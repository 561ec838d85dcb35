"""What ovens and furnaces share: jobs go in and come out together, as a load.

`shop` is the base of both kinds, `schedule` has the operation and the batch, and `rules` checks the rules on loads.
`units` says what is left to plan of an order for several units. `timing` says in plain Python when a load can run, and
`calendars` says the same for kernels; `places` tells kernels where jobs were before. Only those two load numba.
`naming` numbers the loads of a plan.
"""
