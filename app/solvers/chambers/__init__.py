"""The solver `chambers`: orders of one task, in heated loads that are packed in three dimensions.

It calls the units castings and the machines furnaces, and takes all castings of a family to need the same time.
`timing` holds a plan in arrays, `packing` places the castings of one load, `search` improves the plan, and `bound` is
the lower bound.
"""
