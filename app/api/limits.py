"""Quick refusals of requests that are too large, too deep or too many, before they cost memory."""

import math
import re
import time

import numpy as np
from limits import parse
from limits.storage import MemoryStorage
from limits.strategies import FixedWindowRateLimiter
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.types import ASGIApp, Receive, Scope, Send
from starlette.types import Message as AsgiMessage

from app.base.http.problems import problem
from app.wording.message import Message

MAX_BODY_BYTES = 8 * 2**20
MAX_UPLOAD_BYTES = 512 * 2**20
MAX_NESTING = 32
MAX_JSON_VALUES = 500_000
UPLOAD_PATHS = ("/api/v1/imports", "/upload")

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)


def _check_shape(body: bytes) -> None:
    marks = np.frombuffer(_STRING.sub(b"", body), np.uint8)
    steps = np.isin(marks, list(b"[{")).astype(np.int8) - np.isin(marks, list(b"]}"))
    if np.count_nonzero(steps > 0) + np.count_nonzero(marks == ord(",")) > MAX_JSON_VALUES:
        raise HTTPException(413, Message("too_many_values", limit=MAX_JSON_VALUES))
    if steps[steps != 0].cumsum(dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise HTTPException(422, Message("nested_too_deeply", limit=MAX_NESTING))


class Limits:
    """The rate is counted for each client address, in each process."""

    def __init__(self, app: ASGIApp, rate: str) -> None:
        self._app = app
        self._rate = parse(rate)
        self._limiter = FixedWindowRateLimiter(MemoryStorage())

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        headers = Headers(scope=scope)
        is_upload = scope["path"].startswith(UPLOAD_PATHS)
        limit = MAX_UPLOAD_BYTES if is_upload else MAX_BODY_BYTES
        too_large = Message("body_too_large", mib=limit // 2**20)
        if not self._limiter.hit(self._rate, client := (scope.get("client") or ("",))[0]):
            wait_s = math.ceil(self._limiter.get_window_stats(self._rate, client).reset_time - time.time())
            refusal = problem(429, Message("too_many_requests", limit=self._rate), {"Retry-After": str(max(wait_s, 1))})
            return await refusal(scope, receive, send)
        if (declared := headers.get("content-length", "")).isdecimal() and int(declared) > limit:
            return await problem(413, too_large)(scope, receive, send)

        size, parts = 0, []

        async def counted() -> AsgiMessage:
            nonlocal size
            message = await receive()
            size += len(part := message.get("body", b""))
            if size > limit:
                raise HTTPException(413, too_large)
            if not is_upload and "json" in headers.get("content-type", ""):
                parts.append(part)
                if not message.get("more_body") and size > 2 * MAX_NESTING:
                    _check_shape(b"".join(parts))
                    parts.clear()
            return message

        return await self._app(scope, counted, send)
