"""One paint line: coats, drying time, and colour changes against inventory (Le Hesran et al., 2020).

A solve answers with a Pareto front. `rules` checks each plan, `alternatives` chooses and labels the points that are
served, and `drawing` plots them. `timing` turns an order of coats into times, for the methods in `search`, `exact` and
`classic`.
"""
