"""A file's columns while their meaning is being settled, with the first rows that this goes by."""

import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import cache

from app.imports.schemas import Kind
from app.imports.understand.cells import Reader
from app.imports.understand.dataset import Dataset
from app.imports.understand.headers import named_for, shown, whole_headers
from app.imports.understand.times import days_in
from app.imports.understand.values import RowError, is_unknown
from app.imports.understand.vocabulary import FIELDS, speaks_of

_FINE_DECIMALS = re.compile(r"(?<=[.,]\d{3})\d+")
_ROWS = 5000
_MAX_CELLS = 200_000
_JUDGED_VALUES = 300
"""Of a column's different values. Judging more would only slow a wide file down."""


class Columns:
    def __init__(self, dataset: Dataset) -> None:
        self.dataset = dataset
        self.headers = dataset.layout.headers
        self._names = whole_headers(dataset.layout.grid, self.headers, dataset.kind)
        self.rows = dataset.first_rows(min(_ROWS, _MAX_CELLS // len(self.headers)))
        self.values = cache(self._values)
        self.misfits: dict[int, str] = {}
        """The columns that are named for a field, and whose values are not that field's."""

    def _values(self, position: int) -> Counter[str]:
        """How often each value occurs, but for those that say nothing."""
        counts = Counter(row[position] for row in self.rows)
        return Counter({text: count for text, count in counts.items() if not is_unknown(text)})

    def share(self, position: int, test: Reader) -> float:
        """Of the filled cells, those that pass."""
        values = list(self.values(position).items())
        judged = values[:: len(values) // _JUDGED_VALUES + 1]
        return sum(count for text, count in judged if _passes(test, text)) / max(sum(n for _, n in judged), 1)

    def mostly(self, position: int, test: Reader) -> bool:
        return self.share(position, test) > 0.5

    def are_alike(self, positions: Iterable[int]) -> bool:
        return len({tuple(row[position] for row in self.rows) for position in positions}) == 1

    def words(self, position: int, test: Reader = bool) -> list[str]:
        """The commonest values, for a message."""
        common = (text for text, _ in self.values(position).most_common(_JUDGED_VALUES) if _passes(test, text))
        return list(dict.fromkeys(map(shown, common)))[:5]

    def header(self, position: int) -> str:
        return shown(self.headers[position])

    def named(self, field: str) -> list[int]:
        return named_for(field, self._names, self.dataset.kind)

    def first_for(self, kind: Kind, *fields: str) -> int | None:
        """A column with values that a file of that kind has for one of these fields."""
        return next((k for field in fields for k in named_for(field, self._names, kind) if self.values(k)), None)

    def keys(self, positions: Collection[int]) -> list[tuple[str, ...]]:
        """Each row's cells in these columns. Degrees are cut to some 100 m, since a sensor's own position wanders."""
        return [tuple(_FINE_DECIMALS.sub("", row[k]) for k in positions) for row in self.rows]

    def come_back(self, positions: Collection[int]) -> bool:
        """Whether the same values in these columns keep coming back at other times, as in a log."""
        keys = self.keys(positions)
        times = [k for k in range(len(self.headers)) if self.mostly(k, days_in) and not self.rules_out("at", k)]
        return any(len(set(zip(keys, (row[k] for row in self.rows), strict=True))) >= 2 * len(set(keys)) for k in times)

    def unread(self) -> list[int]:
        """The columns with values that no field has."""
        taken = set(self.dataset.columns.values())
        return [k for k, header in enumerate(self.headers) if header and k not in taken and self.values(k)]

    def speaking_of(self, hint: str) -> list[int]:
        """The unread columns with such a word in their header, and none that rules it out."""
        return [k for k in self.unread() if speaks_of(hint, self.headers[k]) and not self.rules_out(hint, k)]

    def rules_out(self, hint: str, position: int) -> bool:
        return speaks_of(f"not_{hint}", self.headers[position])

    def is_open(self, field: str) -> bool:
        """Whether the field is Brim's to give a column, or to take one from."""
        return field in FIELDS[self.dataset.kind] and field not in self.dataset.options.columns

    def give(self, field: str, position: int, evidence: str) -> None:
        self.dataset.columns[field] = position
        self.dataset.evidence[field] = evidence


def _passes(test: Reader, text: str) -> bool:
    try:
        return bool(test(text))
    except RowError:
        return False
