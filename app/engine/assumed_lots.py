"""Lots that are assumed to be made stay so when their order is cut. What they have too many comes off the others."""

from collections.abc import Mapping, Sequence


def shares_after_a_cut(
    sizes: Mapping[str, float], given: Mapping[str, float], made: Mapping[str, float], in_turn: Sequence[str]
) -> dict[str, float]:
    """The lots that need less than they are `given`, with the share of their size that they then have.

    `made` are the shares of those that have ended. The others are cut `in_turn`, after any that ended with less.
    """
    spare, found = sum(max(0, share - given[lot]) * sizes[lot] for lot, share in made.items()), {}
    is_whole = not any(size % 1 for size in sizes.values())
    spare = round(spare) if is_whole else spare
    for lot in (*made, *in_turn):
        if (taken := min(spare, (given[lot] - made.get(lot, 0)) * sizes[lot])) > 1e-6:
            found[lot], spare = max(0, round(given[lot] - taken / sizes[lot], 12)), spare - taken
    return found
