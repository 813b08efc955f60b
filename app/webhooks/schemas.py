from datetime import datetime
from typing import Annotated, Literal
from uuid import UUID

from pydantic import AfterValidator, ConfigDict, Field

from app.base.documents import Document, Said
from app.base.fields import Schema, Text
from app.webhooks.addresses import check_url

Event = Literal["plan", "alert"]


class WebhookIn(Schema):
    model_config = ConfigDict(
        json_schema_extra={"examples": [{"url": "https://works.example/brim", "name": "Works", "events": ["plan"]}]}
    )

    url: Annotated[str, Field(max_length=2000), AfterValidator(check_url)]
    name: Text = ""
    events: list[Event] = Field(["plan", "alert"], min_length=1, max_length=10)
    """plan: a version came into force. alert: an alert opened."""


class Delivery(Document):
    id: UUID
    """Sent as the header webhook-id, the same at every attempt."""
    event: Event | Literal["test"]
    status: Literal["pending", "delivered", "failed"]
    attempts: int
    created_at: datetime
    last_attempt_at: datetime | None
    next_attempt_at: datetime | None
    response_status: int | None
    error: Said | None


class WebhookOut(Document):
    id: UUID
    name: str
    url: str
    events: list[Event]
    created_at: datetime
    gone_at: datetime | None = None
    """When the receiver answered 410. Nothing is sent to it until it is resumed."""
    paused_until: datetime | None = None
    """The end of the wait that the receiver last asked for with Retry-After."""
    last_delivery: Delivery | None = None


class NewWebhook(WebhookOut):
    secret: str
    """Shown once. The receiver checks signatures with it."""


class WebhookList(Document):
    items: list[WebhookOut]


class DeliveryList(Document):
    items: list[Delivery]
