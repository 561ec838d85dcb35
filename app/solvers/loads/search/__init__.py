"""The method `auto`, which `auto.py` wires together.

`construction` makes first plans, and `stages` anneals them for the objective and then for each tie-breaker. For each
round, `linking` turns a plan into a `linked_plan`. `chain` is the loop: `moves` edits that plan, and `delta` prices
what each edit disturbs. In a week of large orders, `sequence` first anneals the order of whole jobs.
"""
