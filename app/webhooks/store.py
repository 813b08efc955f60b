"""Registered webhooks and the state of their deliveries."""

from datetime import datetime
from typing import Any
from urllib.parse import urlsplit
from uuid import UUID, uuid4

from sqlalchemy import Connection, RowMapping, Select, func, select

from app.base import audit, clock
from app.base.database.locks import lock
from app.base.errors import ConflictError, NotFoundError
from app.register.settings import get_settings
from app.webhooks.announce import add_delivery, queue_attempt
from app.webhooks.schemas import Delivery, NewWebhook, WebhookIn, WebhookOut
from app.webhooks.signing import new_secret
from app.webhooks.tables import webhook_deliveries, webhooks

MAX_WEBHOOKS = 20
"""One worker sends to them in turn, so each one that hangs delays the rest."""


def _in_local_time(db: Connection, query: Select[*tuple[Any, ...]]) -> list[dict[str, Any]]:
    zone = get_settings(db).calendar.zone

    def localised(row: RowMapping) -> dict[str, Any]:
        return {name: value.astimezone(zone) if isinstance(value, datetime) else value for name, value in row.items()}

    return [localised(row) for row in db.execute(query).mappings()]


def _require(db: Connection, webhook_id: UUID, *, to_send: bool = False) -> None:
    query = select(webhooks.c.gone_at).where(webhooks.c.id == webhook_id).with_for_update(read=True, key_share=True)
    if (row := db.execute(query).first()) is None:
        raise NotFoundError("no_such_webhook", webhook=webhook_id)
    if to_send and row.gone_at:
        raise ConflictError("webhook_paused")


def _deliveries(db: Connection, webhook_id: UUID, limit: int, **equal: UUID) -> list[Delivery]:
    query = select(*webhook_deliveries.c[*Delivery.model_fields, "error_message"]).filter_by(
        webhook_id=webhook_id, **equal
    )
    return [
        Delivery(**{**row, "error": row["error_message"] or row["error"]})
        for row in _in_local_time(db, query.order_by(webhook_deliveries.c.created_at.desc()).limit(limit))
    ]


def find_deliveries(db: Connection, webhook_id: UUID, limit: int = 100) -> list[Delivery]:
    """The newest first."""
    _require(db, webhook_id)
    return _deliveries(db, webhook_id, limit)


def find_webhooks(db: Connection) -> list[WebhookOut]:
    query = select(*webhooks.c["id", "name", "url", "events", "created_at", "gone_at", "paused_until"]).order_by(
        webhooks.c.created_at
    )
    return [
        WebhookOut(**row, last_delivery=next(iter(_deliveries(db, row["id"], 1)), None))
        for row in _in_local_time(db, query)
    ]


def add_webhook(db: Connection, webhook: WebhookIn, actor: str) -> NewWebhook:
    """The address is not contacted, nor even looked up."""
    lock(db, "webhooks")
    if db.execute(select(func.count()).select_from(webhooks)).scalar_one() >= MAX_WEBHOOKS:
        raise ConflictError("too_many_webhooks", limit=MAX_WEBHOOKS)
    fields = vars(webhook) | {"events": list(dict.fromkeys(webhook.events))}
    created_at = clock.now().astimezone(get_settings(db).calendar.zone)
    new = NewWebhook(**fields, id=uuid4(), secret=new_secret(), created_at=created_at)
    db.execute(webhooks.insert().values(new.model_dump(exclude={"last_delivery"})))
    audit.record(db, actor, "webhook.added", new.id, name=new.name, host=urlsplit(new.url).hostname, events=new.events)
    return new


def remove_webhook(db: Connection, webhook_id: UUID, actor: str) -> None:
    """Its deliveries go with it, those that are pending too."""
    if not db.execute(webhooks.delete().where(webhooks.c.id == webhook_id)).rowcount:
        raise NotFoundError("no_such_webhook", webhook=webhook_id)
    audit.record(db, actor, "webhook.removed", webhook_id)


def resume_webhook(db: Connection, webhook_id: UUID, actor: str) -> None:
    """Undoes a 410 or a Retry-After for new messages."""
    _require(db, webhook_id)
    db.execute(webhooks.update().where(webhooks.c.id == webhook_id).values(gone_at=None, paused_until=None))
    audit.record(db, actor, "webhook.resumed", webhook_id)


def send_test(db: Connection, webhook_id: UUID, actor: str) -> Delivery:
    _require(db, webhook_id, to_send=True)
    audit.record(db, actor, "webhook.tested", webhook_id)
    return _deliveries(db, webhook_id, 1, id=add_delivery(db, webhook_id, "test", {}))[0]


def retry_delivery(db: Connection, webhook_id: UUID, delivery_id: UUID, actor: str) -> Delivery:
    """Gives a delivery that has failed a new round of attempts."""
    _require(db, webhook_id, to_send=True)
    retry = webhook_deliveries.update().filter_by(id=delivery_id, webhook_id=webhook_id, status="failed")
    is_retried = db.execute(retry.values(status="pending", attempts=0, next_attempt_at=clock.now())).rowcount
    if not (found := _deliveries(db, webhook_id, 1, id=delivery_id)):
        raise NotFoundError("no_such_delivery", webhook=webhook_id, delivery=delivery_id)
    if not is_retried:
        raise ConflictError("delivery_not_failed", status=found[0].status)
    queue_attempt(db, delivery_id)
    audit.record(db, actor, "webhook.retried", webhook_id, delivery=delivery_id)
    return found[0]
