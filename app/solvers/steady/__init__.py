"""A replan that weighs disturbance: it minimises the objective plus a price for each step that moves.

`search` has the stages, which are the same for every model. They anneal with a `Walker`: that of `on_lines` for the
models of the lines' specialist, and one of `on_tasks` for all others. `scope` says which, and loads no compiled code.
"""
