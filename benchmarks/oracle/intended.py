"""The differences from 0.2.0 that are meant. Each is named as narrowly as it can be, so that it hides no other."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import get_args
from unittest.mock import patch

from benchmarks.oracle.answers import Document
from benchmarks.oracle.comparing import Comparison, Value, compare, rules_in, said_of
from benchmarks.oracle.witnesses import crews_suffice, no_plan_ends_sooner, no_plan_keeps_the_dates_of
from plantsched.app.model import changeovers
from plantsched.app.model.changeovers import FamilyRule
from plantsched.app.planning.clock import HOUR
from plantsched.app.planning.time_spent import Cause
from plantsched.app.shops.jobshop import to_model

_NEW_WARNINGS = (
    "goes on in time that has been opened",
    "which no product, order or machine has",
    "this work was assumed to have run, but is on hold",
)
_NEW_CLAUSES = re.compile(
    r", and closed time takes [\d.]+ \w+|, and for \w+ to join its load| after the work that is under way or frozen"
    r"|its own (?=work that is under way)"
)
_OLD_WORDS = {  # for today's
    r"with the plant to itself it would be at least (.*) late": r"\1 of the delay could not be avoided",
    r" \([\w ]+ (?:idle|not in use) for [\d.]+ \w+ of that time\)|(?<= has) before it| from its release": "",
    r"(?<=which is away) (?:from [\w :-]+ )?until [\w -]+:\d\d": "",
    r"before the plan starts it on": "for",
    r"(\w+) and \w+ are both open": r"\1 is open",
    r"just as this plan starts": "before this plan starts",
}
_PLAINER = re.compile(
    "it runs .*from .* until|its steps run without a wait|max_early_hours lets it|its load waits for|which makes it at"
)
_BETWEEN_LOADS = "`*` holds between a routing's loads of one family, as the manual said and as it does in ovens"
_PACES = ("efficiency", "capacity", "max_weight_kg", "length_mm", "width_mm", "height_mm")  # fields of a machine
_SOLVED = ("proof", "proof messages", "bound", "first plan")
_FITTED_WHEN_FREE = "a named crew fits a die last, and only once it is free"
_by_the_old_rule: dict[tuple[str, int, str], list[tuple[Comparison, Value]]] = {}  # unexplained, by case and `solves`


def intended_change(case: Document, comparison: Comparison, value: Value) -> str | None:
    return _change_besides_rules(case, comparison, value) or _changed_rule(case, comparison)


def _change_besides_rules(case: Document, comparison: Comparison, value: Value) -> str | None:
    if comparison.category == "why" and value.path.endswith("/sentence"):
        value = value._replace(today=_NEW_CLAUSES.sub("", value.today))
        if value.today == value.release:
            return "a sentence also names closed time, the rest of a load, and frozen work"
        for new, old in _OLD_WORDS.items():
            value = value._replace(today=re.sub(new, old, value.today))
        without_seconds = re.sub(r"; 0\.\d+ min of the delay could not be avoided", "", value.release)
        if value.today in (value.release, without_seconds) or _PLAINER.search(value.today):
            return "a sentence claims only what the plan shows"
    return next((change for change, explains in _CHANGES.items() if explains(case, comparison, value)), None)


def _changed_rule(case: Document, comparison: Comparison) -> str | None:
    """A rule that has changed explains a case if, with the release's rule, it has no difference that is not meant."""
    problem, in_seconds = case["problem"], changeovers._in_seconds
    if case["kind"] == "jobshop" and any("capacity" in machine for machine in problem["machines"]):
        change, old = _BETWEEN_LOADS, patch.object(to_model, "FamilyRule", lambda table, also_alike: FamilyRule(table))
    elif case["kind"] == "extrusion" and problem.get("crews"):
        change = _FITTED_WHEN_FREE
        old = patch.object(changeovers, "_in_seconds", lambda minutes, fitting: in_seconds(minutes, None))
    else:
        return None
    solves = "all" if comparison.category in _SOLVED else "none"
    if (key := (case["kind"], case["seed"], solves)) not in _by_the_old_rule:
        with old:
            others = [(one, other) for one in compare(case, solves) for other in one.differences()]
            _by_the_old_rule[key] = [found for found in others if not _change_besides_rules(case, *found)]
    return None if _by_the_old_rule[key] else change


def _warns_of_more(case: Document, comparison: Comparison, value: Value) -> bool:
    if (comparison.category, value.path) != ("schedule", "/warnings"):
        return False
    others = [line for line in value.today.splitlines() if not any(words in line for words in _NEW_WARNINGS)]
    names = r"step \w+ of (?=job)|(?<=pauses while ).*(?=, and ends)|(?<=again: ).* is now \w+(?= during its work)"
    today, release = ([re.sub(names, "", line) for line in lines] for lines in (others, value.release.splitlines()))
    return today == release


def _counts_unattended_hours(case: Document, comparison: Comparison, value: Value) -> bool:
    if comparison.category != "schedule" or not (row := re.fullmatch(r"/load/(\d+)/open_hours", value.path)):
        return False
    name = comparison.release["load"][int(row[1])]["machine"]
    machine = next(machine for machine in case["problem"]["machines"] if machine["id"] == name)
    return ("capacity" in machine or "max_weight_kg" in machine) and value.today > value.release


def _names_a_pinned_step(case: Document, comparison: Comparison, value: Value) -> bool:
    """The wait for a pinned start counts under `release`, not `machine`, and the sentence names the pin."""
    found = re.fullmatch(r"/(\w+)/why/(release|machine|behind(?:/\d+)?|step|sentence)", value.path)
    if (case["kind"], comparison.category) != ("jobshop", "why") or not found:
        return False
    job = next(job for job in case["problem"]["jobs"] if job["id"] == found[1])
    if any((holder.get("pin") or {}).get("start") for holder in (job, *job["steps"])):
        return True
    return found[2] == "sentence" and value.release == re.sub(r", to which it is pinned,?|pinned ", "", value.today)


def _counts_whole_changeovers(case: Document, comparison: Comparison, value: Value) -> bool:
    """The figure only rises, the sentence changes only with it, and no sound plan of the case does better."""
    found = re.fullmatch(r"/(\w+)/(unavoidable_late_hours|why/sentence)", value.path)
    if case["kind"] == "extrusion" or comparison.category != "why" or not found:
        return False
    problem, job = case["problem"], found[1]
    tables = [holder.get("changeovers", {}).get("by_family") for holder in (problem, *problem["machines"])]
    was, now = (rows[job]["unavoidable_late_hours"] for rows in (comparison.release, comparison.today))
    holds_orders_back = case["kind"] == "jobshop" and any(
        "max_early_hours" in one for one in (problem, *problem["jobs"])
    )
    has_a_cause = any(tables) or problem.get("crews") or holds_orders_back
    return bool(has_a_cause and now > was) and no_plan_ends_sooner(case, job)


def _in_a_routings_message(case: Document, comparison: Comparison, value: Value, rule: str) -> bool:
    return (case["kind"], comparison.category) == ("jobshop", "messages") and value.path.startswith(f"/{rule}/")


def _dropped(value: Value) -> set[str]:
    """The names or jobs that only the release gives."""
    separator = ", " if value.path.endswith("/names") else " "
    return set(value.release.split(separator)) - set(value.today.split(separator))


def _blames_machine_or_crew(case: Document, comparison: Comparison, value: Value) -> bool:
    """The release named both the crew and the job before. Today it is the one that leaves no time."""
    if not _in_a_routings_message(case, comparison, value, "changeover") or not _dropped(value):
        return False
    release, today = (said_of("changeover", report).sentences for report in comparison.answers)
    blameless = set(re.findall(r"while crew (\w+) is in", release)) if "has no room" in today else set()
    if "does not fit into the hours" in today:
        blameless |= set(re.findall(r"after job (\w+), while crew", release))
    return _dropped(value) <= blameless


def _names_more_neighbours(case: Document, comparison: Comparison, value: Value) -> bool:
    if not any(_in_a_routings_message(case, comparison, value, rule) for rule in ("overlap", "changeover")):
        return False
    has_a_cause = (
        "previous" in case
        or "before_start" in rules_in(comparison.answers[1])
        or "load " in said_of(value.path.split("/")[1], comparison.answers[1]).sentences
    )
    return value.path.endswith("/about") and not _dropped(value) and has_a_cause


def _says_closed_once(case: Document, comparison: Comparison, value: Value) -> bool:
    """The release's second violation, for a load that meets the downtime of its machine or of a tool, is gone."""
    if (
        case["kind"] != "jobshop"
        or comparison.category not in ("rules", "messages")
        or value.path.split("/")[1] != "closed"
    ):
        return False
    release, today = comparison.answers
    closed = [one for one in release["violations"] if one["rule"] == "closed"]
    seconds = [one for one in closed if "cannot pause, but meets downtime" in one["detail"]]
    blamed = {*said_of("closed", today).about, *said_of("tool_downtime", today).about}
    others = {one["detail"] for one in closed if one not in seconds}
    is_rest_kept = len(others) == len({one["detail"] for one in today["violations"] if one["rule"] == "closed"})
    return bool(seconds) and is_rest_kept and all(blamed.intersection(one["jobs"]) for one in seconds)


def _follows_copies_of_tools(case: Document, comparison: Comparison, value: Value) -> bool:
    """Both versions find a tool short. After the first clash, they differ in who counts as holding it."""
    if not _in_a_routings_message(case, comparison, value, "tool"):
        return False
    clashes = [one for one in comparison.answers[0]["violations"] if one["rule"] == "tool"]
    return len(clashes) > 1 or "previous" in case


def _lacks_room(today: Document) -> set[str]:
    """The jobs whose changeover does not fit."""
    return {one["jobs"][0] for one in today["violations"] if one["rule"] == "changeover"}


def _books_no_crew_without_room(case: Document, comparison: Comparison, value: Value) -> bool:
    """Every clash of setters that is gone involved a changeover that breaks the rule `changeover` anyway."""
    found = re.match(r"/(crews?)\b", value.path)
    if not found or not (comparison.category == "messages" or (comparison.category, value.today) == ("rules", "kept")):
        return False
    release, today = comparison.answers
    clashes = (set(one["jobs"]) for one in release["violations"] if one["rule"] == found[1])
    remaining = set(said_of(found[1], today).about)
    return bool(_lacks_room(today)) and all(jobs & _lacks_room(today) or jobs <= remaining for jobs in clashes)


def _names_another_clash(case: Document, comparison: Comparison, value: Value) -> bool:
    """Both versions break the rule on crews, and the release names a clash whose times or crews were free to choose."""
    found = re.match(r"/(crews?)/", value.path)
    if comparison.category != "messages" or not found or comparison.plan is None:
        return False
    setups = case["plans"][comparison.plan].get("setups")
    fixed = {setup["job"] for setup in setups or () if setup["crew"] or found[1] == "crews"}
    is_open = not fixed.issuperset(said_of(found[1], comparison.answers[0]).about)
    return is_open and bool(
        re.search("are all under way|all need a changeover", said_of(found[1], comparison.answers[0]).sentences)
    )


def _shares_out_by_search(case: Document, comparison: Comparison, value: Value) -> bool:
    """The release's greedy roster found a clash where there is a way without one. That way is checked here."""
    if case["kind"] != "jobshop" or comparison.plan is None or comparison.category not in ("verdict", "rules"):
        return False
    release, today = comparison.answers
    if comparison.category == "verdict":
        # Where its roster failed on the plan without its changeovers' times, the release reported those times.
        is_about_setups = rules_in(release) <= {"crew", "changeover", "before_start"}
        is_gone = today["outcome"] == "sound" and is_about_setups and bool(case["problem"].get("crews"))
    else:
        is_gone = value.path in ("/crew", "/changeover") and value.today == "kept"
    return is_gone and crews_suffice(case, case["plans"][comparison.plan], besides=_lacks_room(today))


def _misplaces_a_tools_user(case: Document, comparison: Comparison, value: Value) -> bool:
    """A tool is followed from machine to machine, and from where the started work has left it.

    So the versions differ on `tool` if a plan repeats a step, sends it outside, or rewrites the past.
    """
    if (
        case["kind"] != "jobshop"
        or comparison.category not in ("rules", "messages")
        or not value.path.startswith("/tool")
    ):
        return False
    today = comparison.answers[1]
    is_sent_outside = "cannot run outside" in said_of("eligibility", today).sentences
    rewrites_the_past = "before_start" in rules_in(today) or "must stay there" in said_of("frozen", today).sentences
    has_twins = "repeated" in rules_in(today) and value.today == "kept"
    return value.path.split("/")[1] == "tool" and (
        is_sent_outside or has_twins or ("previous" in case and rewrites_the_past)
    )


def _joins_a_frozen_load(case: Document, comparison: Comparison, value: Value) -> bool:
    """Both versions call that `frozen`. The load now keeps its length and its changeover, and is not blamed itself."""
    if comparison.plan is None or not all("frozen" in rules_in(report) for report in comparison.answers):
        return False
    is_affected = comparison.category in ("cost", "kpis") or (
        comparison.category in ("rules", "messages")
        and value.path.split("/")[1] in ("setup", "load", "duration", "overlap")
    )
    return is_affected and _has_a_partly_frozen_load(case, case["plans"][comparison.plan])


def _has_a_partly_frozen_load(case: Document, plan: Document) -> bool:
    frozen = Counter[object](
        (job, machine, start, end) for job, _, machine, _, start, end in case["release"]["checked"]["frozen"]
    )
    loads = defaultdict[object, Counter[object]](Counter)
    for op in (op for op in plan["operations"] if op.get("batch")):
        times = round(op["start_hours"] * HOUR), round(op["end_hours"] * HOUR)
        loads[op.get("machine"), op["batch"]][op["job"], op.get("machine"), *times] += 1
    return any(members & frozen and members - frozen for members in loads.values())


def _refuses_sooner(case: Document, comparison: Comparison, value: Value) -> bool:
    """Only where the release found no plan either, and none of the case's plans is sound."""
    release, today = comparison.answers
    if comparison.category != "intake" or (release["outcome"], today["outcome"]) != ("accepted", "refused"):
        return False
    has_a_plan = "planned" in (case["release"][question]["outcome"] for question in ("solved", "first_planned"))
    if has_a_plan or any(report["outcome"] == "sound" for report in release["reports"]):
        return False
    return all(
        re.search("a pin cannot hold: .*changeover|what it follows|the horizon", detail)
        for _, detail in today["faults"]
    )


def _gives_another_reason_against_a_pin(case: Document, comparison: Comparison, value: Value) -> bool:
    """The same pins are refused. One that cannot hold even alone is no longer held against the others."""
    if (comparison.category, value.path) != ("intake messages", "/names"):
        return False
    release, today = (dict(answer["faults"]) for answer in comparison.answers)
    alone = [
        pointer for pointer in release if pointer.endswith("/pin/start") and "max_early_hours" in today.get(pointer, "")
    ]
    return all(any(name in release[pointer] for pointer in alone) for name in _dropped(value))


def _waits_for_a_crew_to_come_in(case: Document, comparison: Comparison, value: Value) -> bool:
    """Open time in which no setter was in has moved from `closed` to `crew`, and the two add up as before."""
    found = re.fullmatch(r"/(\w+)/why/(crew|closed|sentence)", value.path)
    if comparison.category != "why" or not found or not case["problem"].get("crews"):
        return False
    release, today = (answer[found[1]]["why"] for answer in (comparison.release, comparison.today))
    gained, lost = today["crew"] - release["crew"], release["closed"] - today["closed"]
    return bool(gained > 0 and abs(gained - lost) < 1e-5 and (found[2] != "sentence" or "crew" in value.today))


def _counts_a_co_die_change(case: Document, comparison: Comparison, value: Value) -> bool:
    if comparison.category == "why" and value.path.endswith("/sentence"):
        has_co_dies = any(job.get("co_die") for job in case["problem"]["jobs"])
        return has_co_dies and len({re.sub(r"[\d.]+ h of work due", "", text) for text in value[1:]}) == 1
    row = re.fullmatch(r"/load/(\d+)/(?:busy|due)_hours", value.path)
    if comparison.category != "schedule" or not row or value.today < value.release:
        return False
    machine = comparison.today["load"][int(row[1])]["machine"]
    return any(op.get("co_machine") == machine for op in comparison.today["operations"])


def _reads_stale_setups_otherwise(case: Document, comparison: Comparison, value: Value) -> bool:
    """A broken plan is reported with its changeovers' times or without, whichever breaks fewer rules.

    Clashes of setters are counted otherwise now, so in a plan that has them, and an overlap, the other may win.
    """
    if comparison.category != "rules" or comparison.plan is None or case["plans"][comparison.plan].get("setups"):
        return False
    release, today = map(rules_in, comparison.answers)
    if "overlap" not in release & today or not (today - release) & {"crew", "crews"}:
        return False
    return release - today <= {"before_start", "changeover"} and today - release <= {"crew", "crews"}


def _refuses_other_work_too(case: Document, comparison: Comparison, value: Value) -> bool:
    """Both versions refuse the problem for one kind of fault, and differ in the further records that have it."""
    if comparison.category != "intake messages" or not all(comparison.answers):
        return False
    release, today = (dict(answer["faults"]) for answer in comparison.answers)
    shared, apart = release.keys() & today.keys(), release.keys() ^ today.keys()
    never_fits = all(re.search("never open|the horizon|may not pause", (release | today)[at]) for at in apart)
    more_pins = all("a pin cannot hold" in today.get(at, "") for at in apart)
    if more_pins:
        return bool(apart) and any(at.endswith("/pin/start") for at in shared)
    return never_fits and any("the horizon" in today[at] for at in shared)


def _proves_it_of_other_jobs(case: Document, comparison: Comparison, value: Value) -> bool:
    """A week may have several conflicts. The two sets of jobs meet, and no plan of the case refutes today's."""
    if comparison.category != "proof messages":
        return False
    release, today = (set(proof["jobs"]) for proof in comparison.answers)
    return release != today and bool(release & today) and no_plan_keeps_the_dates_of(case, today)


def _lists_a_load_in_the_plans_order(case: Document, comparison: Comparison, value: Value) -> bool:
    found = re.fullmatch(r"/(\w+)/why/(behind/\d+|sentence)", value.path)
    if (case["kind"], comparison.category) != ("jobshop", "why") or not found:
        return False
    release, today = (answer[found[1]]["why"] for answer in (comparison.release, comparison.today))
    return release["behind"] != today["behind"] and sorted(release["behind"]) == sorted(today["behind"])


def _names_the_longest_queue(case: Document, comparison: Comparison, value: Value) -> bool:
    """The longest wait was for something else than a machine, so the sentence names no queue."""
    found = re.fullmatch(r"/(\w+)/why/behind(?:/\d+)?", value.path)
    if (case["kind"], comparison.category) != ("jobshop", "why") or not found:
        return False
    why = comparison.today[found[1]]["why"]
    return bool(why["machine"]) and " behind " not in why["sentence"]


def _whys(comparison: Comparison, value: Value) -> tuple[str, Document, Document] | None:
    """The field of `why` that differs, and the release's and today's whole `why`."""
    found = re.match(r"/(\w+)/why/(\w+)", value.path) if comparison.category == "why" else None
    return (found[2], comparison.release[found[1]]["why"], comparison.today[found[1]]["why"]) if found else None


def _moves_hours(comparison: Comparison, value: Value, sources: set[str], targets: set[str]) -> bool:
    """Some parts have lost what others have gained. The sentence, the step and the queue follow from the parts."""
    if not (found := _whys(comparison, value)):
        return False
    _, release, today = found
    gains = {part: gain for part in get_args(Cause) if abs(gain := today[part] - release.get(part, 0)) > 1e-5}
    are_allowed = all(part in (targets if gain > 0 else sources) for part, gain in gains.items())
    return bool(gains) and are_allowed and abs(sum(gains.values())) < 1e-4


def _spares_an_idle_crew(case: Document, comparison: Comparison, value: Value) -> bool:
    return _moves_hours(comparison, value, {"crew"}, {"machine", "closed", "release"})


def _sets_up_before_the_release(case: Document, comparison: Comparison, value: Value) -> bool:
    return case["kind"] == "jobshop" and _moves_hours(comparison, value, {"release"}, {"setup"})


def _blames_an_absent_tool(case: Document, comparison: Comparison, value: Value) -> bool:
    tools = [*case["problem"].get("dies", ()), *case["problem"].get("tools", ())]
    is_away = any(tool.get("downtime") for tool in tools)
    return is_away and _moves_hours(comparison, value, {"machine", "closed", "crew"}, {"die"})


def _is_held_back(case: Document, comparison: Comparison, value: Value) -> bool:
    problem = case["problem"]
    holds = any("max_early_hours" in one for one in (problem, *problem["jobs"]))
    return holds and _moves_hours(comparison, value, {"machine", "die", "crew", "closed"}, {"release", "closed"})


def _follows_a_put_off_step(case: Document, comparison: Comparison, value: Value) -> bool:
    """The order has several steps, and its run takes as long as before."""
    if case["kind"] != "jobshop" or not (found := _whys(comparison, value)):
        return False
    _, release, today = found
    job = next((job for job in case["problem"]["jobs"] if job["id"] == value.path.split("/")[1]), {})
    parts = set(get_args(Cause)) - {"run"}
    is_elsewhere = release["step"] != today["step"] and abs(release["run"] - today["run"]) < 1e-5
    return len(job.get("steps", ())) > 1 and (is_elsewhere or _moves_hours(comparison, value, parts, parts))


def _names_another_cause(case: Document, comparison: Comparison, value: Value) -> bool:
    """The sentence opens as before, and one of these causes has given way to the other."""
    if not (found := _whys(comparison, value)) or found[0] != "sentence":
        return False
    replaced = [
        (r"late: (it waits .* for a release|step \w+ is released only)", "it waits"),
        ("late where it is pinned", "it waits"),
        ("itself: it takes .* is open", "it cannot be through"),
        (r"for its die \w+, which", "which is away|it was due"),
        ("it was due .* before this plan starts", "it was due"),
    ]
    opens_alike = value.release.split(" late")[0] == value.today.split(" late")[0]
    return opens_alike and any(re.search(old, value.release) and re.search(new, value.today) for old, new in replaced)


def _queues_from_the_release(case: Document, comparison: Comparison, value: Value) -> bool:
    """The jobs that have left `behind` come first in it, and the job has a release."""
    if case["kind"] == "jobshop" or not (found := _whys(comparison, value)):
        return False
    field, release, today = found
    job = next((job for job in case["problem"]["jobs"] if job["id"] == value.path.split("/")[1]), {})
    is_shorter = bool(job.get("release")) and set(today["behind"]) < set(release["behind"])
    if field == "sentence":
        return is_shorter and len({re.sub(r" behind [\w ,]+", "", text) for text in value[1:]}) == 1
    return is_shorter and field == "behind"


def _counts_time_once(case: Document, comparison: Comparison, value: Value) -> bool:
    """The job has several units, which may be worked on at one time."""
    if case["kind"] not in ("oven", "furnace") or not (found := _whys(comparison, value)) or found[0] != "sentence":
        return False
    job = next((job for job in case["problem"]["jobs"] if job["id"] == value.path.split("/")[1]), {})
    opening, _, rest = value.release.partition(": it takes ")
    reworded = (f"{opening}: it takes ", f"{opening}: it cannot be through before ")
    return job.get("quantity", 1) > 1 and bool(rest) and value.today.startswith(reworded)


def _minds_quicker_machines(case: Document, comparison: Comparison, value: Value) -> bool:
    """An overload is smaller or gone where machines are unlike, or a slow machine is named in place of a wait."""
    if not (found := _whys(comparison, value)) or found[0] != "sentence":
        return False
    if "the plan gives it to" in value.today:
        return True
    problem = case["problem"]
    paces = [{repr(one.get(name)) for one in problem["machines"]} for name in _PACES]
    figures = (job.get(name) for job in problem["jobs"] for name in ("hours", "rates"))
    paces += [set(by_machine.values()) for by_machine in figures if isinstance(by_machine, dict)]
    release, today = (re.search(r"([\d.]+) h of work due", text) for text in value[1:])
    is_smaller = release is not None and (today is None or float(today[1]) < float(release[1]))
    return is_smaller and any(len(own) > 1 for own in paces)


def _names_the_busy_machine(case: Document, comparison: Comparison, value: Value) -> bool:
    """Of a line and its co-extruder, only the one that other work had."""
    if not (found := _whys(comparison, value)) or found[0] != "sentence":
        return False
    both = r"(?<= for )(\w+) and (\w+)(?= behind)"
    return value.today in (re.sub(both, one, value.release) for one in (r"\1", r"\2"))


_CHANGES: dict[str, Callable[[Document, Comparison, Value], bool]] = {
    "warnings name steps, unused changeover labels, assumed work on hold, and what a pause is for": _warns_of_more,
    "open_hours of a machine that runs loads includes the time between shifts": _counts_unattended_hours,
    "a co-extruder's load includes the change of its co-die": _counts_a_co_die_change,
    "a routing's reasons list the jobs of a load in the plan's order": _lists_a_load_in_the_plans_order,
    "a routing's behind is of the step that waited longest for its machine": _names_the_longest_queue,
    "a routing's reasons name its pins": _names_a_pinned_step,
    "a machine that is open while no setter is in waits for a crew, in every kind": _waits_for_a_crew_to_come_in,
    "a step's changeover before its order's release counts as setup": _sets_up_before_the_release,
    "a crew that had time for a changeover is not what it waited for": _spares_an_idle_crew,
    "all time that a die's or tool's downtime costs counts as die": _blames_an_absent_tool,
    "the time in which max_early_hours holds a job back counts as release": _is_held_back,
    "the time that a put-off step lets pass goes to what the next step waits for": _follows_a_put_off_step,
    "a sentence names no cause that would hold the job up alone too, or that took fewer hours": _names_another_cause,
    "an overload counts work on its quickest machine, and a sentence names a slower one": _minds_quicker_machines,
    "a sentence names only the machine that was busy": _names_the_busy_machine,
    "behind leaves out the jobs that ended before the release": _queues_from_the_release,
    "work that runs at the same time counts once in a sentence": _counts_time_once,
    "unavoidable_late_hours counts changeovers, crews' hours and max_early_hours": _counts_whole_changeovers,
    "a changeover that does not fit blames its machine or its crew, not both": _blames_machine_or_crew,
    "a violation names all jobs of a load, and the job that ran before a replan's start": _names_more_neighbours,
    "a routing's load that meets downtime is one violation, not two": _says_closed_once,
    "a tool that is short is followed copy by copy, as a die is": _follows_copies_of_tools,
    "a changeover that has no room takes no setter": _books_no_crew_without_room,
    "a routing's changeovers are shared out among crews by search": _shares_out_by_search,
    "where setters are short however they are shared out, another clash is named": _names_another_clash,
    "a tool is not followed through work that is repeated, outside or in the past": _misplaces_a_tools_user,
    "a frozen load keeps its length and its changeover when other work joins it": _joins_a_frozen_load,
    "a pin that cannot hold alone is refused for that": _gives_another_reason_against_a_pin,
    "pins that cannot hold, and work beyond the horizon, are refused at submission": _refuses_sooner,
    "a broken plan is read without its changeovers' times": _reads_stale_setups_otherwise,
    "a refused problem has other faults of the same kind named": _refuses_other_work_too,
    "a proof of infeasibility names other jobs": _proves_it_of_other_jobs,
}
