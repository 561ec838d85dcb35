"""Constraint programming on the model, by OR-Tools' CP-SAT: the method `exact`, and the proofs of `auto`.

`outline` lists what is left to decide, and `horizon` how far ahead and how finely to look. `variables` has the
unknowns. Each family of constraints is one function, in `tasks`, `trips`, `loads`, `chambers`, `setups`, `machines`,
`tools`, `setters`, `operators`, `transfers` or `materials`, with `open_time` and `spells` for calendars and `marks` for
transfer lots. `formulation` lists them all, and `objective` prices a solution. `solver` looks for better plans and
raises the bound. `conflicts` and `overload` prove that hard dates cannot hold, and name them.

A formulation has to hold every plan that the checker passes, or else say that it `is_restricted`: only then are its
bounds and proofs true. It may hold more, since the checker sees each solution before that is offered.
"""
