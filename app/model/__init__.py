"""The one model under extrusion, ovens, furnaces and routings. Nothing here knows a kind, or loads a solver.

A kind compiles its week into a `model.Model`: `tasks` that make `demands` on resources. A machine has one of the rules
in `changeovers` and, if it runs loads, a test of what fits together, from `loads` or `chambers`.

`features` names what a model uses, and by that it gets its solver.

The rest is written once, on the model. `checker` holds a plan to the rules and prices it. `timeline` times work in
plain Python, for the outlook in `retiming` and for `dispatching`, which makes the `first_plan`; `feeding` times
their transfer lots. `heads` says how soon work could be done at best, and by that `faults` and `pin_faults` refuse what
cannot be planned. `reasons` says why an order is late, from the `waits` that each rule causes.
"""
