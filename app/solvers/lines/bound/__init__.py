"""A cost that no plan can beat, by Lagrangian relaxation.

`remaining` lists what is left to decide after the frozen work.

The first bound is quick. `relaxation` turns the week into arrays, `subgradient` searches for good prices in compiled
code, and `lagrangian` chooses the periods and raises the run's bound.

The second is stronger. `grids` lays the week out in cells, `paths` finds each machine's best path through them,
`decomposition` prices what ties the machines together, `ascent` improves those prices, and `by_paths` runs it all.
"""
