"""Each order's chance of being on time, and an end that holds nine times in ten.

It is a Monte Carlo simulation. `runs.py` reads the outlook's order of work, and `replay.py` times it again in many
samples at once, each with other run times. Every array of times has one entry for each sample.
"""
