"""What a Dask worker does with a unit. Each of its threads keeps a back end open."""

import os
import threading
from dataclasses import replace
from weakref import WeakSet

from gpualign.backends.selection import Engine, Hardware
from gpualign.model.batch import Arrays
from gpualign.runners.units import Task

_this_thread = threading.local()
_engines: WeakSet[Engine] = WeakSet()


def run_unit(hardware: Hardware, clients_gpus: str | None, task: Task, saving: float) -> tuple[Arrays, list[str]]:
    """Returns the unit's result, and any warnings for the client to give."""
    if getattr(_this_thread, "hardware", None) != hardware:
        _this_thread.warnings = []
        _this_thread.engine = Engine(_own_share(hardware, clients_gpus), _this_thread.warnings.append)
        _this_thread.hardware = hardware
        _engines.add(_this_thread.engine)
    try:
        _this_thread.engine.expect(saving)
        return _this_thread.engine.run(task), list(_this_thread.warnings)
    except BaseException:
        _this_thread.hardware = None  # A back end that failed is not used again.
        raise


def abort_units() -> None:
    for engine in list(_engines):
        engine.abort()


def visible_gpus() -> str | None:
    return os.environ.get("CUDA_VISIBLE_DEVICES")


def _own_share(hardware: Hardware, clients_gpus: str | None) -> Hardware:
    """Numbered workers that see the client's GPUs take them in turn. dask-cuda shows each worker its own GPU first."""
    from distributed import get_worker

    name = get_worker().name
    turn = name if isinstance(name, int) and visible_gpus() == clients_gpus else 0
    return replace(hardware, own_gpu=turn)
