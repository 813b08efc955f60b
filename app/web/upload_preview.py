"""What the upload page shows of a file before it is stored."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from app.imports.schemas import ColumnReading, Kind
from app.imports.understand.dataset import Dataset
from app.imports.understand.event_rows import FILL_AT
from app.imports.understand.values import clean
from app.imports.understand.vocabulary import is_private

_ROWS = 5
_SERIES = 3
_LEVELS = 120


@dataclass(frozen=True)
class ShownColumn:
    header: str
    reading: ColumnReading
    is_private: bool
    cells: list[str]


def shown_columns(dataset: Dataset, kind: Kind) -> list[ShownColumn]:
    """Those that are read come first, since a wide file hides the others."""
    rows = dataset.first_rows(_ROWS)
    columns = []
    for position, reading in dict(dataset.column_readings()).items():
        header = clean(dataset.layout.headers[position])
        cells = [clean(row[position]) for row in rows]
        columns.append(ShownColumn(header, reading, is_private(header, kind), cells))
    return sorted(columns, key=lambda column: column.reading.field is None)


def levels_over_time(dataset: Dataset, zone: ZoneInfo) -> dict[str, list[tuple[datetime, float]]]:
    """Of the few containers or clusters with the most levels among the file's first events."""
    if (fill := FILL_AT.get(dataset.kind)) is None:
        return {}
    series: dict[str, list[Any]] = defaultdict(list)
    for event in dataset.found:
        _, _, cluster, _, container, moment, *_ = event
        if event[fill] is not None:
            series[container or cluster].append((datetime.fromtimestamp(moment, zone), event[fill]))
    longest = sorted(series, key=lambda place: -len(series[place]))[:_SERIES]
    return {place: sorted(series[place])[:_LEVELS] for place in longest}
