"""Tells the planner where the data has failed, and what the plan does about it."""

from collections.abc import Callable

import numpy as np

from app.core.city import City
from app.core.learning.evidence import TIME
from app.core.learning.history import Learned
from app.core.notices import Notice
from app.core.snapshot import Snapshot
from app.core.units import HOUR_S, Bools, Floats

MAX_OF_A_KIND = 10
"""More clusters with one fault become a single notice without a cluster, with ``count`` and ``clusters`` as values."""
_NIGHTLY_S = 30 * HOUR_S
"""A reader that delivers once a night is a day behind just before that, plus the hours that the delivery takes."""


def _notices(city: City, kind: str, is_hit: Bools, one: Callable[[int], Notice]) -> list[Notice]:
    clusters = np.flatnonzero(is_hit).tolist()
    if len(clusters) <= MAX_OF_A_KIND:
        return [one(cluster) for cluster in clusters]
    named = ", ".join(city.clusters[cluster].id for cluster in clusters[:MAX_OF_A_KIND]) + ", …"
    return [Notice(kind, values={"count": len(clusters), "clusters": named})]


def _last_unreported(snapshot: Snapshot, last_emptied: Floats) -> Floats:
    """Each cluster's last unreported stop since it was last emptied; NaN for none."""
    last = np.full(len(snapshot.last_service), np.nan)
    np.fmax.at(last, snapshot.unreported["cluster"], snapshot.unreported["at"])
    return np.where(last <= last_emptied + 12 * HOUR_S, np.nan, last)


def find_alerts(city: City, snapshot: Snapshot, learned: Learned) -> tuple[Notice, ...]:
    silences, sensing = learned.silences, learned.sensing
    overdue_before = np.full(city.num_clusters, snapshot.at) - _NIGHTLY_S * snapshot.is_nightly

    def clock(moment: float) -> str:
        return f"{city.calendar.local(moment):%Y-%m-%d %H:%M}"

    def about(cluster: int, kind: str, **values: float | str) -> Notice:
        name = city.clusters[cluster].id
        return Notice(kind, cluster_id=name, values=values)

    def silent(cluster: int) -> Notice:
        since, missed = clock(silences.silent_since[cluster]), round(float(silences.missed_deposits[cluster]))
        return about(cluster, "silent_reader", since=since, expected_deposits=missed)

    def stuck(cluster: int) -> Notice:
        fill = float(sensing.stuck_fill[cluster])
        return about(cluster, "stuck_sensor", fill=fill)

    def unreported(cluster: int) -> Notice:
        planned = clock(stops[cluster])
        return about(cluster, "unreported_stop", planned=planned)

    stops = _last_unreported(snapshot, learned.last_emptied)
    notices, down_since, is_late = [], silences.feed_down_since, silences.late_since < overdue_before
    if down_since is not None and np.mean(down_since < overdue_before[snapshot.is_open[:, -1]]) >= 0.5:
        since = clock(down_since)
        notices.append(Notice("feed_down", values={"since": since}))
    elif is_late.sum() > np.isfinite(silences.late_since).sum() / 10:  # A nightly group takes in a few quiet others.
        count, since = int(is_late.sum()), clock(silences.late_since[is_late].min())
        notices.append(Notice("late_readers", values={"count": count, "since": since}))
    notices += _notices(city, "silent_reader", silences.silent_since < overdue_before, silent)
    notices += _notices(city, "stuck_sensor", ~np.isnan(sensing.stuck_fill), stuck)
    notices += _notices(city, "unreported_stop", ~np.isnan(stops), unreported)

    is_placed = ~np.isnan(learned.last_emptied) | ~np.isnan(sensing.at)
    if count := int((~is_placed).sum()):
        notices.append(Notice("no_history", values={"count": count}))
    if count := int(((learned.meter == TIME) & (snapshot.last_service < snapshot.at - 24 * HOUR_S)).sum()):
        notices.append(Notice("no_deposits", values={"count": count}))
    return tuple(notices)
