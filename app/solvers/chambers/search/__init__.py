"""The method `auto`, which `auto.py` wires together.

`construction` makes first plans with the kernels of `first_fit`, and `stages` then runs two searches on each thread.
The makespan is lowered by the ejection search of `makespan`, which alternates `load_changes` with `ejection`. Tardiness
and the tie-breakers are annealed: `chain` is the loop, and `moves` has its parts. There is no delta evaluation: a move
times all loads again, which costs little beside packing.
"""
