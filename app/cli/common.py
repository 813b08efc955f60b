"""What the commands share."""

import getpass
import json
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from pydantic_core import to_jsonable_python
from sqlalchemy import Connection

from app.base.config import load_config
from app.base.database.connect import open_database
from app.wording.message import Message

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON document.")]


def actor() -> str:
    """Who the audit trail names for a command."""
    try:
        return Message("user_at_command_line", user=getpass.getuser())
    except (KeyError, OSError):
        return Message("command_line")


@contextmanager
def transaction() -> Iterator[Connection]:
    with open_database(load_config()) as database, database.transaction() as db:
        yield db


def print_json(document: Any) -> None:
    sys.stdout.write(json.dumps(to_jsonable_python(document), indent=1 if sys.stdout.isatty() else None) + "\n")
