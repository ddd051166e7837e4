"""Runs on a scheduler or a worker, which may have no gpualign, or another Python.

So it travels as source text, and imports nothing of gpualign's at the top. A pickled function would need the same
Python, and a worker that cannot unpickle its task dies.
"""

import pickle
import sys
from importlib import import_module
from typing import Any


def versions() -> dict[str, str]:
    """A package that cannot be imported is left out."""
    found = {"Python": f"{sys.version_info.major}.{sys.version_info.minor}"}
    for name, module in (("Dask", "distributed"), ("gpualign", "gpualign")):
        try:
            found[name] = import_module(module).__version__
        except (ImportError, AttributeError):  # Any folder of that name can be imported, but has no version.
            continue
    return found


def run_if_same(expected: dict[str, str], pickled_call: bytes) -> tuple[str, dict[str, str], Any]:
    """This worker's address and versions, and the call's result if they are the expected ones."""
    found = versions()
    result = pickle.loads(pickled_call)() if found == expected else None
    return import_module("distributed").get_worker().address, found, result
