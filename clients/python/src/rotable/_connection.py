"""Calls that outlast lost connections, restarts and full queues."""

import logging
import os
import random
import time
import uuid
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import TracebackType
from typing import Any, Self, TypeVar
from urllib.parse import urlsplit

import grpc
from google.protobuf.message import Message

from rotable._errors import ServiceError

Request = TypeVar("Request", bound=Message)
Response = TypeVar("Response")
Stub = TypeVar("Stub")

_LOG = logging.getLogger("rotable")
# What gRPC itself reports when a connection breaks.
_BROKEN = (grpc.StatusCode.UNAVAILABLE, grpc.StatusCode.CANCELLED, grpc.StatusCode.INTERNAL)
_CHANNEL_OPTIONS = (
    # A server that vanishes closes no connection.
    ("grpc.keepalive_time_ms", 30_000),
    ("grpc.http2.max_pings_without_data", 0),
    ("grpc.initial_reconnect_backoff_ms", 200),
    ("grpc.max_reconnect_backoff_ms", 2000),
)


class _Retries:
    """One unbroken run of failures."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._deadline: float | None = None
        self._pause = 0.1

    def pause_or_raise(self, failure: grpc.RpcError) -> None:
        error = ServiceError(failure)
        is_passing = error.retry_delay is not None or (not error.reason and error.code in _BROKEN)
        if is_passing and self._deadline is None and self._patience > 0:
            self._deadline = time.monotonic() + self._patience
            _LOG.warning("%s; trying again for up to %g s", error, self._patience)
        if not is_passing or self._deadline is None or time.monotonic() > self._deadline:
            raise error from None
        time.sleep(max(self._pause, error.retry_delay or 0) * random.uniform(1, 1.5))
        self._pause = min(2 * self._pause, 2)


class Connection:
    """Makes any of the service's calls. Threads may share it."""

    def __init__(
        self,
        server: str | None = None,
        key: str | None = None,
        *,
        workspace: str | None = None,
        ca_cert: str | os.PathLike[str] | None = None,
        headers: Mapping[str, str] | Callable[[], Mapping[str, str]] | None = None,
        patience: float = 60,
    ) -> None:
        """The first four default to `ROTABLE_SERVER`, `_KEY`, `_WORKSPACE` and `_CA_CERT`.

        `headers` go with every call, such as a `traceparent`. `patience` is for how many seconds a
        call is tried again while the server is away or busy.
        """
        server = server or os.environ.get("ROTABLE_SERVER") or "http://127.0.0.1:50051"
        key = (os.environ.get("ROTABLE_KEY", "") if key is None else key).strip()
        workspace = workspace or os.environ.get("ROTABLE_WORKSPACE")
        self._channel = _open_channel(server, ca_cert or os.environ.get("ROTABLE_CA_CERT"))
        fixed = {"authorization": key and f"Bearer {key}", "rotable-workspace": workspace}
        self._fixed = {name: value for name, value in fixed.items() if value}
        self._headers, self._patience = headers or {}, patience

    def close(self) -> None:
        self._channel.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        traceback: TracebackType | None,
    ) -> None:
        self.close()

    def stub(self, service: Callable[[grpc.Channel], Stub]) -> Stub:
        """A generated stub, whose methods are for `call` and `pages`."""
        return service(self._channel)

    def call(
        self, method: "grpc.UnaryUnaryMultiCallable[Request, Response]", request: Request
    ) -> Response:
        """Calls until there is an answer. An empty `request_id` is filled in first."""
        if getattr(request, "request_id", None) == "":
            request = _changed(request, request_id=str(uuid.uuid4()))
        return self._retry(lambda: method(request, metadata=self._metadata()))

    def pages(
        self, method: "grpc.UnaryUnaryMultiCallable[Request, Response]", request: Request
    ) -> Iterator[Response]:
        """Every page of a `List…` call."""
        while True:
            page = self.call(method, request)
            yield page
            if not (token := getattr(page, "next_page_token", "")):
                return
            request = _changed(request, page_token=token)

    def _send(
        self,
        method: "grpc.StreamUnaryMultiCallable[Request, Response]",
        parts: Callable[[], Iterator[Request]],
    ) -> Response:
        return self._retry(lambda: method(parts(), metadata=self._metadata()))

    def _follow(
        self,
        method: "grpc.UnaryStreamMultiCallable[Request, Response]",
        request: Request,
        resume: Callable[[Response], Mapping[str, Any]],
    ) -> Iterator[Response]:
        """Each message once. `resume` gives the fields that ask for what follows one."""
        retries = _Retries(self._patience)
        while True:
            stream = method(request, metadata=self._metadata())
            try:
                # A quiet stream that the server took is no failure, however long it lasts.
                began = time.monotonic()
                for response in stream:
                    request = _changed(request, **resume(response))
                    retries = _Retries(self._patience)
                    yield response
                return
            except grpc.RpcError as failure:
                if stream.initial_metadata() and time.monotonic() - began > 1:
                    retries = _Retries(self._patience)
                retries.pause_or_raise(failure)
            finally:
                stream.cancel()

    def _retry(self, attempt: Callable[[], Response]) -> Response:
        retries = _Retries(self._patience)
        while True:
            try:
                return attempt()
            except grpc.RpcError as failure:
                retries.pause_or_raise(failure)

    def _metadata(self) -> tuple[tuple[str, str], ...]:
        headers = self._headers() if callable(self._headers) else self._headers
        return tuple((name.lower(), value) for name, value in {**headers, **self._fixed}.items())


def _changed(message: Request, **fields: Any) -> Request:
    copy = type(message)()
    copy.CopyFrom(message)
    for name, value in fields.items():
        setattr(copy, name, value)
    return copy


def _open_channel(server: str, ca_cert: str | os.PathLike[str] | None) -> grpc.Channel:
    scheme = "https" if ca_cert else "http"
    url = urlsplit(server if "://" in server else f"{scheme}://{server}")
    if url.scheme not in ("http", "https") or not url.hostname or "@" in url.netloc:
        raise ValueError("the server must be a URL such as http://HOST:PORT, with no password")
    if url.scheme == "http":
        address = url.netloc if url.port else f"{url.netloc}:80"
        return grpc.insecure_channel(address, _CHANNEL_OPTIONS)
    roots = Path(ca_cert).read_bytes() if ca_cert else None
    return grpc.secure_channel(url.netloc, grpc.ssl_channel_credentials(roots), _CHANNEL_OPTIONS)
