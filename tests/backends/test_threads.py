"""Items spread over threads."""

import threading

import numpy as np
import pytest

from gpualign import BackendError
from gpualign.backends.threads import Step, Threads


@pytest.mark.parametrize("count", [1, 2, 7])
@pytest.mark.parametrize("items", [1, 2, 3, 1000])
def test_every_item_runs_once(count, items):
    random = np.random.default_rng(items)
    for scale in (0, 1e3, 1e6, 1e12):
        done = []
        costs = scale * random.pareto(1, items) * random.integers(2, size=items)
        Threads(count).spread(lambda some, _, done=done: done.extend(range(items)[some]), costs)
        assert sorted(done) == list(range(items))


def test_a_step_waits_for_what_it_reads_and_for_nothing_else():
    order, bystander_ran = [], threading.Event()

    def writer(*_):
        assert bystander_ran.wait(30)
        order.append("writer")

    def bystander(*_):
        order.append("bystander")
        bystander_ran.set()

    reader = Step(lambda *_: order.append("reader"), slice(1), reads=[5])
    Threads(3).chain([Step(writer, slice(1), writes=[5]), reader, Step(bystander, slice(1), reads=[6])])
    assert order == ["bystander", "writer", "reader"]


def test_a_failed_step_stops_those_that_need_it():
    threads, ran = Threads(2), []
    with pytest.raises(ZeroDivisionError):
        threads.chain([Step(lambda *_: 1 / 0, slice(1), writes=[0]), Step(lambda *_: ran.append(1), slice(1), [0])])
    assert not ran
    with pytest.raises(BackendError, match="stopped"):
        threads.spread(lambda *_: None, np.ones(1))


def test_map_runs_its_calls_side_by_side_and_keeps_their_order():
    both = threading.Barrier(2, timeout=20)

    def square(number):
        both.wait()
        return number**2

    assert Threads(2).map(square, 6) == [0, 1, 4, 9, 16, 25]
