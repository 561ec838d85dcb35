"""Lower bounds: `dual_feasible` counts the loads that a family needs, and `lower` lays them over the calendars."""
