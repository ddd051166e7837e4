"""Has the scheduler note each worker that joins with another Dask.

Any task can kill such a worker before a client has seen it, and the note is then all that says why.
"""

from typing import Any

from distributed import SchedulerPlugin
from distributed.versions import get_versions

TOPIC = "gpualign-other-dask"


class _NoteOtherDask(SchedulerPlugin):  # type: ignore[misc]
    def add_worker(self, scheduler: Any, worker: str) -> None:
        report = scheduler.workers[worker].versions
        if report["packages"]["distributed"] != get_versions()["packages"]["distributed"]:
            scheduler.log_event(TOPIC, {"address": worker, "report": report})


def start_noting(dask_scheduler: Any) -> None:
    """Every job on the scheduler shares the one plugin."""
    if TOPIC not in dask_scheduler.plugins:
        dask_scheduler.add_plugin(_NoteOtherDask(), name=TOPIC)
