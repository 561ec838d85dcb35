"""Lots and loads add their units to the count that the order had before them. That count may have been wrong."""

from collections.abc import Mapping, Sequence

from plantsched.app.ledger.stored_reports import StoredReport


def corrections(
    heard: Sequence[StoredReport], known: Mapping[str, float], recorded: float, total: float
) -> dict[str, float]:
    """By report: what was made before it, where the record has since fallen below what it said then.

    `total` is what the reports came to until now. The new count takes in the units that they added, if it is large
    enough to. It is settled as the count falls, since a later rise says nothing of the old figure.
    """
    found = {}
    for one in heard:
        name = one.report["id"]
        before = known.get(name, one.context.get("done_before", 0))
        if before > recorded:
            added = max(0, total - before)
            found[name] = recorded - added if recorded >= added else recorded
        elif name in known:
            found[name] = before
    return found


def as_corrected(heard: StoredReport, corrected: Mapping[str, float]) -> StoredReport:
    name = heard.report["id"]
    return heard._replace(context=heard.context | {"done_before": corrected[name]}) if name in corrected else heard
