"""Tells the planner where the data has failed, and what the plan does about it."""

from collections.abc import Callable

import numpy as np

from app.core.city import City
from app.core.learning.evidence import TIME
from app.core.learning.history import Learned
from app.core.learning.params import PARAMS
from app.core.learning.timeline import last_of_each
from app.core.notices import Notice
from app.core.snapshot import Snapshot
from app.core.units import DAY_S, Bools

MAX_OF_A_KIND = 10
"""More clusters with one fault become a single notice without a cluster, with ``count`` and ``clusters`` as values."""


def _notices(city: City, kind: str, is_hit: Bools, values: Callable[[int], dict[str, float | str]]) -> list[Notice]:
    clusters = np.flatnonzero(is_hit).tolist()
    if len(clusters) <= MAX_OF_A_KIND:
        return [Notice(kind, cluster_id=city.clusters[cluster].id, values=values(cluster)) for cluster in clusters]
    named = ", ".join(city.clusters[cluster].id for cluster in clusters[:MAX_OF_A_KIND]) + ", …"
    return [Notice(kind, values={"count": len(clusters), "clusters": named})]


def find_alerts(city: City, snapshot: Snapshot, learned: Learned) -> tuple[Notice, ...]:
    def clock(moment: float) -> str:
        return f"{city.calendar.local(moment):%Y-%m-%d %H:%M}"

    silences = learned.silences
    overdue_before = np.full(city.num_clusters, snapshot.at) - PARAMS.overdue_s * snapshot.is_nightly
    is_late = silences.late_since < overdue_before
    overdue = {feed.name: feed for feed in snapshot.overdue_feeds}
    notices = [feed.notice(city.calendar) for feed in overdue.values()]
    # A nightly group takes in a few quiet others.
    if "deposits" not in overdue and is_late.sum() > np.isfinite(silences.late_since).sum() / 10:
        since = clock(silences.late_since[is_late].min())
        notices.append(Notice("late_readers", values={"count": int(is_late.sum()), "since": since}))
    notices += _notices(
        city,
        "silent_reader",
        silences.silent_since < overdue_before,
        lambda k: {"since": clock(silences.silent_since[k]), "expected_deposits": round(silences.missed_deposits[k])},
    )

    stuck_fill = learned.sensing.stuck_fill
    notices += _notices(city, "stuck_sensor", ~np.isnan(stuck_fill), lambda k: {"fill": float(stuck_fill[k])})
    last_stop = last_of_each(snapshot.unreported["cluster"], snapshot.unreported["at"], city.num_clusters)
    is_unreported = ~np.isnan(last_stop) & ~(last_stop <= learned.last_emptied + DAY_S / 2)
    notices += _notices(city, "unreported_stop", is_unreported, lambda k: {"planned": clock(last_stop[k])})

    if count := int((np.isnan(learned.last_emptied) & np.isnan(learned.sensing.at)).sum()):
        notices.append(Notice("no_history", values={"count": count}))
    is_unmeasured = learned.meter == TIME
    is_unmeasured[snapshot.readings["cluster"]] = False
    if count := int((is_unmeasured & (snapshot.last_service < snapshot.at - DAY_S)).sum()):
        notices.append(Notice("no_deposits", values={"count": count}))
    return tuple(notices)
