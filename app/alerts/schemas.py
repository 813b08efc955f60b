from datetime import datetime

from app.base.documents import Document, NoticeOut


class Alert(NoticeOut):
    id: int
    """Negative for a fault of the register or a feed that the upkeep has yet to record, and to announce."""
    opened_at: datetime
    closed_at: datetime | None
    """An alert closes by itself when its cause is gone."""


class AlertList(Document):
    items: list[Alert]
