"""CP-SAT under every rule. `horizon` bounds its times, `open_time` has its calendars, and `solver` runs the `model`."""
