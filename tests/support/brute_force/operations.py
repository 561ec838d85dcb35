"""A plan of the brute force, as a checker takes it."""

from collections import Counter


def operations(plant, hours, spans):
    """From each hour's moves, and the `spans` of the work that needs no machine."""
    found = {
        index: {"machine": next(iter(work.own.get("hours", [None]))), "start_hours": start, "end_hours": end}
        for index, (start, end) in spans.items()
        if not (work := plant.work[index]).hours
    }
    for at, moves in enumerate(hours):
        for machine, move in zip(plant.machines, moves, strict=True):
            for index in move.busy.work if move.doing else ():
                _note(found.setdefault(index, {"machine": machine}), move, at)
    filled, shares = Counter(), {}
    for index, op in found.items():
        work = plant.work[index]
        op |= {"job": work.job["id"]} | ({"step": work.own["id"]} if work.own is not work.job else {})
        op |= {"booking_point": True} if op["machine"] and not work.hours else {}
        op |= {"lot": str(work.lot)} if work.lot else {}
        if work.hours and plant.runs_loads(op["machine"]):
            op["batch"] = f"{op['machine']}-{op['start_hours']}"
        if "weight_kg" in work.own:
            op |= {"position_mm": [filled[op["batch"]], 0, 0], "turned": False}
            filled[op["batch"]] += work.own["length_mm"]
        elif work.is_unit:
            share = shares.setdefault((op["job"], op.get("step"), op["batch"]), op)
            share["quantity"] = share.get("quantity", 0) + 1
    return [op for index, op in found.items() if not plant.work[index].is_unit or {"quantity", "turned"} & op.keys()]


def _note(op, move, at):
    prefix = "setup_" * (move.doing == "setup")
    op.setdefault(f"{prefix}start_hours", at)
    op[f"{prefix}end_hours"] = at + 1
    op |= {"co_machine": move.busy.second} if move.busy.second else {}
    for crew, people in move.takes:
        row = {"crew": crew, "operators": people, "start_hours": at, "end_hours": at + 1}
        op |= {"setup_crew": crew} if prefix else {"staffing": [*op.get("staffing", ()), row]}
