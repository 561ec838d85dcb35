import time
from typing import Annotated

import typer

from plantsched.app.cli.common import fail


def warm(kinds: Annotated[list[str] | None, typer.Argument(show_default="every kind")] = None) -> None:
    """Compile the solvers now, so that no kind's first solve waits for that."""
    from plantsched.app import gc_tuning
    from plantsched.app.engine.compiling import COMPILED_APART, warm_up

    if unknown := [kind for kind in kinds or () if kind not in COMPILED_APART]:
        fail(f"there is no kind {unknown[0]}; the kinds are {', '.join(COMPILED_APART)}")
    gc_tuning.collect_seldom()
    for kind in kinds or COMPILED_APART:
        began = time.monotonic()
        warm_up(kind)
        typer.echo(f"{kind} is ready ({time.monotonic() - began:.1f} s)")
