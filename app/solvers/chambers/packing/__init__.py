"""Packs the castings of one load into a chamber.

`spaces` keeps track of the empty room, and `packer` chooses where in it each casting goes.
"""
