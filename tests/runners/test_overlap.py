"""Work that can wait keeps a GPU busy while the host rates hits, and never holds up that rating."""

import threading
from types import SimpleNamespace

import numpy as np

import gpualign
from gpualign.runners import local
from gpualign.searching.rate.rating import Rate
from scripts.tools.gpu_model import stubbed_h100


def test_work_that_can_wait_comes_last():
    engine = SimpleNamespace(slots=[SimpleNamespace(name="cuda")], run_on=lambda backend, task: task(backend))
    workers = local.LocalWorkers(engine)
    gate = threading.Event()
    done = []
    futures = [workers.submit(lambda _: gate.wait(20), 1)]
    for name, can_wait in (("a", True), ("b", False), ("c", True), ("d", False)):
        futures.append(workers.submit(lambda _, name=name: done.append(name), 1, can_wait=can_wait))
    gate.set()
    for future in futures:
        future.result(20)
    assert done == ["b", "d", "a", "c"]


def test_the_next_pass_is_queued_before_the_last_one_is_rated(monkeypatch):
    random = np.random.default_rng(0)
    proteins = ["".join(random.choice(list("ACDEFGHIKLMNPQRSTVWY"), 30)) for _ in range(160)]
    monkeypatch.setattr("gpualign.searching.scan.database.MAX_CALL_SCORES", 4 * 20)  # Four queries a unit.
    events = []
    submit, rate = local.LocalWorkers.submit, Rate.__call__
    monkeypatch.setattr(local.LocalWorkers, "submit", lambda *given: events.append(given[-1]) or submit(*given))
    monkeypatch.setattr(Rate, "__call__", lambda *given: events.append("rate") or rate(*given))
    with stubbed_h100(true_scores=True):
        hits = gpualign.search(proteins, proteins[:20], backend="cuda")
    assert events[: events.index("rate")].count(True) == 8
    assert hits == gpualign.search(proteins, proteins[:20], backend="cpu")
