"""The method `auto`, which `auto.py` wires together.

`construction` makes first plans, and `stages` anneals them for the objective and then for each tie-breaker. `chain` is
the annealing loop: `moves` edits a `linked_plan`, and `delta` prices what each edit disturbs.
"""
