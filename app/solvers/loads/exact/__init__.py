"""Proofs, for the methods `exact` and `auto`.

Two of them reach further than `solvers/cpsat` on the weeks that they accept. `arcflow` is a far stronger model of the
makespan, on the `graphs`, for weeks in which the order of loads does not matter. `subsets` solves small weeks by
dynamic programming. Only `graphs` loads no solver.
"""
