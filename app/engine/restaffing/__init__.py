"""Gives frozen, begun and reported work its people in a replan, and the times that follow from them.

`runs` says what each piece of that work wants, `sweep` goes through time and lets `seating` share the people out at
each moment, and `applying` writes the outcome back. `idle_people` finds those whom slipped work leaves free.
"""
