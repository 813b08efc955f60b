"""The estimates and prizes of a day that is planned again."""

from dataclasses import dataclass, replace

import numpy as np
from sqlalchemy import Connection

from app.core.emptyings import SAME_ROUND_S
from app.core.morning import Morning, Selection
from app.core.notices import Notice
from app.core.planner import select, travel_notices
from app.core.policies.lookahead.misses import miss_notices
from app.dispatch.outdated import changed_settings
from app.dispatch.progress import progress_of
from app.plans.documents import describe_inputs
from app.plans.morning import overrides_of
from app.plans.schemas import ClusterInput, PlanInputs, PlanOut, PlanRequest
from app.plans.store import get_inputs
from app.register.settings import get_settings
from app.travel.notices import road_notices

_COUNTS = {"last_service", "deposits_since_service"}


@dataclass(frozen=True)
class Estimates:
    inputs: PlanInputs
    selection: Selection
    notices: list[Notice]


def estimate_anew(db: Connection, request: PlanRequest, morning: Morning, base: PlanOut | None) -> Estimates:
    """A finished stop keeps what was expected of it, by which it was chosen and loaded."""
    routes = progress_of(db, base).routes if base else []
    emptied = {stop.cluster_id for route in routes for stop in route.stops if stop.status == "served"}
    earlier = get_inputs(db, base.id) if base else None
    settings = get_settings(db)
    # The baseline's number is for the whole day.
    quota = max(morning.settings.baseline_clusters - len(emptied), 1)
    selection = select(replace(morning, settings=morning.settings.model_copy(update={"baseline_clusters": quota})))
    if base and earlier and base.policy == request.policy and not changed_settings(earlier, settings):
        selection = _with_morning_prizes(morning, selection, earlier)
    selection = overrides_of(request, morning.city).apply(selection)

    inputs = describe_inputs(morning, selection, settings, request.seed or 0)
    if earlier is not None:
        inputs.sketch = earlier.sketch
        inputs.ledger = earlier.ledger
        expected = {known.id: known for known in earlier.clusters if known.id in emptied}
        for fresh in (known for known in inputs.clusters if known.id in expected):
            expected[fresh.id] = expected[fresh.id].model_copy(update=fresh.model_dump(include=_COUNTS))
        inputs.clusters = list(({known.id: known for known in inputs.clusters} | expected).values())

    city = morning.city
    notices = [] if city.calendar.is_working_day(morning.day) else [Notice("day_off")]
    notices += travel_notices(morning)
    notices += [obstacle.notice(city) for obstacle in morning.obstacles]
    notices += morning.forecast.notices
    if selection.exposure:
        notices += miss_notices(morning, selection.exposure, tuple(inputs.ledger))
    return Estimates(inputs, selection, [*notices, *road_notices(db, city)])


def was_emptied_since(earlier: ClusterInput, fresh: ClusterInput) -> bool:
    if fresh.last_service is None or earlier.last_service is None:
        return fresh.last_service is not None
    return (fresh.last_service - earlier.last_service).total_seconds() > SAME_ROUND_S


def _with_morning_prizes(morning: Morning, selection: Selection, earlier: PlanInputs) -> Selection:
    """What a visit saves on the coming days still holds, unless the cluster has been emptied since."""
    forecast = morning.forecast
    prize_m = selection.prize_m.copy()
    load_share = np.ones(morning.city.num_clusters)
    is_as_it_was = ~(forecast.learned.last_emptied > earlier.as_of.timestamp())
    end = max(morning.city.working_hours(morning.day)[1], forecast.at)
    there_by_now = np.minimum(forecast.litres(forecast.at) / np.maximum(forecast.litres(end), 1), 1)
    planned = {name for trip in earlier.sketch if trip.day == morning.day for name in trip.cluster_ids}
    for known in earlier.clusters:
        position = morning.city.index.get(known.id)
        if known.id in planned and position is not None and is_as_it_was[position]:
            prize_m[position] = max(prize_m[position], known.prize_m)
            load_share[position] = max(known.load_share, there_by_now[position])
    return replace(selection, prize_m=prize_m, load_share=load_share)
