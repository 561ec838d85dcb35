"""The method `exact`, in CP-SAT.

`method` is the entry. `model` forms and times the loads, and `placement` says where the castings of each one stand.
"""
