"""Tabu search on the critical path: a specialist for the makespan of a shop with only machines and routings.

`scope` says which models those are. `encoding` makes the disjunctive `graph` of one, with its heads and tails.
`neighbourhood` chooses each move, `walk` is the compiled loop, and `search` divides the budget.
"""
