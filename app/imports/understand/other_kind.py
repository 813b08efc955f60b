"""Stopping at a file that can be read as the kind that was asked for, but makes no sense as that."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from itertools import pairwise
from statistics import median
from typing import Any

from app.base.errors import BrimError
from app.core.units import DAY_S, HOUR_S
from app.imports.schemas import Kind
from app.imports.understand.headers import named_for
from app.imports.understand.meaning import Columns
from app.imports.understand.numbers import rough_value
from app.imports.understand.times import is_moment
from app.imports.understand.vocabulary import PLAIN_CODES, fold, is_private
from app.wording.message import Message

JUDGED_EVENTS = 20_000
"""The first of a file. That is a day of deposits in a city, which is enough to tell them from emptyings."""

_ENOUGH = 12
"""Fewer cases than this show no pattern."""
_ONE_VISIT_S = 20 * 60
_MOST_VISITS_A_DAY = 3
"""Averaged over a town. Only the busiest clusters are emptied even twice."""
_HEAVIEST_BAG_KG = 40
_MOSTLY = 0.75
_NO_RESIDENTS = re.compile(r"chauffeur|driver|bestuurder|badge|tank|fuel|kaartl|huishoudelijk")

_Event = Sequence[Any]
"""As ``read_events`` gives it."""
_CLUSTER, _CONTAINER, _AT, _DETAILS = 2, 3, 5, 6


def _stop(columns: Columns, looks_like: Kind, evidence: str) -> None:
    if not columns.dataset.options.anyway:
        raise BrimError("file_of_another_kind", looks_like=looks_like, kind=columns.dataset.kind, evidence=evidence)


def _column_of(columns: Columns, field: str, kind: Kind) -> int | None:
    """A column with values that a file of another kind has for this field."""
    return next((k for k in named_for(field, columns.headers, kind) if columns.sample.values(k)), None)


def _is_log(columns: Columns, code: int | None) -> bool:
    """Whether the same codes keep coming back at other moments."""
    sample = columns.sample
    if code is None or 2 * len(sample.values(code)) > sample.values(code).total():
        return False
    moments = (k for k in columns.unread() if sample.mostly(k, is_moment))
    return any(len({(row[code], row[k]) for row in sample.rows}) >= 2 * len(sample.values(code)) for k in moments)


def _kind_of_log(columns: Columns) -> Kind:
    if _column_of(columns, "weight_kg", "services") is not None:
        return "services"
    return "deposits" if _column_of(columns, "fill", "readings") is None else "readings"


def check_register(columns: Columns) -> None:
    found = columns.dataset.columns
    code = found.get("container_id", found.get("id"))
    has_size = {"capacity_litres", "cluster_litres", "litres_per_container"} & found.keys()
    if code is not None and not has_size and _is_log(columns, code):
        _stop(columns, _kind_of_log(columns), Message("codes_return", header=columns.header(code)))


def check_vehicles(columns: Columns, clusters: Collection[str]) -> None:
    code = columns.dataset.columns.get("id")
    if code is None or not columns.is_open("id"):
        return
    if _is_log(columns, code):
        _stop(columns, _kind_of_log(columns), Message("codes_return", header=columns.header(code)))
    is_placed = any(_column_of(columns, field, "clusters") is not None for field in ("x", "geometry")) or any(
        fold(header).startswith("lat") for header in columns.headers
    )
    are_clusters = columns.sample.mostly(code, lambda text: text in clusters and not text.isdecimal())
    if fold(columns.headers[code]) in PLAIN_CODES and (is_placed or are_clusters):
        _stop(columns, "clusters", Message("rows_have_position") if is_placed else Message("codes_are_clusters"))


def check_events(columns: Columns, events: Sequence[_Event]) -> None:
    {"deposits": _check_deposits, "services": _check_services, "readings": _check_readings}[columns.dataset.kind](
        columns, sorted(events, key=lambda event: event[_AT])
    )


def _card_column(columns: Columns) -> int | None:
    """A resident's, and not a driver's."""
    cards = (position for position, header in enumerate(columns.headers) if is_private(header, "services"))
    return next((position for position in cards if not _NO_RESIDENTS.search(fold(columns.headers[position]))), None)


def _lift_weights(columns: Columns) -> int | None:
    """A column of weights that no resident could carry."""
    if (position := _column_of(columns, "weight_kg", "services")) is None:
        return None
    weights = [value for text in columns.sample.values(position).elements() if (value := rough_value(text))]
    is_in_kg = columns.dataset.layout.units[position] in (None, "kg")
    return position if is_in_kg and weights and median(weights) > _HEAVIEST_BAG_KG else None


def _visits(events: Sequence[_Event]) -> dict[str, list[float]]:
    """When each cluster had a run of events."""
    visits: dict[str, list[float]] = defaultdict(list)
    for event in events:
        starts = visits[event[_CLUSTER]]
        if not starts or event[_AT] - starts[-1] > _ONE_VISIT_S:
            starts.append(event[_AT])
    return visits


def _climbs(events: Sequence[_Event], detail: int) -> bool:
    """Whether the fill mostly rises from one event to the next, as it does between emptyings and not at them."""
    levels = defaultdict(list)
    for event in events:
        if event[detail] is not None:
            levels[event[_CLUSTER], event[_CONTAINER]].append(event[detail])
    steps = [after > before for series in levels.values() for before, after in pairwise(series) if after != before]
    # By chance half of the steps rise, give or take half the root of their number.
    return len(steps) >= _ENOUGH and sum(steps) > len(steps) / 2 + max(len(steps) ** 0.5, 0.15 * len(steps))


def _check_deposits(columns: Columns, events: Sequence[_Event]) -> None:
    if any(is_private(header, "deposits") for header in columns.headers):
        return
    for position in (_lift_weights(columns), _column_of(columns, "overflow", "services")):
        if position is not None:
            _stop(columns, "services", Message("has_column", header=columns.header(position)))
    visits = _visits(events)
    gaps = [after - before for starts in visits.values() for before, after in pairwise(starts)]
    are_attempts = "successful" in columns.dataset.columns  # A drum may log its level with each of them.
    if (position := _column_of(columns, "fill", "services")) is not None and not are_attempts:
        _stop(columns, "readings", Message("has_column", header=columns.header(position)))
    if (position := _column_of(columns, "capacity_litres", "clusters")) is not None and not gaps:
        _stop(columns, "clusters", Message("has_column", header=columns.header(position)))
    _check_for_polling(columns, events, visits)
    # Residents come at random, so that even at a quiet cluster some come on the same day. Trucks do not.
    are_spaced = sum(gap < 12 * HOUR_S for gap in gaps) < len(gaps) / 20
    if len(gaps) >= 3 * _ENOUGH and median(gaps) > 1.5 * DAY_S and are_spaced:
        _stop(columns, "services", Message("rows_too_rare", days=median(gaps) / DAY_S))


def _check_services(columns: Columns, events: Sequence[_Event]) -> None:
    found, visits = columns.dataset.columns, _visits(events)
    is_weighed = _lift_weights(columns) is not None or "gross_kg" in found
    looks_like: Kind = "readings" if "fill" in found else "deposits"
    count = sum(map(len, visits.values()))
    days = len({(cluster, at // DAY_S) for cluster, starts in visits.items() for at in starts})
    if is_weighed or "overflow" in found:
        return
    if count >= _ENOUGH and count > _MOST_VISITS_A_DAY * days:
        _stop(columns, looks_like, Message("rows_too_frequent", times=count / days))
    if (card := _card_column(columns)) is not None:
        _stop(columns, "deposits", Message("has_column", header=columns.header(card)))
    if "fill" in found and _climbs(events, _DETAILS + 1):
        _stop(columns, "readings", Message("fill_keeps_rising"))
    _check_for_polling(columns, events, visits)


def _check_for_polling(columns: Columns, events: Sequence[_Event], visits: dict[str, list[float]]) -> None:
    """A round time may stand for a day, but only a program that polls sensors is everywhere in the same second."""
    together = Counter(at for starts in visits.values() for at in starts if at % 60)
    if sum(clusters for clusters in together.values() if clusters >= 2 * _ENOUGH) > _MOSTLY * len(events):
        _stop(columns, "readings", Message("rows_in_one_second", count=max(together.values())))


def _check_readings(columns: Columns, events: Sequence[_Event]) -> None:
    for position in (_lift_weights(columns), _column_of(columns, "overflow", "services")):
        if position is not None and not _climbs(events, _DETAILS):
            _stop(columns, "services", Message("has_column", header=columns.header(position)))
