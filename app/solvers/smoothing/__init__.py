"""Annealing on a smoothed makespan: a specialist for the models of the tabu search, when they are large or flexible.

A large shop has many paths that are nearly critical, and shortening the longest alone gains next to nothing. So the
makespan is replaced by its log-sum-exp smoothing over all paths of the disjunctive graph. Each path weighs
`exp(length / blur)`, and the search lowers the sum of those weights. The less the blur, the more the longest counts.

Sums over paths pass along the graph as heads and tails do, with a sum for each maximum and a product for each sum. A
sweep takes the tasks in order of time, so at its front the heads are new and the tails still hold. Every path crosses
that front once, which prices a move there exactly, in constant time. The next sweep runs the other way.

`network` holds the graph, `moves` what is tried at the front, `sweeps` the loop, and `chain` one thread's state.
"""
