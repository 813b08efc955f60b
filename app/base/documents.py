"""What the documents that Brim serves have in common."""

from typing import Annotated

from pydantic import BaseModel, ConfigDict, WrapValidator

from app.wording.message import Message

Said = Annotated[str, WrapValidator(lambda text, check: text if isinstance(text, Message) else check(text))]
"""Text in a document. A message stays one, for a page to translate, where ``str`` would leave only its English."""


class Document(BaseModel):
    model_config = ConfigDict(use_attribute_docstrings=True, json_schema_serialization_defaults_required=True)


class NoticeOut(Document):
    kind: str
    message: str
    cluster_id: str | None = None
    values: dict[str, int | float | str] = {}
