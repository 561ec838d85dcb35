"""The solver `loads`: orders of one task, in heated loads whose sizes add up. It calls the machines ovens.

`timing` holds a plan in arrays, `search` anneals it, `exact` has the proofs and `bound` the lower bound.
"""
