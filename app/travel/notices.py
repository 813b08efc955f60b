"""Naming the places that the roads do not serve well."""

import math
from collections.abc import Collection

from sqlalchemy import Connection

from app.core.city import City
from app.core.notices import Notice
from app.core.points import Point
from app.travel.places import DEPOT, FAR_M, Coverage, Survey, get_state, load_coverage
from app.wording.message import Message

_MOST_NAMED = 10
_TROUBLES = ("no_road", "off_map", "cut_off", "far_from_road")


def _notice(survey: Survey, site_ids: Collection[str]) -> Notice | None:
    troubles = {
        "no_road": not survey.is_connected,
        "off_map": survey.is_off_map,
        "cut_off": survey.is_cut_off,
        "far_from_road": survey.snap_m > FAR_M,
    }
    if (kind := next((kind for kind, applies in troubles.items() if applies), None)) is None:
        return None
    has_distance = survey.is_connected and math.isfinite(survey.snap_m)
    values: dict[str, float | str] = {"metres": round(survey.snap_m)} if has_distance else {}
    name = survey.place_id
    if name == DEPOT:
        return Notice(f"depot_{kind}", values=values)
    if name in site_ids:
        return Notice(f"site_{kind}", values=values | {"site": name})
    return Notice(kind, cluster_id=name, values=values)


def place_notices(coverage: Coverage, site_ids: Collection[str] = ()) -> list[Notice]:
    """One for each place, the depot and the other sites first."""
    notices = [notice for _, survey in sorted(coverage.surveys.items()) if (notice := _notice(survey, site_ids))]
    return sorted(notices, key=lambda notice: notice.cluster_id is not None)


def _fold(kind: str, names: list[str]) -> Notice:
    named = {"clusters": Message("first_of_many_places", names=names[:_MOST_NAMED])}
    return Notice(kind, values={"count": len(names), "clusters": ", ".join(names)}, details=named)


def road_notices(db: Connection, city: City) -> list[Notice]:
    """For a plan. Many clusters with the same trouble share one notice."""
    places: dict[str, Point] = dict(zip((DEPOT, *city.place_ids[1:]), map(tuple, city.points.tolist()), strict=True))
    coverage, state = load_coverage(db, places), get_state(db)
    notices = place_notices(coverage, {site.id for site in city.sites})
    for kind in _TROUBLES:
        names = [notice.cluster_id for notice in notices if notice.kind == kind and notice.cluster_id]
        if len(names) > _MOST_NAMED:
            notices = [*(notice for notice in notices if notice.kind != kind), _fold(kind, names)]
    if (count := sum(not coverage.knows(place) for place in places)) and (state.error or coverage.surveys):
        details = {"total": len(places)} | ({"cause": state.error} if state.error else {})
        notices.append(Notice("roads_pending", values={"count": count}, details=details))
    return notices
