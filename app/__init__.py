"""The plantsched service. Programs import the `plantsched` package; the modules here are internal."""
