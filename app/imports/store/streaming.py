"""The short way for a file of deposits: what is sure to be new goes into its table while the file is still read.

The server then builds its indexes on one core while the rows are read on another. A deposit takes this way if Brim has
nothing near its time, and no earlier row can have its id. The others are kept aside, to be compared.
"""

import marshal
import mmap
from collections.abc import Iterable, Iterator
from math import floor, inf
from tempfile import TemporaryFile
from typing import IO, Any

from psycopg.errors import DeadlockDetected, UniqueViolation
from sqlalchemy import Connection

from app.base import clock
from app.base.database.connect import driver
from app.events.duplicates import UNNAMED
from app.events.history import POSTGRES_EPOCH_US
from app.events.store import UNKNOWN_SOURCE, mark_stale
from app.events.tables import deposits

_Event = tuple[Any, ...]

_SLOTS = 2**26
"""Of the table that says which ids may have been seen. With two million rows, one in seventy is suspected wrongly."""
_SPOOLED_AT_ONCE = 20_000
_MARGIN_S = 120
"""More than two duplicates can be apart."""

_COPY = "COPY deposits (id, cluster_id, container_id, at, source_id, received_at) FROM STDIN (FORMAT BINARY)"
_STORED_PERIOD = f"""
    SELECT date_part('epoch', min((SELECT min(at) FROM deposits WHERE source_id = s.id))),
           date_part('epoch', max((SELECT max(at) FROM deposits WHERE source_id = s.id)))
    FROM (SELECT id FROM sources UNION ALL SELECT {UNKNOWN_SOURCE}) s
"""


class KnownIdError(Exception):
    """Brim had one of the ids after all, at another time or since a moment ago. The file must be read again."""


class Stream:
    def __init__(self, db: Connection, source_id: int) -> None:
        self._db, self._source_id = db, source_id
        self.rows = self.with_id = 0
        """Of those that were stored."""

    def store(self, events: Iterable[_Event]) -> Iterator[_Event]:
        """Takes the rows that ``stage`` takes, stores the new ones, and returns the rest."""
        [(first, last)] = driver(self._db).execute(_STORED_PERIOD).fetchall()
        # In whole seconds, so that the rows which are numbered together stay together.
        start, end = (inf, inf) if first is None else (floor(first) - _MARGIN_S, floor(last) + _MARGIN_S)
        spool = TemporaryFile()  # noqa: SIM115  (_read_back closes it.)
        try:
            self._copy(events, start, end, spool)
        except BaseException as error:
            spool.close()
            if isinstance(error, UniqueViolation | DeadlockDetected):
                raise KnownIdError from None
            raise
        own = f"(SELECT cluster_id, at FROM deposits WHERE source_id = {self._source_id:d}) own"
        driver(self._db).execute(mark_stale(deposits, own))
        return _read_back(spool)

    def _copy(self, events: Iterable[_Event], taken_from: float, taken_until: float, spool: IO[bytes]) -> None:
        """This loop runs millions of times, so it calls nothing that it need not."""
        source_id, received_us = self._source_id, round(clock.now().timestamp() * 1e6) - POSTGRES_EPOCH_US
        rest: list[_Event] = []
        rows = with_id = 0
        with mmap.mmap(-1, _SLOTS) as seen, driver(self._db).cursor().copy(_COPY) as copy:
            copy.set_types(["text", "text", "text", "int8", "int4", "int8"])  # A time is sent as its microseconds.
            write = copy.write_row
            for event in events:
                _, given_id, cluster, key, container, moment = event
                if not taken_from <= moment < taken_until:
                    event_id = given_id or f"{UNNAMED}{cluster}/{key}/{floor(moment)}/1"
                    if not seen[slot := hash(event_id) % _SLOTS]:
                        seen[slot] = 1
                        at_us = round(moment * 1e6) - POSTGRES_EPOCH_US
                        write((event_id, cluster, container, at_us, source_id, received_us))
                        rows += 1
                        with_id += given_id is not None
                        continue
                rest.append(event)
                if len(rest) == _SPOOLED_AT_ONCE:
                    _spool(rest, spool)
        _spool(rest, spool)
        self.rows, self.with_id = rows, with_id


def _spool(events: list[_Event], spool: IO[bytes]) -> None:
    marshal.dump(marshal.dumps(events), spool)  # As one piece, which is read back many times faster.
    events.clear()


def _read_back(spool: IO[bytes]) -> Iterator[_Event]:
    with spool:
        end = spool.tell()
        spool.seek(0)
        while spool.tell() < end:
            yield from marshal.loads(marshal.load(spool))
