"""Annealing on independent lines: weeks in which no line ever waits for a die, a crew, a release or a shift.

That is weighted tardiness on parallel machines with sequence-dependent setups, and a line is just a list of jobs.
`arrays` holds the lists, `moves` changes and prices them, and `chain` is the Markov chain, which is about ten times as
quick as the general one.
"""
