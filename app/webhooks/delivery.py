"""One attempt at sending a message."""

import math
import socket
import ssl
from dataclasses import dataclass
from datetime import UTC, timedelta
from email.utils import parsedate_to_datetime
from http import HTTPStatus
from importlib.metadata import version
from uuid import UUID

import httpx
import structlog
from sqlalchemy import Connection, func, select

from app.base import clock
from app.base.database.connect import Database
from app.base.deadline import Deadline
from app.webhooks.addresses import check_address
from app.webhooks.signing import signed_headers
from app.webhooks.tables import webhook_deliveries, webhooks
from app.wording.message import Message

TIMEOUT_S = 10
WAITS_S = (5, 30, 120, 600, 1800, 2 * 3600, 6 * 3600, 12 * 3600)
"""Between attempts. After the last, the delivery has failed."""

_CONNECT_S = 4
_KEPT_FOR = timedelta(days=30)
_LONGEST_PAUSE_S = 24 * 3600
"""A plan is old news after a day, whatever Retry-After says."""
_GONE = Message("receiver_gone")
_log = structlog.get_logger(__name__)


@dataclass(frozen=True)
class _Answer:
    error: str | None
    """It never repeats the URL's path or the receiver's words."""
    status: int | None = None
    pause_s: int = 0


def allowed_addresses(host: str) -> list[str]:
    """Raises ValueError if any address of the host is one that no webhook may be sent to."""
    found = socket.getaddrinfo(host, None, type=socket.SOCK_STREAM)
    addresses = list(dict.fromkeys(str(address[0]) for *_, address in found))
    for address in addresses:
        check_address(address)
    return addresses


def _post(url: httpx.URL, headers: dict[str, str], body: bytes) -> httpx.Response:
    """Connects to the very address that was checked, so a name cannot change in between. Its body is not read."""
    host, timeout = url.raw_host.decode(), httpx.Timeout(TIMEOUT_S, connect=_CONNECT_S)
    headers = headers | {
        "Host": url.netloc.decode(),
        "Content-Type": "application/json",
        "User-Agent": f"Brim/{version('brim')}",
    }
    with httpx.Client(timeout=timeout, trust_env=False, verify=ssl.create_default_context()) as client:

        def post_to(address: str) -> httpx.Response:
            target, named = url.copy_with(host=address), {"sni_hostname": host}
            with client.stream("POST", target, headers=headers, content=body, extensions=named) as response:
                return response

        *first, last = allowed_addresses(host)
        for address in first:
            try:
                return post_to(address)
            except (httpx.ConnectError, httpx.ConnectTimeout):
                continue
        return post_to(last)


def _send(url: str, headers: dict[str, str], body: bytes) -> _Answer:
    try:
        reply = Deadline.after(TIMEOUT_S).run(lambda: _post(httpx.URL(url), headers, body))
    except (TimeoutError, httpx.TimeoutException):
        return _Answer(Message("no_answer"))
    except (OSError, httpx.ConnectError) as error:
        return _Answer(Message("cannot_connect", cause=error))
    except ValueError as error:
        return _Answer(Message("address_refused", cause=error))
    except (httpx.HTTPError, httpx.InvalidURL) as error:
        return _Answer(Message("invalid_answer", cause=type(error).__name__))
    status = reply.status_code
    if reply.is_success:
        return _Answer(None, status)
    if status // 100 == 3:
        return _Answer(Message("receiver_redirects", status=status), status)
    return _Answer(
        Message("receiver_answered", status=status), status, _asked_pause_s(reply.headers.get("retry-after", ""))
    )


def _asked_pause_s(retry_after: str) -> int:
    """The header gives seconds or a date. One that cannot be read asks for nothing."""
    if retry_after.isascii() and retry_after.isdecimal():
        seconds = float(retry_after)
    else:
        try:
            until = parsedate_to_datetime(retry_after)
        except (ValueError, OverflowError):
            return 0
        seconds = (until.replace(tzinfo=until.tzinfo or UTC) - clock.now()).total_seconds()
    return math.ceil(min(max(seconds, 0), _LONGEST_PAUSE_S))


def _heed(db: Connection, webhook_id: UUID, answer: _Answer) -> None:
    """What a receiver says of itself holds for all its messages."""
    now, change = clock.now(), webhooks.update().where(webhooks.c.id == webhook_id)
    if answer.status == HTTPStatus.GONE:
        db.execute(change.values(gone_at=now))
        waiting = webhook_deliveries.update().filter_by(webhook_id=webhook_id, status="pending")
        db.execute(waiting.values(status="failed", next_attempt_at=None, error=_GONE, error_message=_GONE))
    elif answer.pause_s:
        db.execute(change.values(paused_until=now + timedelta(seconds=answer.pause_s)))


def attempt_delivery(database: Database, delivery_id: UUID) -> int | None:
    """The seconds until the next attempt, or None if there is to be none. No transaction is open while it sends."""
    is_pending = (webhook_deliveries.c.id == delivery_id, webhook_deliveries.c.status == "pending")
    update = webhook_deliveries.update().where(*is_pending)
    with database.transaction() as db:
        query = select(webhook_deliveries, *webhooks.c["url", "secret", "paused_until"]).join(webhooks)
        if (row := db.execute(query.where(*is_pending)).first()) is None:
            return None
        if row.paused_until and (left_s := (row.paused_until - clock.now()).total_seconds()) > 0:
            db.execute(update.values(next_attempt_at=row.paused_until))
            return math.ceil(float(left_s))
    body = row.body.encode()
    answer = _send(row.url, signed_headers(row.secret, str(row.id), int(clock.now().timestamp()), body), body)
    is_retried = answer.error and answer.status != HTTPStatus.GONE and row.attempts < len(WAITS_S)
    now, wait_s = clock.now(), max(WAITS_S[row.attempts], answer.pause_s) if is_retried else None
    outcome = {
        "status": "delivered" if answer.error is None else "pending" if wait_s else "failed",
        "attempts": row.attempts + 1,
        "last_attempt_at": now,
        "next_attempt_at": now + timedelta(seconds=wait_s) if wait_s else None,
        "response_status": answer.status,
        "error": answer.error,
        "error_message": answer.error,
    }
    with database.transaction() as db:
        db.execute(update.values(outcome))
        _heed(db, row.webhook_id, answer)
        last_news = func.coalesce(webhook_deliveries.c.last_attempt_at, webhook_deliveries.c.created_at)
        db.execute(webhook_deliveries.delete().where(last_news < now - _KEPT_FOR))
    if answer.error:
        _log.warning("webhook not delivered", webhook=str(row.webhook_id), delivery=str(row.id), cause=answer.error)
    return wait_s
