"""The method `exact`, and the proofs of `auto`: the week as a CP-SAT model, under every rule.

`model` has the variables and constraints, with `open_time` for calendars, and `objective` has what is minimised.
`horizon` limits how far ahead the model looks. `solver` runs it, and `conflicts` explains a week that has no plan.
"""
