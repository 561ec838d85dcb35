"""Proofs of the whole front.

`method` is the `exact` method. It tries the dynamic programme in `dynamic`, and then the CP-SAT model in `model`.
`auto` and the search for conflicting dates use these two as well.
"""
