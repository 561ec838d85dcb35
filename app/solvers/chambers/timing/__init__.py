"""Times and prices a plan of packed loads.

`arrays` holds the week and a plan as record arrays, and `decoder` starts each load as soon as it can. `ranking`
compares plans for the incumbent, and `operations` writes the best one out.
"""
