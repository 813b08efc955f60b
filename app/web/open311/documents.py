"""Brim's kinds of report as the specification's services, and its cases as service requests."""

from collections.abc import Callable, Mapping
from datetime import datetime
from typing import Any

from sqlalchemy import Connection, func, select

from app.core.fractions import RESIDUAL
from app.observations.schemas import Case, CaseKind
from app.register.clusters import find_clusters
from app.register.settings import get_settings, is_demo
from app.register.tables import clusters
from app.residents.visits import planned_visits
from app.web.fleet import FRACTIONS
from app.web.language import N_
from app.web.open311.formats import MEDIA_TYPES

Translate = Callable[[str], str]

SERVICES: dict[CaseKind, tuple[str, str]] = {
    "full": (N_("Container is full"), N_("An underground waste container takes no more waste.")),
    "jammed": (N_("Container will not open"), N_("The drum or the lid of a waste container is stuck.")),
    "damaged": (N_("Container is damaged"), N_("A waste container is broken or unsafe.")),
    "dumped_waste": (N_("Waste beside the container"), N_("Bags or bulky waste lie next to a waste container.")),
}
_OUTCOMES = {
    "emptied": N_("The container has been emptied."),
    "closed_by_planner": N_("The waste department has closed this report."),
    "lapsed": N_("This report has lapsed."),
}
_FIRST_CHANGESET = "2025-01-01T00:00:00+00:00"


def _time(moment: datetime | None) -> str | None:
    return moment.isoformat(timespec="seconds") if moment else None


def discovery(db: Connection, site: str, _: Translate) -> dict[str, Any]:
    # The services change only with the fractions, which come with new clusters.
    changeset = _time(db.scalar(select(func.max(clusters.c.created_at)))) or _FIRST_CHANGESET
    endpoint = {
        "specification": "http://wiki.open311.org/GeoReport_v2",
        "url": f"{site}/open311/v2",
        "changeset": changeset,
        "type": "test" if is_demo(db) else "production",
        "formats": list(MEDIA_TYPES.values()),
    }
    return {
        "changeset": changeset,
        "contact": f"{_('Waste department')} {get_settings(db).name}".strip(),
        "key_service": _("Ask the waste department for a key."),
        "endpoints": [endpoint],
    }


def attributes(db: Connection, _: Translate) -> list[dict[str, Any]]:
    """A resident is asked for the fraction only where there is a choice."""
    fractions = sorted({fraction or RESIDUAL for fraction in db.scalars(select(clusters.c.fraction).distinct())})
    question = {
        "variable": True,
        "code": "fraction",
        "datatype": "singlevaluelist",
        "required": False,
        "datatype_description": None,
        "order": 1,
        "description": _("Which waste is the container for?"),
        "values": [{"key": fraction, "name": _(FRACTIONS.get(fraction, fraction))} for fraction in fractions],
    }
    return [question] if len(fractions) > 1 else []


def services(db: Connection, _: Translate) -> list[dict[str, Any]]:
    shared = {
        "metadata": bool(attributes(db, _)),
        "type": "realtime",
        "keywords": _("waste, container, bin"),
        "group": _("Waste containers"),
    }
    return [
        {"service_code": code, "service_name": _(name), "description": _(description), **shared}
        for code, (name, description) in SERVICES.items()
    ]


def service_requests(db: Connection, cases: Mapping[int, Case], _: Translate) -> list[dict[str, Any]]:
    """Anyone may read these. They give the cluster's place, never the resident's, and none of a driver's notes."""
    places = {cluster.id: cluster for cluster in find_clusters(db, {case.cluster_id for case in cases.values()})}
    visits = planned_visits(db, list(cases.values()))
    return [
        {
            "service_request_id": str(number),
            "status": case.status,
            "status_notes": _(_OUTCOMES[case.outcome]) if case.outcome else None,
            "service_name": _(SERVICES[case.kind][0]),
            "service_code": case.kind,
            "description": None,
            "agency_responsible": _("Waste department"),
            "service_notice": None,
            "requested_datetime": _time(case.opened_at),
            "updated_datetime": _time(case.closed_at or case.last_reported_at),
            "expected_datetime": _time(visits.get(case.id)),
            "address": places[case.cluster_id].name or None,
            "address_id": case.cluster_id,
            "zipcode": None,
            "lat": places[case.cluster_id].latitude,
            "long": places[case.cluster_id].longitude,
            "media_url": None,
        }
        for number, case in cases.items()
    ]
