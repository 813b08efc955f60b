"""Clusters."""

from collections.abc import Sequence
from typing import Annotated, Literal

from fastapi import APIRouter, Query, Response

from app.alerts.register import watch_register
from app.analysis.estimates import tell_story
from app.base.fields import Code, Text
from app.plans.fills import ListedCluster, with_fills
from app.register import clusters
from app.register.drops import last_drops
from app.register.listing import with_counts
from app.register.overview import names_in_use, obstacle_notices
from app.register.schemas import ClusterChange, ClusterIn, FractionIn
from app.web.forms import check
from app.web.maps import base_map
from app.web.page import Page, ReaderPage, RegistrarPage

router = APIRouter()

_PAGE_SIZE = 50
_STORY_DAYS = 21

Order = Literal["", "fullest", "emptiest"]


def matching(register: Sequence[ClusterIn], query: str) -> list[ClusterIn]:
    """Those with the phrase, or failing that every word, in their id, name or containers. An exact one comes first."""
    wanted = query.casefold()
    texts = [(item, " ".join([item.id, item.name, *item.container_ids]).casefold()) for item in register]
    found = [item for item, text in texts if wanted in text]
    found = found or [item for item, text in texts if all(word in text for word in wanted.split())]
    return sorted(found, key=lambda item: not wanted or wanted not in (item.id.casefold(), item.name.casefold()))


def _shown(page: Page, found: Sequence[ClusterIn], order: Order, start: int) -> list[ListedCluster]:
    """One page of them. Only an order by fill needs every cluster's."""
    if not order:
        return with_fills(page.db, with_counts(page.db, found[start : start + _PAGE_SIZE]))
    sign = -1 if order == "fullest" else 1
    listed = with_fills(page.db, with_counts(page.db, found))
    return sorted(listed, key=lambda item: (item.fill is None, sign * (item.fill or 0)))[start : start + _PAGE_SIZE]


@router.get("/clusters")
def list_clusters(
    page: ReaderPage, q: Text = "", fraction: Text = "", order: Order = "", start: Annotated[int, Query(ge=0)] = 0
) -> Response:
    register = clusters.find_clusters(page.db)
    found = matching([item for item in register if not fraction or item.fraction == fraction], q)
    shown = _shown(page, found, order, start)
    return page.render(
        "register/clusters.html",
        clusters=shown,
        drops=last_drops(page.db, [item.id for item in shown]),
        order=order,
        q=q,
        fraction=fraction,
        fractions=sorted({item.fraction for item in register if item.fraction}),
        obstacles=[] if page.is_partial else obstacle_notices(page.db),
        start=start,
        size=_PAGE_SIZE,
        total=len(found),
    )


@router.post("/clusters/fraction")
def name_fraction(page: RegistrarPage) -> Response:
    clusters.name_fraction(page.db, page.read(FractionIn).fraction, page.user.name)
    watch_register(page.db)
    return page.saved("/clusters")


def _cluster_form(page: Page, cluster: ClusterIn | None) -> Response:
    drawing = base_map(page.database.config, page.settings, clusters.find_clusters(page.db))
    return page.render("register/cluster.html", cluster=cluster, drawing=drawing, names=names_in_use(page.db))


@router.get("/clusters/new")
def new_cluster(page: RegistrarPage) -> Response:
    return _cluster_form(page, None)


@router.post("/clusters/new")
def add_cluster(page: RegistrarPage) -> Response:
    cluster = page.read(ClusterIn)
    clusters.add_cluster(page.db, cluster, page.user.name)
    return page.go("/cluster", id=cluster.id, saved=1)


# An id may hold any character, so it travels in the query.
@router.get("/cluster")
def show_cluster(page: ReaderPage, id: Code) -> Response:
    return _cluster_form(page, clusters.get_cluster(page.db, id))


@router.post("/cluster")
def change_cluster(page: RegistrarPage, id: Code) -> Response:
    stored = clusters.get_cluster(page.db, id)
    changes = page.changes(stored)
    if changes.get("effective_at") and "is_active" not in changes:  # It may date a size that was saved before.
        changes = stored.model_dump(include={"containers", "capacity_litres"}) | changes
    clusters.change_cluster(page.db, id, check(ClusterChange, changes), page.user.name)
    return page.go("/cluster", id=id, saved=1)


@router.get("/cluster/story")
def show_story(page: ReaderPage, id: Code) -> Response:
    return page.render("register/story.html", story=tell_story(page.db, id, _STORY_DAYS))
