"""A stubbed H100 under the shipped host code. It counts what the host asks for, and models the device's time.

No CUDA kernel runs. Results are made up, or come from the CPU's kernels. No figure is a measured speed of any GPU.
"""

import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from unittest.mock import patch

from gpualign.backends import cuda
from gpualign.backends.cuda import device
from scripts.tools.gpu_model.ledger import Ledger
from scripts.tools.gpu_model.stub import stub_modules


@contextmanager
def stubbed_h100(*, true_scores: bool = False) -> Iterator[Ledger]:
    """Inside, the cuda back end finds one stubbed GPU in place of CuPy's. With `true_scores`, its results are right."""
    ledger = Ledger()
    with ExitStack() as stack:
        for name, module in stub_modules(ledger, true_scores=true_scores).items():
            stack.callback(_restore, name, sys.modules.get(name))
            sys.modules[name] = module
        stack.enter_context(patch.object(device, "_compiled", cache(device._compiled.__wrapped__)))
        # Made-up results would fail the self-test, which a process pays for only once.
        for name, module in list(sys.modules.items()):
            if name.startswith(cuda.__name__) and hasattr(module, "self_test"):
                stack.enter_context(patch.object(module, "self_test", lambda *_: None))
        yield ledger


def _restore(name: str, module: object) -> None:
    del sys.modules[name]
    if module is not None:
        sys.modules[name] = module
