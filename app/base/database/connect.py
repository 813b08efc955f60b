"""Opening the database. Operations take a Connection; whoever begins its transaction commits it."""

from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import psycopg
from psycopg.conninfo import make_conninfo
from sqlalchemy import URL, Connection, Engine, create_engine, exc, make_url

from app.base.config import Config
from app.base.database.embedded import EmbeddedServer
from app.base.database.migrate import migrate
from app.base.errors import BrimError, UnavailableError

POOL_SIZE = 20
OUTAGES = (psycopg.OperationalError, exc.OperationalError, exc.TimeoutError, UnavailableError)
"""Failures of the server or of the way to it, after which the same work can be tried again."""


@dataclass(frozen=True)
class Database:
    config: Config
    url: URL
    revive: Callable[[], None] = lambda: None
    """Starts the server again if it is Brim's own and has died."""

    @cached_property
    def conninfo(self) -> str:
        given = self.url.translate_connect_args(username="user", database="dbname") | dict(self.url.query)
        return make_conninfo(**{"connect_timeout": 5, "client_encoding": "utf8", "keepalives_idle": 30, **given})

    @cached_property
    def engine(self) -> Engine:
        return create_engine(
            "postgresql+psycopg://",
            creator=self._connect,
            pool_size=POOL_SIZE,
            pool_pre_ping=True,
            hide_parameters=True,
        )

    def _connect(self) -> psycopg.Connection[Any]:
        try:
            connection = psycopg.connect(self.conninfo)
        except psycopg.OperationalError:
            self.revive()
            connection = psycopg.connect(self.conninfo)
        # Compiling a query costs more here than it ever saves.
        connection.execute("SET TIME ZONE 'UTC'; SET jit = off")
        connection.commit()
        return connection

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        with self.engine.begin() as db:
            yield db


def driver(db: Connection) -> psycopg.Connection[Any]:
    """The psycopg connection underneath, for COPY and binary results."""
    connection = db.connection.driver_connection
    assert isinstance(connection, psycopg.Connection)
    return connection


def _parse_url(text: str) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = None
    if url is None or url.get_backend_name() not in ("postgres", "postgresql"):
        raise BrimError("bad_database_url")
    return url


@contextmanager
def open_database(config: Config, *, upgrade: bool = True) -> Iterator[Database]:
    """The configured server, or else the embedded one, migrated to this program's version."""
    with ExitStack() as stack:
        if config.database_url:
            database = Database(config, _parse_url(config.database_url))
        else:
            server = EmbeddedServer(config.data_dir)
            stack.enter_context(server.running())
            database = Database(config, server.url, server.ensure_running)
        stack.callback(database.engine.dispose)
        try:
            database.engine.connect().close()
        except exc.DBAPIError as error:
            cause = str(error.orig).strip().splitlines()[0]
            raise UnavailableError("database_unreachable", cause=cause) from None
        if upgrade:
            with database.transaction() as db:
                migrate(db)
        yield database
