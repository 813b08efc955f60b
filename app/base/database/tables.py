"""What the features' tables share."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import ARRAY, ColumnElement, DateTime, Dialect, MetaData, Text, TypeDecorator, any_, literal
from sqlalchemy.dialects.postgresql import JSONB

from app.wording.message import Message, from_json, to_json

metadata = MetaData()

CODE = Text(collation="C")
"""An identifier. It sorts by its bytes, which is fast and the same on every server."""

TIME = DateTime(timezone=True)


class MessageColumn(TypeDecorator[str]):
    """Beside a column of text: its code and values if it is a message, so that any language can say it later."""

    impl = JSONB(none_as_null=True)
    cache_ok = True

    def process_bind_param(self, value: str | None, dialect: Dialect) -> Any:
        return to_json(value) if isinstance(value, Message) else None

    def process_result_value(self, value: Any, dialect: Dialect) -> Any:
        return from_json(value)


def is_any(column: ColumnElement[Any], codes: Iterable[str]) -> ColumnElement[bool]:
    """IN for any number of codes: they travel as one array."""
    return column == any_(literal(list(codes), ARRAY(Text)))
