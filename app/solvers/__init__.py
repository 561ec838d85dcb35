"""Searches and exact methods, each in a folder named for its algorithm. They work on the model, and know no kind.

`annealing` is the general search, which accepts every model. It works on the task lists of `decoding`, and starts from
the dispatch rule that `tuning` finds. `cpsat` is the exact method. The specialists are `tabu` with `smoothing` for a
plain makespan, `lines` for parallel lines, and `loads` and `chambers`, which share `batching`. `shops.solvers` chooses
among them.
"""
