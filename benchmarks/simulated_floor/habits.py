"""How untidy the simulated factory is. A number is a chance from 0 to 1 unless its name gives a unit."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Habits:
    # Of each run.
    pace_spread: float = 0.3  # it takes up to this share more or less than its standard time
    overlap: float = 0.35  # it starts on the first pieces of the step before
    pause: float = 0.15
    short_finish: float = 0.1
    scrap: float = 0.2
    rework: float = 0.08
    early_start_hours: float = 2  # how far ahead of the plan it may begin
    hours_between_counts: float = 4

    # Of each machine, each day.
    breakdown: float = 0.12

    # Of each operator and each open receipt, each day, in a plant that has them.
    absence: float = 0.25
    late_receipt: float = 0.4

    # Of each scan.
    setup_scanned: float = 0.6
    pause_scanned: float = 0.6  # else the operator only gives a count, and goes on to the next job
    finish_counted: float = 0.6  # a finish that made all it should may give no count
    missed_scan: float = 0.08
    late_scan: float = 0.12
    doubled_scan: float = 0.1

    # Of each morning.
    wrong_scan: float = 0.5
    quantity_change: float = 0.6
    rate_change: float = 0.3
    routing_change: float = 0.3
    hold: float = 0.15
    cancellation: float = 0.1
    write_back: float = 0.3  # a program reads the orders and stores them again

    # Of each finished order, each morning.
    leaves_export: float = 0.4
    id_used_again: float = 0.3

    # Keep to what release 0.2.0 understands: no setup or pause events, no scrap, and no look at `/progress`.
    old_events_only: bool = False
