import subprocess
import sys

from tests.support.processes import PATIENCE_SECONDS

# In a process of its own, so that no other test has called a kernel.
KERNELS_NOT_LOADED = """
import sys
from numba.core.dispatcher import Dispatcher
from plantsched.app.engine.registry import SHOPS
from plantsched.app.engine.compiling import COMPILED_APART, warm_up

for kind in COMPILED_APART:
    warm_up(kind)
ours = [module for name, module in sys.modules.items() if name.startswith("plantsched.app.")]
kernels = {value for module in ours for value in vars(module).values() if isinstance(value, Dispatcher)}
kernels = {kernel for kernel in kernels if kernel.targetoptions.get("inline") != "always"}  # those are `spliced`
assert len(kernels) > len(SHOPS)
print(*sorted(f"{kernel.__module__}.{kernel.__name__}" for kernel in kernels if not kernel.signatures))
"""


def test_warming_up_reaches_every_kernel_so_that_no_solve_waits_for_the_compiler():
    command = [sys.executable, "-c", KERNELS_NOT_LOADED]
    done = subprocess.run(command, capture_output=True, text=True, check=True, timeout=PATIENCE_SECONDS)
    assert done.stdout.split() == []
