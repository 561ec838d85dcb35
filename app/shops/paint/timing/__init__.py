"""From a week to times.

`backlog` lists the coats that are still to plan, in plain Python. `arrays` lays them out for compiled code, `decoder`
times and prices an order of them, and `operations` writes a timed order out.
"""
