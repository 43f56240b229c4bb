"""What every route shares: the address, the key, time-outs, retries and errors."""

from __future__ import annotations

import http.client
import numbers
import os
import random
import re
import time
from calendar import timegm
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from email.utils import parsedate_tz
from functools import partial
from typing import Any
from urllib.parse import urlencode, urlsplit

import numpy as np
import urllib3

from ._bodies import Body
from ._connections import Connections, Deadline
from ._errors import Json, QdotError, invalid_option
from ._replies import NDJSON_MEDIA_TYPE, Reply, closing_line, error_of

DEFAULT_URL = "http://127.0.0.1:8080"
DEFAULT_TIMEOUT_SECONDS = 300
DEFAULT_RETRIES = 3
FIRST_BACKOFF_SECONDS = 0.25
LONGEST_BACKOFF_SECONDS = 8.0
# A service that asks for a longer wait is down, not busy, and the caller should hear of it now.
LONGEST_RETRY_AFTER_SECONDS = 60.0
# Copying a body this short into one write is quicker than several writes.
JOINED_BYTES = 2**16
# A stream is read as it comes, in pieces of at most this.
STREAM_BYTES = 2**20
# The client sets these itself.
BODY_HEADERS = {"accept", "content-encoding", "content-length", "content-type", "transfer-encoding"}

# Apart from the global generator, so that a retry does not disturb a seeded program.
_jitter = random.SystemRandom()


class _CallerFailed(Exception):
    """Carries an error of the caller's own code past urllib3, which might take it for the network's."""


class Transport:
    def __init__(
        self, url: str | None, api_key: str | None, headers: Mapping[str, str], timeout: float, retries: int
    ) -> None:
        self._origin, self._prefix = _split_url(url if url is not None else _url_of_environment())
        self.url = self._origin + self._prefix
        self._api_key = api_key
        self._own_headers = _checked_headers(headers)
        self._headers = self._own_headers | _authorization(api_key)
        self._timeout, self._retries = _checked_timeout(timeout), checked_retries(retries)
        self._connections = Connections(self._origin)
        # What `_limits` and `_collection` have learnt of the service. Copies share it.
        self.known_limits: Json = {}
        self.known_matrices: Json = {}

    def __reduce__(self) -> tuple[type[Transport], tuple[object, ...]]:
        """A key from the environment stays out of a pickle, and is read again where that is loaded."""
        return Transport, (self.url, self._api_key, self._own_headers, self._timeout, self._retries)

    def for_call(self, timeout: float | None, retries: int | None) -> Transport:
        """The same connections, with one call's own settings."""
        if timeout is None and retries is None:
            return self
        other = object.__new__(Transport)
        vars(other).update(vars(self))
        other._timeout = self._timeout if timeout is None else _checked_timeout(timeout)
        other._retries = self._retries if retries is None else checked_retries(retries)
        return other

    def close(self) -> None:
        self._connections.close()

    def send(
        self,
        method: str,
        route: str,
        options: Json | None = None,
        body: Body | None = None,
        *,
        accept: str = "application/json",
        on_sent: Callable[[int], None] | None = None,
        on_line: Callable[[Reply], None] | None = None,
    ) -> Reply:
        """Gives a 2xx reply, or raises a QdotError. Options that are None are left out.

        `on_line` gets each line of a reply that streams, and the last of them is given.
        """
        path = f"{self._prefix}/v1/{route}"
        query = _query_of((options or {}) | (body.query if body else {}))
        headers = self._headers | {"Accept": accept}
        if body:
            headers |= {"Content-Type": body.content_type, "Content-Length": str(body.size)}
        deadline, content = Deadline(self._timeout), partial(_content, body, on_sent)
        retried = 0
        while True:
            reply = self._exchange(method, path, query, headers, content, deadline, on_line)
            if 200 <= reply.status < 300:
                return reply
            if reply.status != 503 or retried == self._retries:
                raise error_of(reply)
            delay = retry_delay(reply.headers, retried)
            if delay > min(LONGEST_RETRY_AFTER_SECONDS, deadline.at - time.monotonic()):
                raise error_of(reply)
            time.sleep(delay)
            retried += 1

    def _exchange(
        self,
        method: str,
        path: str,
        query: str,
        headers: dict[str, str],
        content: Callable[[], Iterator[bytes | memoryview] | bytes | None],
        deadline: Deadline,
        on_line: Callable[[Reply], None] | None,
    ) -> Reply:
        url = self._origin + path
        try:
            with self._connections.exchange(method, path + query, headers, content, deadline) as response:
                return _reply_of(url, response, deadline, on_line)
        except _CallerFailed as carrier:
            failure: BaseException = carrier.args[0]
        except (urllib3.exceptions.HTTPError, http.client.HTTPException, OSError) as error:
            # A socket's clock may run out a moment before ours.
            if time.monotonic() > deadline.at - 0.002:
                detail = f"expected a reply from {url} within {self._timeout:g} s, received none"
                raise QdotError("timeout", detail) from error
            cause = error.__cause__ or error.__context__ or error
            raise QdotError("network_error", f"no reply from {url}: {cause}") from error
        raise failure


def _reply_of(url: str, response: Any, deadline: Deadline, on_line: Callable[[Reply], None] | None) -> Reply:
    if not (on_line and response.headers.get("Content-Type", "").startswith(NDJSON_MEDIA_TYPE)):
        return Reply(url, response.status, response.headers, response.read())

    deadline.is_for_each_wait = True
    head = Reply(url, response.status, response.headers, b"")
    return closing_line(head, response.stream(STREAM_BYTES), _carrying_failures()(on_line))


def _content(
    body: Body | None, on_sent: Callable[[int], None] | None
) -> Iterator[bytes | memoryview] | bytes | None:
    if body is None:
        return None
    if body.size <= JOINED_BYTES:
        return b"".join(body.pieces())
    return _guarded(body.pieces(on_sent))


def _guarded(pieces: Iterator[bytes | memoryview]) -> Iterator[bytes | memoryview]:
    with _carrying_failures():
        yield from pieces


@contextmanager
def _carrying_failures() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise _CallerFailed(error) from None


def retry_delay(headers: Mapping[str, str], retried: int) -> float:
    """The seconds to wait after a 503: as Retry-After says, and else twice as many each time."""
    asked = headers.get("Retry-After", "")
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", asked):
        return float(asked)
    if until := _parse_date(asked):
        # By the sender's own clock, since ours may differ.
        return max(0.0, until - (_parse_date(headers.get("Date", "")) or time.time()))
    longest = min(FIRST_BACKOFF_SECONDS * 2.0 ** min(retried, 32), LONGEST_BACKOFF_SECONDS)
    return _jitter.uniform(longest / 2, longest)


def _parse_date(text: str) -> float | None:
    """Every form of HTTP date is in GMT."""
    try:
        fields = parsedate_tz(text)
        return timegm(fields[:6]) if fields else None
    except (ValueError, OverflowError, IndexError):
        return None


def _query_of(options: Json) -> str:
    given = {name: _spelling(value) for name, value in options.items() if value is not None}
    return f"?{urlencode(given, safe=',')}" if given else ""


def _spelling(value: object) -> str:
    if isinstance(value, (bool, np.bool_)):
        return "true" if value else "false"
    if isinstance(value, numbers.Real) and not isinstance(value, numbers.Integral):
        # The digits that NumPy prints for a float32 could stand for a looser tolerance.
        return repr(float(value))
    return str(value)


def _url_of_environment() -> str:
    return os.environ.get("QDOT_URL") or DEFAULT_URL


def _split_url(url: object) -> tuple[str, str]:
    """The origin, and the path under which a proxy serves qdot."""
    if isinstance(url, str) and re.match(r"[^/]*(//)?[^/]*@", url):
        detail = "option url: expected no user name or password; pass a key as api_key"
        raise QdotError("invalid_option", detail, {"option": "url"})
    try:
        parts = urlsplit(url if isinstance(url, str) else "")
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and not parts.query:
            urllib3.util.parse_url(parts.geturl())
            return f"{parts.scheme}://{parts.netloc}", parts.path.rstrip("/")
    except ValueError:
        pass
    raise invalid_option("url", "an http or https URL with no query, such as http://localhost:8080", url)


def _authorization(api_key: object) -> dict[str, str]:
    if api_key is None:
        api_key = os.environ.get("QDOT_API_KEY", "").strip()
    if api_key == "":
        return {}
    if isinstance(api_key, str) and re.fullmatch(r"[!-~]+", api_key):
        return {"Authorization": f"Bearer {api_key}"}
    # The key stays out of the message, which may be logged.
    detail = "option api_key: expected a string of visible ASCII characters, with no space or line break"
    raise QdotError("invalid_option", detail, {"option": "api_key"})


def _checked_headers(headers: Mapping[str, str]) -> dict[str, str]:
    if not isinstance(headers, Mapping):
        raise invalid_option("headers", "a mapping from names to values", type(headers))
    for name, value in headers.items():
        is_name = isinstance(name, str) and re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII)
        if not is_name or name.lower() in BODY_HEADERS:
            raise invalid_option("headers", "the name of a header that the client does not set", name)
        if not (isinstance(value, str) and re.fullmatch(r"[ -~]*", value)):
            # The value stays out of the message, since it may be a secret.
            detail = f"option headers: expected one line of ASCII text as the value of {name}"
            raise QdotError("invalid_option", detail, {"option": "headers"})
    return {name.title(): value for name, value in headers.items()}


def _checked_timeout(timeout: object) -> float:
    if isinstance(timeout, numbers.Real) and not isinstance(timeout, bool) and float(timeout) > 0:
        return float(timeout)
    raise invalid_option("timeout", "a number of seconds above 0, or math.inf", timeout)


def checked_retries(retries: object) -> int:
    if isinstance(retries, numbers.Integral) and not isinstance(retries, bool) and int(retries) >= 0:
        return int(retries)
    raise invalid_option("retries", "an integer from 0 up", retries)
