"""The constraints on outside work that is counted in the plant's days."""

from plantsched.app.solvers.cpsat.variables import Variables


def trips_keep_to_the_plants_days(variables: Variables) -> None:
    """Goods leave while the plant is open, are worked on during its days, and are back once it is open after that."""
    cp, open_time, week = variables.cp, variables.open_time, variables.model.week
    for unit in (unit for unit in variables.units if unit.task.outside_days is not None):
        variables.stop_if_asked()
        at_the_gate = open_time.open_or_closing(week.plant_open, unit.latest)
        done, must_wait = variables.up_to(unit.latest), variables.flag()
        cp.add_linear_expression_in_domain(unit.start, at_the_gate)
        cp.add_linear_expression_in_domain(unit.end, at_the_gate)
        cp.add_linear_expression_in_domain(done, open_time.moments(week.plant_days, unit.latest, open_before=1))
        worked = open_time.between(week.plant_days, unit.start, done, unit.latest)
        cp.add(worked == unit.task.seconds[None] // variables.step)
        cp.add(unit.end >= done)
        cp.add(unit.end == done).only_enforce_if(~must_wait)
        cp.add_linear_expression_in_domain(done, at_the_gate.complement()).only_enforce_if(must_wait)
        cp.add(open_time.between(week.plant_open, done, unit.end, unit.latest) == 0)
