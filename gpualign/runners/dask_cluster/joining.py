"""Joins a cluster that someone else started, with the credentials in Dask's configuration."""

import asyncio
import ssl
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

import dask.config
from dask.utils import parse_timedelta
from distributed import Client, Security
from distributed.comm import get_address_host_port, parse_address
from distributed.comm.core import CommClosedError
from distributed.comm.registry import get_backend
from distributed.core import rpc
from distributed.utils import import_term

from gpualign.model.errors import BackendError, InputError
from gpualign.runners.dask_cluster.compatibility import require_same_dask

_CONNECT_TIMEOUT = "distributed.comm.timeouts.connect"
_TLS_SETTINGS = "distributed.comm.tls.ca-file, .client.cert and .client.key in Dask's configuration"
_SECONDS_TO_LEAVE = 2


@contextmanager
def joined(address: str) -> Iterator[Any]:
    encrypted = _scheme_of(address) in ("tls", "wss")
    security = _credentials(address, encrypted)
    # Dask's own default would keep a user who mistyped the address waiting for half a minute.
    seconds = parse_timedelta(dask.config.get(_CONNECT_TIMEOUT, "10s", config=dask.config.collect()))
    try:
        # A client cannot even connect to some other releases, so the version is asked for first.
        require_same_dask(f"the Dask scheduler at {address}", asyncio.run(_versions(address, security, seconds)))
        client = Client(address, security=security, set_as_default=False)
    except BackendError:
        raise
    except Exception as error:  # Whatever else listens there can cause any error.
        raise BackendError(_explain(error, address, encrypted, seconds)) from None
    try:
        yield client
    finally:
        with suppress(Exception):  # The scheduler may be gone, and that must not hide the run's own outcome.
            client.close(_SECONDS_TO_LEAVE)


def _scheme_of(address: str) -> str:
    try:
        scheme: str = parse_address(address)[0]
        get_backend(scheme)
        host, port = get_address_host_port(address) if scheme in ("tcp", "tls") else (address, 1)
        if host and 0 < port < 2**16:
            return scheme
    except ValueError:
        pass
    raise InputError(f"--scheduler is {address!r}: give an address such as tcp://HOST:8786 or tls://HOST:8786")


def _credentials(address: str, encrypted: bool) -> Any:
    """As a Dask client finds them."""
    try:
        loader = dask.config.get("distributed.client.security-loader", None)
        security = (loader and import_term(loader)({"address": address})) or Security()
        context = security.get_connection_args("client")["ssl_context"]
    except (OSError, ValueError, ImportError) as error:
        raise BackendError(f"Dask's TLS credentials cannot be loaded ({error}): check {_TLS_SETTINGS}") from None
    if encrypted and context is None:
        raise BackendError(f"{address} needs TLS credentials: set {_TLS_SETTINGS}")
    if security.require_encryption and not encrypted:
        raise BackendError(f"Dask's configuration requires encryption, and {address} has none: give a tls:// address")
    return security


async def _versions(address: str, security: Any, seconds: float) -> Any:
    # The outer limit is for a port that accepts the connection and then says nothing.
    async with (
        asyncio.timeout(seconds + 1),
        rpc(address, connection_args=security.get_connection_args("client"), timeout=seconds) as scheduler,
    ):
        if (kind := (await scheduler.identity())["type"]) in ("Worker", "Nanny"):
            raise BackendError(f"{address} is a Dask {kind.lower()}: give --scheduler the address of its scheduler")
        return await scheduler.versions()


def _explain(error: Exception, address: str, encrypted: bool, seconds: float) -> str:
    causes: list[BaseException] = [error]
    while cause := causes[-1].__cause__ or causes[-1].__context__:
        causes.append(cause)
    if any(isinstance(cause, ssl.SSLCertVerificationError) for cause in causes):
        return f"the certificate of {address} is not one that our TLS authority signed: check {_TLS_SETTINGS}"
    if isinstance(error, OSError) and not isinstance(error, CommClosedError):
        return (
            f"no Dask scheduler answered at {address} within {seconds:g} s: check --scheduler, "
            f"or raise Dask's {_CONNECT_TIMEOUT}"
        )
    if encrypted:
        return f"{address} refused our TLS credentials, or does not use TLS: check --scheduler, and {_TLS_SETTINGS}"
    return f"{address} did not answer as a Dask scheduler does: check --scheduler, and give tls:// if it uses TLS"
