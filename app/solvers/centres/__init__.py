"""The search of a whole plant in which some work centres are what a specialist plans: lines, ovens or furnaces.

It is a shifting bottleneck procedure (Adams, Balas and Zawack, 1988). A specialist plans such a centre `alone`, between
`dates` that are taken from the plant's best plan. The other steps are fitted `around` its answer, and the general or
the serial search anneals the whole from there. `search` has the stages, and `scope` finds the centres.
"""
