"""The objectives and KPIs that kinds share, in a planner's words. The page, the workbook and the command show these."""

from typing import NamedTuple


class Figure(NamedTuple):
    label: str
    unit: str = ""  # `%` for a share of 1


SHARED_FIGURES = {
    "weighted_tardiness": Figure("Hours late × priority", "h"),
    "cost": Figure("Total cost"),
    "makespan": Figure("Time to finish", "h"),
    "makespan_hours": Figure("Time to finish", "h"),
    "late_jobs": Figure("Late orders"),
    "late_hours": Figure("Hours late", "h"),
    "setup_hours": Figure("Changeovers", "h"),
}
