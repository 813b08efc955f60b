"""Which cluster a position or an address means."""

from collections.abc import Sequence

import numpy as np
from sqlalchemy import Connection

from app.core.travel import to_metres
from app.core.units import Floats
from app.imports.understand.fractions import fraction_key
from app.ingestion.checks import RefusedError
from app.observations.schemas import ResidentReport
from app.plans.present import present_for
from app.register.city import missing_parts
from app.register.clusters import find_clusters
from app.register.schemas import ClusterIn

REACH_M = 100
"""A phone among buildings is tens of metres off, and people report while they walk away."""
_SAME_PLACE_M = 15
"""A position cannot tell clusters apart whose distances from it differ by less."""


def _points(clusters: Sequence[ClusterIn]) -> Floats:
    return to_metres(np.array([(cluster.latitude, cluster.longitude) for cluster in clusters]).reshape(-1, 2))


def _plain(text: str) -> str:
    return " ".join(text.casefold().split())


class Matcher:
    """Raises RefusedError with the reason where there is no such cluster."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._active = [cluster for cluster in find_clusters(db) if cluster.is_active]
        self._points = _points(self._active)

    def match(self, report: ResidentReport, preferred: str | None) -> str:
        """By its position. The ``preferred`` cluster is taken if it is among those that can be meant."""
        assert report.latitude is not None and report.longitude is not None
        near = self._near(report.latitude, report.longitude, report.fraction)
        near = [cluster for cluster in near if cluster.id == preferred] or near
        return self._fullest(near) if report.kind == "full" else near[0].id

    def _near(self, latitude: float, longitude: float, fraction: str | None) -> list[ClusterIn]:
        """The nearest cluster in service, and those that stand with it."""
        away_m = np.linalg.norm(self._points - to_metres(np.array([(latitude, longitude)])), axis=1)
        within = [k for k in np.argsort(away_m, kind="stable") if away_m[k] <= REACH_M]
        if not within:
            raise RefusedError("no_container_near", metres=REACH_M)
        if fraction is not None:
            within = [k for k in within if fraction_key(self._active[k].fraction) == fraction_key(fraction)]
            if not within:
                raise RefusedError("no_container_of_fraction_near", metres=REACH_M)
        return [self._active[k] for k in within if away_m[k] <= away_m[within[0]] + _SAME_PLACE_M]

    def named(self, text: str) -> list[ClusterIn]:
        """Those in service with this as their code, a container's code or their name, if they stand together."""
        for wanted in (_plain(text), _plain(text.split(",")[0])):  # An address goes on to name its town.
            by_code = [item for item in self._active if wanted in map(_plain, (item.id, *item.container_ids))]
            if found := by_code or [item for item in self._active if wanted and _plain(item.name) == wanted]:
                points = _points(found)
                return found if np.linalg.norm(points - points[0], axis=1).max() <= _SAME_PLACE_M else []
        return []

    def _fullest(self, candidates: Sequence[ClusterIn]) -> str:
        """Of clusters that stand together, the one that a resident most likely found full."""
        if len(candidates) == 1 or missing_parts(self._db):
            return candidates[0].id
        present = present_for(self._db, *candidates)
        fill = present.forecast.litres(present.forecast.at) / present.forecast.capacity_litres
        return max(candidates, key=lambda cluster: fill[present.city.index[cluster.id]]).id
