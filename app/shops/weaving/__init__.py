"""Lot sizing on looms of different speeds and widths, after Santos, Brojo and Vilarinho (2012).

A plan gives each loom a queue of subjobs, a subjob being some pieces of one job. `timing` turns queues into lots and
times, for the methods in `search`, `exact` and `classic`. `rules` checks the result, and `bound` says how good any plan
could be.
"""
