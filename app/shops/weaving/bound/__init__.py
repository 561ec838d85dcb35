"""Lower bounds.

`setups` counts the setups that no plan avoids, and `relaxation` bounds weaving and lateness. `total` adds them to the
cost of the frozen work, and reports the sum to the run.
"""
