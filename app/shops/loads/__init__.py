"""What ovens and furnaces share: jobs go in and come out together, as a load.

`shop` is the base of both kinds, `schedule` has the operation and the batch, and `rules` checks the rules on loads.
`timing` says in plain Python when a load can run, and `calendars` says the same for kernels: only it loads numba.
`naming` numbers the loads of a plan.
"""
