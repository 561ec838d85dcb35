"""Lower bounds.

`setups` counts the setups that no plan avoids, and `relaxation` quickly bounds weaving and lateness. `decomposition`,
with its `campaigns`, bounds all three together and more closely. `total` adds the cost of the frozen work, and reports
to the run. `overload` proves by counting that deadlines and pins conflict.
"""
