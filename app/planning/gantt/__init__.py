"""The Gantt chart that a planner prints, for any kind of shop."""

from plantsched.app.planning.gantt.sheet import draw_gantt

__all__ = ["draw_gantt"]
