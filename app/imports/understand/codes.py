"""Which cluster an event's codes mean."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from sqlalchemy import Connection, func, select

from app.base import clock
from app.imports.understand.dataset import Dataset
from app.imports.understand.fractions import fraction_key, plain_fraction
from app.imports.understand.values import code, loose
from app.imports.understand.vocabulary import fold, headers_for
from app.ingestion.checks import cluster_of_container
from app.register.clusters import Placements
from app.register.tables import clusters, containers
from app.wording.message import Message

_SEPARATORS = re.compile(r"\s*[,;|+/]\s*")
_EITHER_PLACE = set(headers_for("site+number", "site", "drum+number", "drum", "drum+name", "id"))
"""Headers that some systems put over clusters and others over containers."""


class Codes:
    """Known codes, also as another system or a spreadsheet spells them, as long as only one can be meant."""

    def __init__(self, known: Iterable[str]) -> None:
        self.known = set(known)
        self._spellings: dict[str, str | None] = {}
        for name in self.known:
            self._spellings[loose(name)] = None if loose(name) in self._spellings else name

    def find(self, name: str) -> str | None:
        return name if name in self.known else self._spellings.get(loose(name))


@dataclass(frozen=True, slots=True)
class Place:
    cluster: str | None
    """None for a container that has moved: then the event's time decides."""
    container: str
    key: str
    """The container's part in a derived id."""
    fraction: str = ""
    """What the code itself says, as in 1234-Rest."""


class ClusterMatcher:
    def __init__(self, db: Connection, dataset: Dataset) -> None:
        self._dataset, self._placements = dataset, Placements(db)
        self._current = self._placements.current()
        self._moved = set(db.scalars(select(containers.c.id).group_by(containers.c.id).having(func.count() > 1)))
        register = db.execute(select(clusters.c.id, clusters.c.name, clusters.c.fraction)).all()
        self._fractions = {row.id: fraction_key(row.fraction) for row in register}
        self.is_mixed = len(set(self._fractions.values())) > 1
        self._at: dict[str, dict[str, str]] = defaultdict(dict)
        """The cluster of each fraction at a place: K1 and K1-glass are both at K1."""
        named: dict[str, set[str]] = defaultdict(set)
        for row in register:
            place = row.id.removesuffix(f"-{row.fraction}") if self.is_mixed else row.id
            self._at[place][self._fractions[row.id]] = self._at[row.id][self._fractions[row.id]] = row.id
            named[fold(row.name)].add(place)
        self._names = {name: places.pop() for name, places in named.items() if name and len(places) == 1}
        self.clusters, self._containers = Codes(self._at), Codes(self._current)
        self.find = lru_cache(50_000)(self._find)
        is_asked = dataset.fractions.asked and not dataset.fractions.takes_all
        self._selects = self.is_mixed and is_asked
        if register and not is_asked:
            dataset.fractions.want(self._fractions.values())

    def is_cluster(self, text: str) -> bool:
        return self.clusters.find(self._without_fraction(code("cluster_id", text))[0]) is not None

    def is_container(self, text: str) -> bool:
        return self._container(self._without_fraction(code("container_id", text))[0]) is not None

    def is_name(self, text: str) -> bool:
        return fold(text) in self._names

    def cluster_at(self, place: Place, at: float) -> str:
        return cluster_of_container(self._placements, place.container, clock.from_moment(at))

    def _without_fraction(self, name: str) -> tuple[str, str]:
        if not (self.clusters.find(name) or self._containers.find(name)):
            parts = re.fullmatch(r"(.+)[-_ ]([^\W\d_]+)", name[:200])
            if parts and (plain_fraction(parts[2]) or fold(parts[2]) in self._dataset.fractions.wanted):
                return parts[1], parts[2]
        return name, ""

    def _container(self, name: str) -> str | None:
        """A scale may list all containers of the cluster in one cell. The first then stands for them."""
        if found := self._containers.find(name):
            return found
        listed = [self._containers.find(part.strip("\"'")) for part in _SEPARATORS.split(name.strip("[]{}"))]
        homes = {self._current[each] for each in listed if each}
        return min(filter(None, listed)) if len(homes) == 1 and all(listed) else None

    def _find(self, cluster_text: str, container_text: str, spelling: str) -> Place | str:
        """The place, or the reason why there is none. ``spelling`` is the row's fraction."""
        field = "cluster_id" if code("cluster_id", cluster_text) else "container_id"
        container = code("container_id", container_text)
        name, suffix = self._without_fraction(code("cluster_id", cluster_text) or container)
        if not name:
            return Message("row_without_place")
        if suffix and not self._dataset.fractions.taken(suffix):
            return Place(None, "", "", suffix)
        is_either = fold(self._dataset.header(field)) in _EITHER_PLACE
        if field == "cluster_id":
            if place := self._dataset.respelt(name, self.clusters.find(name)):
                return self._at_place(place, container, spelling or suffix, suffix)
            if container and (is_either or self.is_name(name)):  # The column holds an address or the like.
                return self._find("", container, spelling)
        if (field == "container_id" or is_either) and (found := self._container(name)):
            self._dataset.respelt(name, self._containers.find(name))
            cluster = self._current[found]
            fraction = suffix or self._unsaid_fraction(cluster, spelling)
            return Place(None if found in self._moved else cluster, found, loose(found), fraction)
        if name in self.clusters.known and (is_either or not self._current):
            return self._at_place(name, "", spelling or suffix, suffix)
        if field == "cluster_id" and self.is_name(name):
            return self._at_place(self._names[fold(name)], "", spelling, "")
        return (
            Message("unknown_cluster", cluster=name)
            if field == "cluster_id"
            else Message("unknown_container", container=name)
        )

    def _unsaid_fraction(self, cluster: str | None, spelling: str) -> str:
        """In a town with several fractions, --fraction selects also from a file that names none."""
        return self._fractions[cluster] if cluster and self._selects and not spelling else ""

    def _at_place(self, place: str, container: str, spelling: str, suffix: str) -> Place | str:
        """Of the clusters at a place, that of the row's container or else of its fraction."""
        fractions, here, found = self._dataset.fractions, self._at[place], self._containers.find(container)
        if len(here) > 1 and found and self._current[found] in here.values():
            cluster = self._current[found]
        elif self.is_mixed and (taken := fractions.taken(spelling)):
            if not (cluster := next((here[key] for key in taken if key in here), "")):
                return Message("no_cluster_for_fraction", place=place, fraction=taken[0])
        elif len(wanted := [name for key, name in here.items() if key in fractions.wanted] or [*here.values()]) == 1:
            cluster = wanted[0]
        elif place in wanted:
            cluster = place
            self._dataset.report.warn(Message("taken_for_residual"))
        else:
            return Message("fraction_ambiguous", place=place)
        key = loose(container) if container else ""
        return Place(cluster, found or container, key, suffix or self._unsaid_fraction(cluster, spelling))
