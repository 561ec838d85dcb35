"""The method `auto`: simulated annealing, within a memetic algorithm where the budget allows one.

`auto` wires the parts together and divides the budget. `construction` makes the first plans. `chain` is the Markov
chain for the shared annealing driver: it draws from `moves` as often as `move_weights` says, prices each move by
`delta`, and minimises what `goals` gives it. `independent` is a quicker chain for weeks in which no line waits for
another, and `rolling` sweeps through large weeks. `breeding` makes children for the shared population.
"""
