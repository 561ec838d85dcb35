"""Turns an order of jobs into timed loads.

`arrays` holds the week and a plan as record arrays, and `decoder` is first fit. `ranking` compares plans for the
incumbent.
"""
