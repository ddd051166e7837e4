"""Times contenders in turn, and prints each workload's ratio."""

import shutil
import statistics
import subprocess
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from math import inf
from pathlib import Path

import numpy as np

Contender = Callable[[], object]
"""Does the work, and returns its scores, or None if they cannot be compared."""


@dataclass
class Workload:
    title: str
    ours: Contender
    peers: dict[str, Contender | None]  # None for a peer that is not installed.
    target: float | None = None  # The fastest peer's time over ours.
    cells: float = 0
    notes: Callable[[], str] = field(default=str)
    most_repeats: float = inf  # A workload of several minutes is run once.
    ratio: float = float("nan")  # Set by the race.


def command(*arguments: object, read: Callable[[str], object] = lambda _: None) -> Contender | None:
    def run() -> object:
        done = subprocess.run(list(map(str, arguments)), capture_output=True, text=True, check=False)
        if done.returncode:
            raise SystemExit(f"{arguments[0]} failed: {done.stderr}")
        return read(done.stdout)

    return run if shutil.which(str(arguments[0])) else None


def peak_megabytes(*arguments: object) -> float:
    """A fresh process's own peak. A child's rusage would count what it inherits from this one."""
    code = "import sys, gpualign.cli; gpualign.cli.run(sys.argv[1:]); print(open('/proc/self/status').read())"
    if not Path("/proc/self/status").exists():
        return float("nan")
    run = command(shutil.which("python3"), "-c", code, *arguments, read=lambda text: text.split("VmHWM:")[1].split()[0])
    assert run
    return int(str(run())) * 1024 / 1e6


def race(workload: Workload, repeats: int) -> None:
    contenders = {"gpualign": workload.ours} | {name: run for name, run in workload.peers.items() if run}
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    scores = {}
    for _ in range(int(min(repeats, workload.most_repeats))):
        for name, run in contenders.items():
            start = time.perf_counter()
            scores[name] = run()
            seconds[name].append(time.perf_counter() - start)
    medians = {name: statistics.median(times) for name, times in seconds.items()}
    print(workload.title)
    for name, median in medians.items():
        compared = name != "gpualign" and scores[name] is not None and scores["gpualign"] is not None
        if compared and not np.array_equal(np.ravel(scores[name]), np.ravel(scores["gpualign"])):  # type: ignore[call-overload]
            raise SystemExit(f"{workload.title}: the scores of {name} differ from gpualign's")
        speed = f"{workload.cells / median / 1e9:10.2f} GCUPS" if workload.cells else ""
        print(f"  {name:<22}{median:9.4f} s{speed}{'  scores equal' if compared else ''}")
    for name in workload.peers.keys() - contenders.keys():
        print(f"  {name:<22}not installed")
    ours = medians.pop("gpualign")
    if medians:
        goal = "" if workload.target is None else f" (target {workload.target:.3g})"
        workload.ratio = min(medians.values()) / ours
        print(f"  ratio {workload.ratio:.2f}{goal}")
    if notes := workload.notes():
        print(f"  {notes}")
    print(flush=True)
