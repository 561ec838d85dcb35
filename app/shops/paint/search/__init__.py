"""The `auto` method, and the start that all methods share.

`dates` finds an order that meets the due dates, or else has `conflicts` prove that there is none. `construction` and
`balancing` build first orders, and `front` keeps the best for each count of colour changes. `auto` improves them by
annealing a `chain`, which draws from `moves` and prices by `delta`.
"""
