"""A cost that no plan can beat, by Lagrangian relaxation.

`remaining` lists what is left to decide after the frozen work, for the exact model too. `relaxation` turns that into
arrays, `subgradient` searches for good prices in compiled code, and `lagrangian` chooses the periods and raises the
run's bound.
"""
