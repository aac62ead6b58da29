"""The channel, and what every call needs: the token, a deadline, a request id and retries."""
import concurrent.futures
import contextlib
import dataclasses
import importlib
import ipaddress
import itertools
import os
import pathlib
import queue
import random
import time
import uuid
import weakref
from typing import Any, Callable, Iterable, Iterator, Mapping

from . import _schema
from ._view import view_of
from .errors import Error, FailedPrecondition, InputError, Unavailable, error_for

grpc = importlib.import_module("grpc")  # it carries no types

Path = str | os.PathLike[str]
OPTIONS = [("grpc.max_receive_message_length", -1), ("grpc.enable_http_proxy", 0),
           ("grpc.initial_reconnect_backoff_ms", 100), ("grpc.max_reconnect_backoff_ms", 1000),
           ("grpc.keepalive_time_ms", 60_000), ("grpc.http2.max_pings_without_data", 0),
           ("grpc.use_local_subchannel_pool", 1)]
WAIT_RETRY_SECONDS = 120.0  # a wait outlasts a restart of this length
MESSAGES_AHEAD = 4  # of an upload, between the caller's thread and gRPC's

_owners: "weakref.WeakKeyDictionary[Any, int]" = weakref.WeakKeyDictionary()  # the process of each open channel


def _check_not_forked() -> None:
    """gRPC's threads do not survive a fork, and its sockets would be shared with the parent."""
    if any(owner != os.getpid() for owner in list(_owners.values())):
        raise FailedPrecondition(
            "this process was forked while a client was open, which gRPC does not survive; start it with "
            "multiprocessing.get_context('spawn'), or fork before the first client is made", "FAILED_PRECONDITION",
            "FORKED")


def close_channel(channel: Any) -> None:
    """A forked child leaves its parent's alone."""
    if _owners.get(channel) == os.getpid():
        del _owners[channel]
        channel.close()


def read_file(path: Path) -> bytes:
    try:
        return pathlib.Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {os.fspath(path)!r}: {error.strerror}") from None


def checked_token(token: str) -> str:
    token = token.lstrip("\ufeff").strip()
    if any(not "!" <= letter <= "~" for letter in token):
        raise InputError("the token has a space or a character that is not ASCII; copy it again")
    return token


def _is_loopback(server: str) -> bool:
    host = server.rpartition(":")[0].strip("[]")
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def open_channel(server: str, tls: bool, allow_plaintext: bool, authority: Path | None, certificate: Path | None,
                 key: Path | None) -> Any:
    _check_not_forked()
    channel = _new_channel(server, tls, allow_plaintext, authority, certificate, key)
    _owners[channel] = os.getpid()
    return channel


def _new_channel(server: str, tls: bool, allow_plaintext: bool, authority: Path | None, certificate: Path | None,
                 key: Path | None) -> Any:
    if not (tls or authority or certificate or key) and (allow_plaintext or _is_loopback(server)):
        return grpc.insecure_channel(server, OPTIONS)
    if bool(certificate) != bool(key):
        raise InputError("mutual TLS needs both tls_cert and tls_key")
    contents = [read_file(path) if path else None for path in (authority, key, certificate)]
    if any(content is not None and b"-----BEGIN" not in content for content in contents):
        raise InputError("the TLS files must be in PEM")
    return grpc.secure_channel(server, grpc.ssl_channel_credentials(*contents), OPTIONS)


class _Patience:
    """The pauses between attempts."""

    def __init__(self, channel: Any, seconds: float) -> None:
        self._channel, self._seconds, self._pause = channel, seconds, 0.04
        self._give_up: float | None = None

    def renew(self) -> None:
        self._give_up = None

    def pause_or_raise(self, error: Error) -> None:
        self._give_up = self._give_up or time.monotonic() + self._seconds
        passing = error.code == "UNAVAILABLE" or error.reason in ("RATE_LIMITED", "OVERLOADED")
        if not passing or time.monotonic() + self._pause > self._give_up:
            raise error from None
        length = self._pause * random.SystemRandom().uniform(0.5, 1)
        resume = time.monotonic() + length
        if error.code == "UNAVAILABLE":
            self._reconnect(length)
        time.sleep(max(0.0, resume - time.monotonic()))
        self._pause = min(2 * self._pause, 1)

    def _reconnect(self, seconds: float) -> None:
        """gRPC connects only while a call waits on the channel, or else by one step each 5 s."""
        with contextlib.suppress(grpc.RpcError):
            self._channel.unary_unary("/grpc.health.v1.Health/Check")(b"", timeout=seconds, wait_for_ready=True)


@dataclasses.dataclass(frozen=True)
class Transport:
    server: str
    channel: Any
    token: str = dataclasses.field(repr=False)
    timeout: float | None
    retry_for: float

    def for_waiting(self) -> "Transport":
        return dataclasses.replace(self, retry_for=max(self.retry_for, WAIT_RETRY_SECONDS))

    def patient(self) -> "Transport":
        """For a call whose time follows the data."""
        return dataclasses.replace(self, timeout=None)

    def call(self, method: str, **fields: Any) -> Any:
        request, patience = self._encoded(_schema.SERVICE.methods_by_name[method].input_type, fields), self._patience()
        while True:
            try:
                return view_of(self._start(method, request, self.timeout))
            except grpc.RpcError as error:
                patience.pause_or_raise(self._converted(error))

    def pages(self, method: str, entries: str, **fields: Any) -> Iterator[Any]:
        return (entry for page in self.each_page(method, **fields) for entry in getattr(page, entries))

    def each_page(self, method: str, **fields: Any) -> Iterator[Any]:
        token = None
        while token != "":
            page = self.call(method, page_token=token, **fields)
            yield page
            token = page.next_page_token

    def download(self, method: str, resumable: bool = False, **fields: Any) -> Iterator[Any]:
        """A broken stream starts again only if it is `resumable`, or if nothing had arrived."""
        request, patience = self._encoded(_schema.SERVICE.methods_by_name[method].input_type, fields), self._patience()
        started = False
        while True:
            stream = self._start(method, request)
            try:
                for message in stream:
                    started = True
                    patience.renew()
                    yield view_of(message)
                return
            except grpc.RpcError as error:
                if started and not resumable:
                    raise self._converted(error) from None
                patience.pause_or_raise(self._converted(error))
            finally:
                stream.cancel()

    def upload(self, method: str, header: Mapping[str, Any], body: Callable[[], Iterable[bytes]],
               repeatable: bool, watch: Callable[[Any], None] = lambda _: None) -> Any:
        """Sends the header and then the encoded messages of `body`. Returns the last reply, and shows `watch` all."""
        kind = _schema.SERVICE.methods_by_name[method].input_type
        first = wrapped(1, self._encoded(kind.fields_by_name["header"].message_type, header))
        patience = self._patience()
        if not repeatable:  # wait for a server that is starting, before the data is used up
            self.call("ListGraphs", page_size=1)
        while True:
            try:
                return self._send(method, itertools.chain([first], body()), watch)
            except grpc.RpcError as error:
                if not repeatable:
                    raise self._converted(error) from None
                patience.pause_or_raise(self._converted(error))

    def _send(self, method: str, requests: Iterator[bytes], watch: Callable[[Any], None]) -> Any:
        """Reads `requests` on the caller's thread, as a database cursor may need."""
        streams_back = method in _schema.STREAMING_BACK
        outbox: queue.Queue[bytes | None] = queue.Queue(MESSAGES_AHEAD)
        call = self._start(method, iter(outbox.get, None), kind="stream_stream" if streams_back else "stream_unary")

        def last_reply() -> Any:
            for reply in call if streams_back else [call.result()]:
                watch(reply)
            return view_of(reply)

        def offer(request: bytes | None) -> bool:
            while not outcome.done():
                with contextlib.suppress(queue.Full):
                    outbox.put(request, timeout=0.05)
                    return True
            return False
        with concurrent.futures.ThreadPoolExecutor(1) as pool:
            outcome = pool.submit(last_reply)
            try:
                try:
                    all(map(offer, requests))
                except Exception:  # without the end message, the server stores nothing
                    offer(None)
                    concurrent.futures.wait([outcome], timeout=10)
                    raise
                offer(None)
                return outcome.result()
            finally:
                call.cancel()
                with contextlib.suppress(queue.Full):
                    outbox.put_nowait(None)

    def _patience(self) -> _Patience:
        return _Patience(self.channel, self.retry_for)

    @staticmethod
    def _encoded(kind: Any, fields: Mapping[str, Any]) -> bytes:
        if "request_id" in kind.fields_by_name and not fields.get("request_id"):
            fields = {**fields, "request_id": str(uuid.uuid4())}
        return bytes(_schema.build(kind, fields).SerializeToString())

    def _start(self, method: str, request: Any, timeout: float | None = None, kind: str = "") -> Any:
        _check_not_forked()
        kind = kind or ("unary_stream" if method in _schema.STREAMING_BACK else "unary_unary")
        reply = _schema.message_class(_schema.SERVICE.methods_by_name[method].output_type.full_name)
        stub = getattr(self.channel, kind)(f"/{_schema.SERVICE.full_name}/{method}",
                                           response_deserializer=reply.FromString)
        metadata = [("authorization", f"Bearer {self.token}")] if self.token else []
        return (stub.future if kind == "stream_unary" else stub)(request, timeout=timeout, metadata=metadata)

    def _converted(self, error: Any) -> Error:
        code, message = error.code().name, error.details() or ""
        reason = dict(error.trailing_metadata() or ()).get("trueseed-reason", "")
        # With no reason the status is gRPC's own, of a server that is stopping or gone, or of a proxy's reset.
        if not reason and (code in ("UNAVAILABLE", "CANCELLED", "UNKNOWN") or "RST_STREAM" in message):
            return Unavailable(f"cannot reach the server at {self.server}; check that it runs, TRUESEED_SERVER and "
                               f"the TLS options ({message})", "UNAVAILABLE")
        return error_for(message, code, reason)


def wrapped(field_number: int, content: bytes) -> bytes:
    """`content` as a length-delimited field. The protobuf runtimes take numbers one by one, which is far slower."""
    head, size = bytearray([field_number << 3 | 2]), len(content)
    while size >= 0x80:
        head.append(size & 0x7F | 0x80)
        size >>= 7
    return bytes(head) + bytes([size]) + content
