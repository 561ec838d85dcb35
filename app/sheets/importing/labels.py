"""Warns of labels that are spelled in two ways, across a plant's collections."""

from collections.abc import Iterator, Mapping, Sequence

from plantsched.app.planning.spellings import labels_in, near_twins
from plantsched.app.shops.shop import AnyShop, Document


def near_twin_labels(shop: AnyShop, records: Mapping[str, Sequence[Document]]) -> Iterator[str]:
    labels = (labels_in(shop.collections[collection].labels, held) for collection, held in records.items())
    return near_twins(label for found in labels for label in found)
