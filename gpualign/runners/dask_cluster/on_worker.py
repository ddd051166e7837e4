"""What a Dask worker does with a unit. Each of its threads keeps a back end open."""

import threading
from dataclasses import replace
from weakref import WeakSet

from gpualign.backends.selection import Engine, Hardware
from gpualign.model.batch import Arrays
from gpualign.runners.units import Task

_this_thread = threading.local()
_engines: WeakSet[Engine] = WeakSet()


def run_unit(hardware: Hardware, task: Task, cells: float) -> Arrays:
    if getattr(_this_thread, "hardware", None) != hardware:
        _this_thread.engine, _this_thread.hardware = Engine(_own_share(hardware)), hardware
        _engines.add(_this_thread.engine)
    try:
        return task(_this_thread.engine.expect(cells))
    except BaseException:
        _this_thread.hardware = None  # A back end that failed is not used again.
        raise


def abort_units() -> None:
    for engine in list(_engines):
        engine.backend.abort()


def _own_share(hardware: Hardware) -> Hardware:
    """The workers of a local cluster are numbered, and take the devices in turn."""
    if hardware.devices is None:
        return hardware
    from distributed import get_worker

    numbers, name = hardware.device_numbers(), get_worker().name
    return replace(hardware, devices=numbers[name % len(numbers) if isinstance(name, int) else 0])
