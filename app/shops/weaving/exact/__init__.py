"""Proofs of the optimum of a small problem.

`dynamic` is the dynamic programme, and `proof` runs it ever wider. The `exact` method is the search of `auto` with all
of its budget open to that proof. `conflicts` proves that deadlines and pins cannot all be kept.
"""
