"""Kept connections to one service, and one exchange on them within a deadline.

urllib3 times each wait for the socket, so a slow peer could draw a call out for ever.
The connections here give every wait only the time that the call has left.
"""

from __future__ import annotations

import errno
import http.client
import io
import math
import os
import socket
import ssl
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any

import urllib3

# More threads than this may call at once, but their further connections are not kept.
KEPT_CONNECTIONS = 32
# Sockets refuse a longer wait.
LONGEST_WAIT_SECONDS = 2e6
CLOSED_BY_PEER = (ConnectionError, ssl.SSLEOFError, ssl.SSLZeroReturnError)


class Deadline:
    """When a request must be over. Once its reply is known to be a stream, each wait starts afresh."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self.at = time.monotonic() + seconds
        self.is_for_each_wait = False

    def seconds_left(self) -> float | None:
        if self.is_for_each_wait:
            self.at = time.monotonic() + self._seconds
        left = self.at - time.monotonic()
        if left <= 0:
            raise socket.timeout("timed out")
        return None if left == math.inf else min(left, LONGEST_WAIT_SECONDS)


@dataclass
class _Attempt:
    deadline: Deadline
    is_on_new_connection: bool = False


# urllib3 passes nothing from a request to its connection.
_attempt: ContextVar[_Attempt] = ContextVar("attempt")


class _TimedReader(io.RawIOBase):
    def __init__(self, sock: socket.socket, stream: Any) -> None:
        self._socket, self._stream, self._deadline = sock, stream, _attempt.get().deadline

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> Any:
        self._socket.settimeout(self._deadline.seconds_left())
        return self._stream.readinto(buffer)

    def close(self) -> None:
        self._stream.close()
        super().close()


class _TimedResponse(http.client.HTTPResponse):
    def __init__(self, sock: socket.socket, *args: Any, **options: Any) -> None:
        super().__init__(sock, *args, **options)
        self.fp = io.BufferedReader(_TimedReader(sock, self.fp.detach()))


def _timed(base: Any) -> Any:
    class TimedConnection(base):  # type: ignore[misc]
        response_class = _TimedResponse

        def connect(self) -> None:
            _attempt.get().is_on_new_connection = True
            super().connect()

        def send(self, data: object) -> None:
            if self.sock is None:
                self.connect()
            assert self.sock is not None
            self.sock.settimeout(_attempt.get().deadline.seconds_left())
            try:
                super().send(data)
            except CLOSED_BY_PEER as error:
                # A refusal may have come first. On this error urllib3 goes on to read it.
                raise BrokenPipeError(errno.EPIPE, str(error)) from error

    TimedConnection.__name__ = TimedConnection.__qualname__ = base.__name__
    return TimedConnection


def _tls_context() -> Any:
    """Trusts what OpenSSL does. Left to itself, Debian's urllib3 would ignore SSL_CERT_FILE."""
    context = urllib3.util.ssl_.create_urllib3_context()
    context.load_default_certs()
    return context


class Connections:
    """Safe to share among threads. A forked process opens its own, or replies could cross."""

    def __init__(self, origin: str) -> None:
        self._origin = origin
        self._pools: dict[int, Any] = {}

    def close(self) -> None:
        """A call in flight keeps its connection until it ends, and a later call opens a new one."""
        pools, self._pools = self._pools, {}
        if pool := pools.get(os.getpid()):
            pool.close()

    @contextmanager
    def exchange(
        self,
        method: str,
        target: str,
        headers: dict[str, str],
        body: Callable[[], Iterable[bytes | memoryview] | bytes | None],
        deadline: Deadline,
    ) -> Iterator[Any]:
        """Gives urllib3's response with its body unread, or raises its error."""
        while True:
            attempt = _Attempt(deadline)
            _attempt.set(attempt)
            try:
                options = dict(retries=False, timeout=deadline.seconds_left(), preload_content=False)
                response = self._pool().urlopen(method, target, body(), headers, **options)
                break
            except urllib3.exceptions.ClosedPoolError:
                # Another thread called `close` before anything was sent.
                continue
            except (urllib3.exceptions.ProtocolError, urllib3.exceptions.SSLError) as error:
                # The peer may close an idle connection just as it is used again. That one is now gone.
                if attempt.is_on_new_connection or not isinstance(error.args[-1], CLOSED_BY_PEER):
                    raise
        try:
            yield response
        finally:
            # A body that was read to its end has given its connection back. Any other connection is closed
            # here, which is how the service learns of a Ctrl-C.
            response.close()
            response.release_conn()

    def _pool(self) -> Any:
        pool: Any = self._pools.get(os.getpid())
        if pool is None:
            tls = {"ssl_context": _tls_context()} if self._origin.startswith("https:") else {}
            pool = urllib3.connection_from_url(self._origin, maxsize=KEPT_CONNECTIONS, **tls)
            pool.ConnectionCls = _timed(pool.ConnectionCls)
            self._pools = {os.getpid(): pool}
        return pool
