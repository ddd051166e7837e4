"""Whether a scheduler or a worker has the same Python, Dask and gpualign as this process."""

import inspect
from collections.abc import Callable
from functools import cache, partial
from typing import Any

from gpualign.model.errors import BackendError
from gpualign.runners.dask_cluster import probe


def portable(function: Callable[..., Any], *arguments: Any) -> Callable[[], Any]:
    """A call of one of probe's functions that any Python can unpickle, since it names only built-ins."""
    names = {"source": _probe_source(), "module": {}, "name": function.__name__, "arguments": arguments}
    return partial(eval, "exec(source, module) or module[name](*arguments)", names)


@cache
def _probe_source() -> str:
    return inspect.getsource(probe)


def require_same(who: str, found: dict[str, str]) -> None:
    """`found` is from probe.versions."""
    _compare(who, found, probe.versions())


def require_same_dask(who: str, report: dict[str, Any]) -> None:
    """`report` answers Dask's own `versions` request, which works even between releases that share no tasks."""
    from distributed.versions import get_versions

    _compare(who, _essentials(report), _essentials(get_versions()))


def _essentials(report: dict[str, Any]) -> dict[str, str]:
    packages = report["packages"]
    return {"Python": ".".join(packages["python"].split(".")[:2]), "Dask": packages["distributed"]}


def _compare(who: str, found: dict[str, str], ours: dict[str, str]) -> None:
    if differing := [name for name in ours if found.get(name) != ours[name]]:
        theirs = " and ".join(f"{name} {found[name]}" if name in found else f"no {name}" for name in differing)
        needed = " and ".join(f"{name} {ours[name]}" for name in differing)
        raise BackendError(f"{who} has {theirs}, but this process has {needed}: install the same on both")
