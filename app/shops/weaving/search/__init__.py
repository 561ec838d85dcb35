"""The `auto` method.

`construction` builds first plans. `auto` improves them by annealing a `chain`, which draws from `moves` and
`retouching` and prices by `delta`. `repair` looks for a first plan that misses no deadline, and `sharing` lets the
threads cool one plan together.
"""
