"""The kinds of shop. A new one is a folder, whose `shop` module holds `SHOP`, and its name here."""

from importlib import import_module

from plantsched.app.shops.shop import AnyShop

_KINDS = [
    "extrusion",
    "furnace",
    "paint",
    "oven",
    "weaving",
    "jobshop",
]

SHOPS: dict[str, AnyShop] = {kind: import_module(f"plantsched.app.shops.{kind}.shop").SHOP for kind in _KINDS}
