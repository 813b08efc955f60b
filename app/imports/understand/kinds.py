"""Asking about a file that can be read as the kind that was named, but looks like another."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from math import sqrt
from statistics import median
from typing import Any

from app.core.units import DAY_S
from app.imports.questions import DoubtError, answer
from app.imports.schemas import Kind
from app.imports.understand.cells import is_position
from app.imports.understand.columns import Columns
from app.imports.understand.numbers import rough_value
from app.imports.understand.vocabulary import PLAIN_CODES, fold, is_private, speaks_of
from app.wording.message import Message

_ENOUGH = 12
"""Fewer cases than this show no pattern."""
_ONE_VISIT_S = 20 * 60
_MOST_VISITS_A_DAY = 3
"""Averaged over a town. Only the busiest clusters are emptied even twice."""
_HEAVIEST_BAG_KG = 40
_RIVALS = {"deposits": ("services", "readings"), "services": ("deposits",), "readings": ("services",)}
"""A service may have a fill, but no deposit has a truck's weight."""


def signs(columns: Columns) -> dict[Kind, str]:
    """The kinds of which the file has a typical column, each with that evidence."""
    weight = columns.first_for("services", "weight_kg", "gross_kg")
    weights = [] if weight is None else list(filter(None, map(rough_value, columns.values(weight).elements())))
    is_lifted = median(weights or [0]) > _HEAVIEST_BAG_KG
    cards = (k for k, name in enumerate(columns.headers) if is_private(name, "services"))
    points = (k for k in range(len(columns.headers)) if columns.mostly(k, is_position))
    found: dict[Kind, int | None] = {
        "services": weight if is_lifted else columns.first_for("services", "overflow"),
        "deposits": next((k for k in cards if not speaks_of("not_a_residents", columns.headers[k])), None),
        "readings": columns.first_for("services", "fill"),
        "clusters": next(points, columns.first_for("clusters", "latitude", "x")),
    }
    return {kind: Message("has_column", header=columns.header(k)) for kind, k in found.items() if k is not None}


def trend(levels: Iterable[tuple[object, float | None]], enough: int = _ENOUGH) -> int:
    """Of places and their levels: 1 if those mostly rise, as between emptyings, -1 if they mostly fall, and else 0."""
    series = defaultdict(list)
    for place, level in levels:
        if level is not None:
            series[place].append(level)
    steps = [1 if b > a else -1 for each in series.values() for a, b in pairwise(each) if a != b]
    # By chance, rises less falls stays within twice the root of their number.
    margin = max(2 * sqrt(len(steps)) * enough / _ENOUGH, 0.3 * len(steps), 1)
    if len(steps) < enough or abs(sum(steps)) <= margin:
        return 0
    return 1 if sum(steps) > 0 else -1


def _doubt(columns: Columns, looks_like: Kind, evidence: str) -> None:
    if not columns.dataset.options.anyway:
        insisting = answer(Message("yes_of_kind", kind=columns.dataset.kind), anyway="true")
        said = Message("looks_like", looks_like=looks_like, evidence=evidence)
        raise DoubtError(Message("is_of_kind", kind=columns.dataset.kind), said, [insisting])


def check_register(columns: Columns) -> None:
    """Snapshots of a register are a register, as long as they have positions."""
    dataset = columns.dataset
    found = signs(columns)
    if (code := dataset.columns.get("container_id", dataset.columns.get("id"))) is None:
        return
    if dataset.kind == "vehicles" and "clusters" in found and fold(columns.headers[code]) in PLAIN_CODES:
        _doubt(columns, "clusters", found["clusters"])
    is_register = "capacity_litres" in dataset.columns or ("clusters" in found and "services" not in found)
    if not is_register and columns.come_back([code]):
        _doubt(columns, next(iter(found), "deposits"), Message("codes_return", header=columns.header(code)))


def check_events(columns: Columns, events: Sequence[Sequence[Any]], fill_trend: int) -> None:
    """``events`` are the first of the file, as ``read_events`` gives them."""
    kind = columns.dataset.kind
    found = signs(columns)
    has_cards = any(is_private(header, kind) for header in columns.headers)
    if {"deposits": has_cards, "services": "services" in found, "readings": fill_trend == 1}[kind]:
        return
    if "successful" in columns.dataset.columns:  # A drum may log its level with each attempt.
        found.pop("readings", None)
    for rival in found:
        if rival in _RIVALS[kind]:
            _doubt(columns, rival, found[rival])
    if kind == "readings":
        return
    if fill_trend == 1:
        _doubt(columns, "readings", Message("fill_keeps_rising"))
    # A round time may stand for a day, but only a program that polls sensors is everywhere in the same second.
    together = Counter(at for _, at in {(event[2], event[5]) for event in events} if at % 60)
    if sum(clusters for clusters in together.values() if clusters >= 2 * _ENOUGH) > 0.75 * len(events):
        _doubt(columns, "readings", Message("rows_in_one_second", count=max(together.values())))
    visits = {(event[2], event[5] // _ONE_VISIT_S) for event in events}
    days = {(event[2], event[5] // DAY_S) for event in events}
    if kind == "services" and len(visits) >= _ENOUGH and len(visits) > _MOST_VISITS_A_DAY * len(days):
        _doubt(columns, "deposits", Message("rows_too_frequent", times=len(visits) / len(days)))
    # Residents come at random, so that even at a quiet cluster some come on the same day. Trucks do not.
    gaps = [b - a for (one, a), (other, b) in pairwise(sorted(days)) if one == other]
    if kind == "deposits" and len(gaps) >= 3 * _ENOUGH and median(gaps) > 1 and len(visits) < 1.05 * len(days):
        _doubt(columns, "services", Message("rows_too_rare", days=median(gaps)))
