"""What the solvers `loads` and `chambers` share: both plan orders of one task in heated loads.

`jobs` says what is left of each order, and `changeovers` and `prices` put the machines' tables into arrays. Kernels get
open time from `calendars`, a job's machines from `choices` and its earlier places from `places`. `rounds` has the
temperatures with which both mend a plan, and go on from an earlier one.
"""
