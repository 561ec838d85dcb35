"""Batch ovens with soft due dates, as in burn-in testing.

`problem` and `schedule` are the documents, and `to_model` compiles a week. `classic` has the paper's methods,
on the arrays of `solvers/loads`.
"""
