"""Deposits, services and readings: from a file's rows to checked events."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain, islice
from operator import itemgetter
from statistics import median
from typing import Any

from app.base import clock
from app.imports.questions import answer
from app.imports.understand.codes import ClusterMatcher
from app.imports.understand.columns import Columns
from app.imports.understand.dataset import Dataset
from app.imports.understand.event_columns import check_columns
from app.imports.understand.kinds import check_events, trend
from app.imports.understand.numbers import Numbers, rough_value
from app.imports.understand.scales import Fills
from app.imports.understand.times import Moments
from app.imports.understand.values import RowError, code, overflows, stands, yes_or_no
from app.ingestion.checks import Period, RefusedError
from app.wording.message import Message

Event = tuple[Any, ...]
"""Its line, id or None, cluster, the container's key and code, moment, and its kind's own fields."""
FILL_AT = {"services": 7, "readings": 6}
"""Where an event has its fill."""

_Details = Callable[[list[str]], tuple[Any, ...]]
_DETAILS = {
    "deposits": (),
    "services": ("overflow", "fill", "weight_kg", "gross_kg", "tare_kg", "vehicle_id"),
    "readings": ("fill",),
}
_FIELDS = ("id", "cluster_id", "container_id", "at", "time", "successful", "failed", "count")
_JUDGED_EVENTS = 20_000
"""The first of a file. That is a day of deposits in a city, which is enough to tell them from emptyings."""
_SURELY_WASTE_KG = 50
"""More than a scale's error, or than what sticks in an empty container."""


def read_events(dataset: Dataset, matcher: ClusterMatcher, period: Period) -> Iterator[Event]:
    """Stops before the first event if the file lacks a column, or makes no sense as its kind."""
    columns = check_columns(dataset, matcher)
    moments = Moments(dataset, period.zone)
    events = _events(dataset, matcher, moments, period)
    first = dataset.found = list(islice(events, _JUDGED_EVENTS))
    level = FILL_AT.get(dataset.kind)
    levels = [(event[2:4], event[level]) for event in sorted(first, key=itemgetter(5))] if level else []
    check_events(columns, first, trend(levels))
    _check_direction(columns, levels)
    if dataset.kind == "services" and _lists_a_lift_for_each_container(first):
        return _weighed_once(dataset, chain(first, events))
    return chain(first, events)


def _check_direction(columns: Columns, levels: list[tuple[object, float | None]]) -> None:
    """Unless the file says that more is fuller, its levels show it: they rise, and are high at an emptying."""
    dataset = columns.dataset
    shares = [share for _, share in levels if share is not None]
    is_answered = "fill" in dataset.options.scales | dataset.options.units
    if "fill" not in dataset.columns or not any(shares) or (is_answered and ("unit", "fill") not in dataset.recalled):
        return
    fills = Fills(dataset)
    if dataset.kind == "readings" and trend(levels) == -1:
        raise fills.doubt(Message("levels_fall"))
    if earlier := [k for k in columns.speaking_of("earlier_value") if columns.mostly(k, rough_value)]:
        ends = earlier[0], dataset.columns["fill"]  # Each row is a step by itself.
        levels = [(step, rough_value(row[k])) for step, row in enumerate(columns.rows) for k in ends]
    is_shown = median(shares) > 0.5 if dataset.kind == "services" else trend(levels, enough=2) == 1
    if not (is_shown or is_answered or fills.is_called_fill):
        raise fills.doubt(Message("scale_not_stated"))


def _details(dataset: Dataset) -> _Details | None:
    fill = Fills(dataset)
    net, gross, tare = (Numbers(dataset, field) for field in ("weight_kg", "gross_kg", "tare_kg"))
    optional = dataset.optional

    def weight(texts: list[str]) -> float | None:
        if "gross_kg" not in dataset.columns:
            return net(texts[0])
        full, empty = gross(texts[1]), tare(texts[2])
        return round(max(full - empty, 0), 6) if full and empty else None

    def of_service(texts: list[str]) -> tuple[Any, ...]:
        share = optional(fill, texts[1])
        kg = optional(weight, texts[2:]) or None  # A scale that reads zero did not weigh.
        if share == 0 and kg and kg >= _SURELY_WASTE_KG:
            dataset.report.warn(Message("zero_fill_beside_weight"))
            share = None
        return optional(overflows, texts[0]), share, kg, optional(code, "vehicle_id", texts[5]) or None

    def of_reading(texts: list[str]) -> tuple[Any, ...]:
        if (share := fill(texts[0])) is None:
            raise RowError("is_empty", field="fill")
        return (share,)

    return {"services": of_service, "readings": of_reading}.get(dataset.kind)


def _events(dataset: Dataset, matcher: ClusterMatcher, moments: Moments, period: Period) -> Iterator[Event]:
    report, details, find, optional = dataset.report, _details(dataset), matcher.find, dataset.optional
    earliest, latest = period.earliest.timestamp() if period.earliest else 0, period.latest.timestamp()
    # With one fraction in the register, the row's own has nothing more to say.
    fields = (*_FIELDS, "fraction" if matcher.is_mixed else "", *_DETAILS[dataset.kind])
    for line, texts in dataset.rows(*fields):
        try:
            if (texts[5] and optional(stands, "successful", texts[5]) is False) or (
                texts[6] and optional(stands, "failed", texts[6]) is False
            ):
                report.ignore(Message("failed_attempt"))
                continue
            if texts[7] and yes_or_no(texts[7]) is not True:
                raise RowError("row_is_several_deposits", field="count")
            if isinstance(place := find(texts[1], texts[2], texts[8]), str):
                report.reject(line, place)
                continue
            if place.fraction and not dataset.is_wanted(place.fraction):
                continue
            at = moments(texts[3], texts[4])
            if not earliest <= at <= latest:
                period.check(clock.from_moment(at))
            cluster = place.cluster or matcher.cluster_at(place, at)
            event_id = (texts[0] and optional(code, "id", texts[0])) or None
            event = line, event_id, cluster, place.key, place.container or None, at
            yield event + details(texts[9:]) if details else event
        except (RowError, RefusedError) as error:
            report.reject(line, error.message)
    dataset.fractions.explain(dataset.spellings, report, is_register=False)
    _explain_times(dataset, moments)


def _lists_a_lift_for_each_container(services: Sequence[Event]) -> bool:
    """Whether containers of a cluster that share a moment mostly share a weight too, which chance does not explain."""
    weights: dict[tuple[str, float], dict[str, float]] = defaultdict(dict)
    for _, _, cluster, key, _, at, _, _, kg, _ in services:
        if kg:
            weights[cluster, at][key] = kg
    are_same = [len(set(lift.values())) == 1 for lift in weights.values() if len(lift) > 1]
    return 2 * sum(are_same) > len(are_same)


def _weighed_once(dataset: Dataset, services: Iterator[Event]) -> Iterator[Event]:
    dataset.report.warn(Message("shared_weight"))
    firsts: dict[int, int] = {}  # Of hashes, since there may be millions.
    for service in services:
        _, _, cluster, key, _, at, _, _, kg, vehicle = service
        is_first = not kg or firsts.setdefault(hash((cluster, at, kg)), hash(key)) == hash(key)
        yield service if is_first else (*service[:-2], None, vehicle)


def _explain_times(dataset: Dataset, moments: Moments) -> None:
    is_local = dataset.options.ignore_offsets or moments.offsets == {None}
    dataset.note("at", Message("local_time", zone=moments.zone) if is_local else Message("offsets_as_written"))
    if dataset.kind == "services" and moments.offsets == {0} and not is_local:
        dataset.report.warn(Message("marked_as_utc"), answer(Message("times_are_local"), ignore_offsets="true"))
