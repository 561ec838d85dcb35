"""Parallel extrusion lines with dies, co-extruders and changeovers, after Boctor, Zaatour and Renaud (2024).

`shop` is the kind as the engine sees it. `problem`, `parameters` and `schedule` are its documents, `state` is what the
lines and dies hold when a plan starts, and `to_model` compiles a week. None of these loads numba or OR-Tools.

`classic` has the paper's methods, on the arrays of `solvers/lines`.
"""
