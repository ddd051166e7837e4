"""Dask gives the same bytes, fails with one message, and lets no one in. Every server here is the test's own."""

import asyncio
import json
import os
import signal
import socket
import ssl
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack, contextmanager
from functools import partial

import dask.config
import distributed
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster, Security, SpecCluster, Worker
from distributed.comm.core import CommClosedError
from distributed.core import rpc

import gpualign
from gpualign import BackendError, GpualignWarning
from gpualign.backends.selection import Engine, Hardware
from gpualign.model.choices import no_progress
from gpualign.runners.dask_cluster import compatibility, watch
from gpualign.runners.dask_cluster import workers as cluster
from gpualign.runners.dask_cluster.connecting import connected
from gpualign.runners.runner import Runner
from gpualign.runners.units import Unit
from tests.runners.jobs import JOBS
from tests.support import PROTEINS

LOOPBACK = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
COMMAND = [sys.executable, "-m", "gpualign", *map(str, JOBS["search"])]
# What a process runs before it serves, and what it is then said to have.
FAULTS = {
    "missing": ("sys.modules['gpualign'] = None", "has no gpualign, but this process has gpualign 0"),
    "older": ("import gpualign; gpualign.__version__ = '0.0.1'", "has gpualign 0.0.1, but this process has gpualign"),
    "dask": ("distributed.__version__ = '2020.1.0'", "has Dask 2020.1.0, but this process has Dask"),
}
SERVER = """
import asyncio, sys, distributed
{fault}
async def serve():
    async with distributed.{kind}(*{arguments}, **{loopback}) as server:
        print(server.address, flush=True)
        await server.finished()
asyncio.run(serve())
"""


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **LOOPBACK) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def serve():
    """Starts a scheduler or a worker in a process of its own, and returns the process and its address."""
    with ExitStack() as stack:

        def start(kind, *arguments, fault=""):
            script = SERVER.format(kind=kind, arguments=arguments, fault=fault, loopback=LOOPBACK)
            pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL, "text": True}
            process = stack.enter_context(subprocess.Popen([sys.executable, "-c", script], **pipes))
            stack.callback(process.kill)
            return process, process.stdout.readline().strip()

        yield start


@contextmanager
def threads_as_workers(count, security=None):
    """A cluster inside this process, which starts at once."""
    shared = LOOPBACK | {"security": security, "protocol": "tls" if security else "tcp", "dashboard": False}
    scheduler = {"cls": distributed.Scheduler, "options": shared | {"port": 0}}
    worker = {"cls": Worker, "options": shared | {"nthreads": 1, "memory_limit": 0}}
    with (
        SpecCluster(dict.fromkeys(range(count), worker), scheduler, worker, security=security) as workers,
        Client(workers, set_as_default=False) as client,
    ):
        yield client


def runner_on(client):
    return Runner(cluster.DaskWorkers(client, Hardware("numpy")), Engine(Hardware("numpy")), no_progress, None)


def numbered(number, seconds=0.0, cargo=b""):
    def task(_):
        time.sleep(seconds)
        return {"number": np.array(number), "cargo": np.array(len(cargo))}

    return Unit(str(number), task, 1, number)


def eventually(condition):
    for _ in range(3000):
        if condition():
            return True
        time.sleep(0.02)
    return False


def the_error(result):
    assert (result.out, result.err.count("\n"), result.err[:17]) == ("", 1, "gpualign: error: ")
    assert result.status
    return result.err


@pytest.mark.parametrize("job", JOBS)
def test_a_cluster_gives_the_same_bytes(cli, client, job):
    assert cli(*JOBS[job], "--scheduler", client.scheduler.address).out == cli(*JOBS[job]).out != ""


def test_a_function_can_give_the_gap_costs(client):
    score = partial(gpualign.score_matrix, "A", "AAAA", mode="global", gap_costs=lambda length: 0.5 * length)
    assert score(client=client).item() == score().item()


def test_a_worker_killed_mid_run(client, write, monkeypatch):
    monkeypatch.setitem(cluster._UNIT_CELLS, False, 1e6)
    gpualign.index(database := write(PROTEINS.read_bytes()))
    victims = list(client.run(os.getpid).values())[:1]
    search = partial(gpualign.search, PROTEINS, database, top=3, detail="score")
    found = search(client=client, progress=lambda _: victims and os.kill(victims.pop(), signal.SIGKILL))
    assert not victims
    assert list(found) == list(search())


def test_workers_starts_a_local_cluster_and_leaves_no_file(cli, tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path)}
    done = subprocess.run([*COMMAND, "--workers", "2"], capture_output=True, text=True, check=True, env=environment)
    assert not list(tmp_path.iterdir())
    assert (done.stdout, done.stderr) == (cli(*JOBS["search"]).out, "")


def test_every_port_of_a_local_cluster_demands_the_runs_credentials():
    def ports(pids):
        sockets = [each for pid in pids for each in psutil.Process(pid).net_connections()]
        return {tuple(each.laddr) for each in sockets if each.status == psutil.CONN_LISTEN}

    async def identity(address, context):
        async with rpc(address, connection_args={"ssl_context": context}, timeout=5) as server:
            return (await server.identity())["type"]

    # These strangers trust any server, so that it is the server that has to refuse.
    strangers = [Security.temporary().get_connection_args("client")["ssl_context"], ssl.create_default_context()]
    for context in strangers:
        context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
    earlier = ports([os.getpid()])
    with connected(1, None) as client:
        opened = ports([os.getpid(), *client.run(os.getpid).values()]) - earlier
        assert [host for host, _ in opened] == ["127.0.0.1"] * 3  # The scheduler, a nanny and its worker.
        for host, port in opened:
            assert asyncio.run(identity(f"tls://{host}:{port}", client.connection_args["ssl_context"]))
            for scheme, context in (("tcp", None), ("tls", strangers[0]), ("tls", strangers[1])):
                with pytest.raises(OSError):
                    asyncio.run(identity(f"{scheme}://{host}:{port}", context))
        with pytest.raises(CommClosedError):
            Client(client.scheduler.address.replace("tls", "tcp"), set_as_default=False)
        assert next(runner_on(client).map([numbered(7)]))[1]["number"] == 7


def test_workers_does_not_start_without_cryptography(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "cryptography", None)
    assert "pip install cryptography" in the_error(cli(*JOBS["search"], "--workers", 2))


def test_a_tls_cluster_is_joined_through_dasks_configuration(cli, write):
    def settings(authority, holder):
        contents = {"ca-file": authority.tls_ca_file, "client.cert": holder.tls_client_cert}
        contents["client.key"] = holder.tls_client_key
        return {f"distributed.comm.tls.{name}": str(write(text, name)) for name, text in contents.items()}

    ours, other = Security.temporary(), Security.temporary()
    with threads_as_workers(1, ours) as client:
        address = client.scheduler.address

        def search(configuration, address=address):
            with dask.config.set(configuration):
                return cli(*JOBS["search"], "--scheduler", address)

        assert "needs TLS credentials: set distributed.comm.tls.ca-file" in the_error(search({}))
        assert "give tls:// if it uses TLS" in the_error(search({}, address.replace("tls", "tcp")))
        assert "not one that our TLS authority signed" in the_error(search(settings(other, other)))
        assert "refused our TLS credentials" in the_error(search(settings(ours, other)))
        absent = {"distributed.comm.tls.client.key": "absent.pem"}
        assert "cannot be loaded" in the_error(search(settings(ours, ours) | absent))
        file = write(json.dumps(dask.config.set(settings(ours, ours), config={}).config), "tls.json")
        environment = os.environ | {"DASK_CONFIG": str(file)}
        done = subprocess.run([*COMMAND, "--scheduler", address], capture_output=True, text=True, env=environment)
    assert (done.stdout, done.stderr) == (cli(*JOBS["search"]).out, "")


@pytest.mark.parametrize("address", ["", "localhost", "http://127.0.0.1:1", "tcp://127.0.0.1:99999"])
def test_what_is_no_address_is_refused(cli, address):
    assert "give an address such as" in the_error(cli(*JOBS["search"], "--scheduler", address))


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_that_is_closed_or_silent(cli, monkeypatch, listening):
    monkeypatch.setenv("DASK_DISTRIBUTED__COMM__TIMEOUTS__CONNECT", "200ms")
    with socket.socket() as port:
        port.bind(("127.0.0.1", 0))
        if listening:
            port.listen()
        result = cli(*JOBS["search"], "--scheduler", f"127.0.0.1:{port.getsockname()[1]}")
    assert "no Dask scheduler answered at 127.0.0.1" in the_error(result)


def test_a_workers_address_is_not_a_schedulers(cli, client):
    assert "is a Dask worker" in the_error(cli(*JOBS["search"], "--scheduler", min(client.nthreads())))


@pytest.mark.parametrize("fault", FAULTS)
def test_an_unfit_scheduler_is_named(cli, serve, fault):
    _, address = serve("Scheduler", fault=FAULTS[fault][0])
    assert f"scheduler at {address} {FAULTS[fault][1]}" in the_error(cli(*JOBS["search"], "--scheduler", address))


@pytest.mark.parametrize("fault", FAULTS)
def test_an_unfit_worker_is_named_and_survives_whenever_it_joins(serve, monkeypatch, fault):
    with threads_as_workers(1) as client:
        under_way = runner_on(client)
        process, address = serve("Worker", client.scheduler.address, fault=FAULTS[fault][0])
        message = f"worker at {address} {FAULTS[fault][1]}"
        with pytest.raises(BackendError, match=message):
            gpualign.score_matrix("HEAGAWGHEE", "PAWHEAE", client=client)
        assert not client.cluster.scheduler.task_prefixes
        with pytest.raises(BackendError, match=message):
            list(under_way.map(numbered(number, 0.05) for number in range(200)))
        monkeypatch.setattr(watch.Watch, "look", lambda _: None)  # As when it gets a unit before it is noticed.
        with pytest.raises(BackendError, match=message):
            list(under_way.map(numbered(number, 0.05) for number in range(200)))
        assert process.poll() is None
        assert eventually(lambda: not client.cluster.scheduler.tasks)


def test_a_worker_with_another_dask_is_named_even_if_it_died_unseen(serve):
    fault = "distributed.worker.get_versions = lambda: {'packages': {'python': '3.9.1', 'distributed': '2020.1.0'}}"
    with threads_as_workers(1) as client:
        under_way = runner_on(client)
        serve("Worker", client.scheduler.address, fault=fault)[0].kill()
        assert eventually(lambda: len(client.nthreads()) == 1)
        with pytest.raises(BackendError, match=r"has Python 3\.9 and Dask 2020\.1\.0, but"):
            list(under_way.map(numbered(number, 0.05) for number in range(200)))
        assert [tag for tag, _ in runner_on(client).map([numbered(7)])] == [7]


def test_only_another_minor_version_of_python_is_refused():
    def report(python):
        return {"packages": {"python": python, "distributed": distributed.__version__}}

    compatibility.require_same_dask("it", report(f"3.{sys.version_info.minor}.99.final.0"))
    with pytest.raises(BackendError, match=r"it has Python 3\.9, but this process has Python 3\.1"):
        compatibility.require_same_dask("it", report("3.9.1.final.0"))


def test_each_wait_for_workers_is_announced_once(monkeypatch):
    def start_a_worker(message, category, *_):
        if category is GpualignWarning:
            said.append(str(message))
            client.cluster.scale(1)

    monkeypatch.setattr(watch, "_SECONDS_BEFORE_WARNING", 0)
    said, tags = [], []
    with threads_as_workers(0) as client, warnings.catch_warnings(action="always"):
        warnings.showwarning = start_a_worker
        for tag, _ in runner_on(client).map(numbered(number, 0.05) for number in range(12)):
            tags.append(tag)
            if tag == 1:
                client.cluster.scale(0)
                assert eventually(lambda: not client.cluster.workers)
    assert tags == list(range(12))
    assert len(said) == 2
    assert "has no workers yet" in said[0]
    assert "has lost all its workers" in said[1]


def test_a_scheduler_killed_under_the_command_line(serve):
    scheduler, address = serve("Scheduler")
    with subprocess.Popen([*COMMAND, "--scheduler", address], stderr=subprocess.PIPE, text=True) as process:
        waiting = process.stderr.readline()
        scheduler.kill()
        [error] = process.stderr.readlines()
    assert waiting.startswith(f"gpualign: warning: the Dask scheduler at {address} has no workers yet")
    assert error.startswith(f"gpualign: error: lost the connection to the Dask scheduler at {address}")
    assert process.returncode == 1


@pytest.mark.parametrize(
    ("blow", "message"), [(signal.SIGKILL, "lost the connection"), (signal.SIGSTOP, "has not answered for 1 s")]
)
def test_a_scheduler_that_dies_or_freezes_with_units_in_hand(serve, monkeypatch, blow, message):
    scheduler, address = serve("Scheduler")
    serve("Worker", address)
    with Client(address, set_as_default=False) as client:
        results = runner_on(client).map(numbered(number, 0.05) for number in range(1000))
        next(results)
        scheduler.send_signal(blow)
        monkeypatch.setattr(watch, "_seconds_of_patience", lambda: 1)
        with pytest.raises(BackendError, match=message):
            list(results)
        scheduler.kill()
    with pytest.raises(BackendError, match="the Dask client is closed"):
        runner_on(client)


@pytest.mark.filterwarnings("ignore:.*waiting for some to join")
def test_an_adaptive_cluster_grows_with_few_units_in_hand_and_then_shrinks():
    def units():
        for number in range(600):
            assert number - len(taken) <= 4 * 8
            sizes.append(len(scheduler.workers))
            if sizes.count(8) == 20:
                return
            yield numbered(number, 0.1)

    taken, sizes = [], []
    with threads_as_workers(0) as client:
        scheduler = client.cluster.scheduler
        client.cluster.adapt(minimum=0, maximum=8, interval="100ms")
        for _, arrays in runner_on(client).map(units()):
            taken.append(arrays["number"])
        assert (max(sizes), taken) == (8, list(range(len(sizes) - 1)))
        assert eventually(lambda: not scheduler.tasks and not scheduler.workers)


def test_fewer_units_are_sent_when_they_are_large(monkeypatch):
    monkeypatch.setattr(cluster, "_MOST_BYTES_RUNNING", 350_000)
    with threads_as_workers(5) as client:
        workers = cluster.DaskWorkers(client, Hardware("numpy"))
        for size, capacity in ((10, 5), (100_000, 3), (1_000_000, 2)):
            assert workers.submit(numbered(0, cargo=bytes(size)).task, 1).result()["cargo"] == size
            assert workers.capacity == capacity
