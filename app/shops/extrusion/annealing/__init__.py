"""The local search behind `auto`."""
