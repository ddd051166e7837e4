"""From --workers or --scheduler to a Dask client."""

import logging
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from gpualign.backends.selection import usable_cores
from gpualign.model.choices import check_count
from gpualign.model.errors import GpualignError, InputError


@contextmanager
def connected(workers: int | None, scheduler: str | None) -> Iterator[Any]:
    """A client of a new local cluster, or of a scheduler."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one: give one or the other")
    if workers is not None:
        check_count("--workers", workers, 1, 4096)
    try:
        from gpualign.runners.dask_cluster.joining import joined
        from gpualign.runners.dask_cluster.private_cluster import private_cluster
    except ImportError:
        raise GpualignError(
            "this needs Dask: install gpualign's dask extra, or `pip install 'dask[distributed]' cryptography`"
        ) from None
    with _dask_silenced(), private_cluster(workers) if workers else joined(scheduler or "") as client:
        yield client


def threads_for(workers: int) -> int:
    return max(1, usable_cores() // workers)


@contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask, Tornado and asyncio each log tracebacks for a failure that gets one message of ours."""
    from distributed.versions import VersionMismatchWarning

    if os.environ.get("GPUALIGN_DEBUG"):
        yield
        return
    disabled = logging.root.manager.disable
    logging.disable()
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", VersionMismatchWarning)  # The differences that matter are errors.
            yield
    finally:
        logging.disable(disabled)
