"""The client, and its settings."""
import copy
import dataclasses
import functools
import os
from typing import Callable

from . import _transport
from ._billing_calls import BillingCalls
from ._lift_calls import LiftCalls
from ._operator_calls import OperatorCalls
from ._plan_calls import PlanCalls
from ._round_calls import RoundCalls
from ._table_calls import TableCalls
from ._transport import Path


def _variable(name: str) -> str | None:
    return os.environ.get(f"TRUESEED_{name}") or None


def _switch(given: bool | None, name: str) -> bool:
    return (_variable(name) or "").lower() in ("1", "t", "true", "y", "yes") if given is None else given


class Client(LiftCalls, PlanCalls, RoundCalls, BillingCalls, OperatorCalls, TableCalls):
    """A method for each call of the service. Thread-safe, and a context manager.

    A setting that is not given comes from the variable that the command reads. TLS is used if `tls` or any of its
    files is set, and beyond loopback unless `allow_plaintext` is. `timeout` bounds one attempt of a short call. Calls
    are retried for `retry_for` seconds while the server is unreachable or asks to slow down, and a change keeps its
    request id meanwhile, so it is never made twice. It cannot be used across a fork, and says so.
    """

    def __init__(self, server: str | None = None, token: str | None = None, *, token_file: Path | None = None,
                 tls: bool | None = None, tls_ca: Path | None = None, tls_cert: Path | None = None,
                 tls_key: Path | None = None, allow_plaintext: bool | None = None, timeout: float | None = 300,
                 retry_for: float = 10, progress: bool = True) -> None:
        server = server or _variable("SERVER") or "127.0.0.1:7460"
        if token is None and token_file is None:
            token, token_file = _variable("TOKEN"), _variable("TOKEN_FILE")
        if token is None:
            token = _transport.read_file(token_file).decode(errors="replace") if token_file else ""
        channel = _transport.open_channel(
            server, _switch(tls, "TLS"), _switch(allow_plaintext, "ALLOW_PLAINTEXT"),
            *(path or (None if tls is False else _variable(name))
              for path, name in ((tls_ca, "TLS_CA"), (tls_cert, "TLS_CLIENT_CERT"), (tls_key, "TLS_CLIENT_KEY"))))
        self._transport = _transport.Transport(server, channel, _transport.checked_token(token), timeout, retry_for)
        self._shows_progress = progress
        self._close: Callable[[], object] = functools.partial(_transport.close_channel, channel)

    @property
    def server(self) -> str:
        return self._transport.server

    @property
    def token(self) -> str:
        return self._transport.token

    def with_token(self, token: str) -> "Client":
        """Another caller on the same connection, for as long as this client is open."""
        other = copy.copy(self)
        other._transport = dataclasses.replace(self._transport, token=_transport.checked_token(token))
        other._close = lambda: self  # which it keeps alive
        return other

    def close(self) -> None:
        self._close()

    def __enter__(self) -> "Client":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self.server!r})"
