"""How often the annealer tries each kind of move, and how far it reaches: learned from what pays on this problem."""

import numpy as np

from plantsched.app.search.kernels import IntArray
from plantsched.app.shops.extrusion.annealing.moves import KINDS, PUT_BACK
from plantsched.app.shops.extrusion.arrays import Plant, Records, record

ENTRY = record(
    kind=np.int64,
    reach=np.int64,
    tried=np.float64,
    work=np.float64,  # in jobs timed
    gain=np.float64,  # the changes of cost that were accepted, up or down, in temperatures
)
_DRAWS = 512
_MEMORY = 300_000  # moves


def new_menu(plant: Plant) -> Records:
    queue = np.bincount(plant.options["machine"]).max()  # the most jobs that a line could get
    reaches = [reach for reach in (1, 3, 9, 27, 81, 729) if reach < 3 * queue]
    entries = [(kind, reach, 0, 0, 0) for kind in range(KINDS) if kind != PUT_BACK for reach in reaches]
    return np.array(entries + [(PUT_BACK, 1, 0, 0, 0)] * bool((plant.jobs["old_start"] > 0).any()), ENTRY)


def draws_for(menu: Records) -> IntArray:
    """Entries' numbers, each as often as it should be drawn. The root keeps rare but far-reaching moves on offer."""
    work = (menu["work"] + menu["tried"] + 100) / (menu["tried"] + 10)
    worth = ((menu["gain"] + 1) / (menu["tried"] + 10) / work) ** 0.4
    fading = min(1.0, _MEMORY / (menu["tried"].sum() + 1))
    for field in ("tried", "work", "gain"):
        menu[field] *= fading
    return np.repeat(np.arange(len(menu)), np.ceil(_DRAWS * worth / worth.sum()).astype(np.int64))
