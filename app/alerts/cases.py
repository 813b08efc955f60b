"""Open cases as alerts, so that they reach the planner's day and the webhooks."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from sqlalchemy import Connection

from app.alerts.store import set_alerts
from app.base import clock
from app.core.notices import Notice
from app.core.residents import weigh_reports
from app.ingestion.checks import CLOCK_TOLERANCE
from app.observations.cases import find_cases, full_reports, lock_cases, note_drop, note_verdict
from app.observations.schemas import Case
from app.plans.present import Present

_KINDS = ("reported_full", "probably_jammed", "doubtful_report", "open_defects")


def _notices(cases: Sequence[Case]) -> Iterator[Notice]:
    for case in cases:
        if case.kind != "full":
            continue
        name, count = case.cluster_id, case.resident_reports
        values: dict[str, float | str] = {"count": count, "since": f"{case.opened_at:%Y-%m-%d %H:%M}", "case": case.id}
        if case.verdict == "full":
            yield Notice("reported_full", cluster_id=name, values=values)
        elif case.verdict == "jammed":
            yield Notice("probably_jammed", cluster_id=name, values=values)
        else:
            yield Notice("doubtful_report", cluster_id=name, values=values)
    if count := sum(case.kind != "full" for case in cases):
        yield Notice("open_defects", values={"count": count})


def defect_notice(case: Case) -> Notice:
    """For the planner's day. Among the alerts, all defects together make one."""
    since = f"{case.opened_at:%Y-%m-%d %H:%M}"
    values: dict[str, float | str] = {"defect": case.kind, "since": since, "note": " · ".join(case.notes)}
    return Notice("defect", cluster_id=case.cluster_id, values=values)


def _weigh(db: Connection, present: Present, cluster_ids: Collection[str] | None) -> None:
    """The forecast may be a minute old, so the reports are read anew, up to those from a clock that runs ahead."""
    reports = full_reports(db, present.city, (clock.now() + CLOCK_TOLERANCE).timestamp() + 1)
    verdict = weigh_reports(replace(present.forecast, reported_full=0), present.snapshot, reports)
    for case in find_cases(db):
        cluster = present.city.index.get(case.cluster_id)
        if case.kind != "full" or cluster is None or (cluster_ids is not None and case.cluster_id not in cluster_ids):
            continue
        emptied_at = present.forecast.learned.last_emptied[cluster]
        if emptied_at >= case.opened_at.timestamp() and emptied_at != present.snapshot.last_service[cluster]:
            note_drop(db, case, clock.from_moment(emptied_at))
        if verdict.full[cluster]:
            note_verdict(db, case, round(float(verdict.full[cluster]), 4), round(float(verdict.jammed[cluster]), 4))


def watch_cases(db: Connection, present: Present | None = None, cluster_ids: Collection[str] | None = None) -> None:
    """With a forecast, it first weighs the reports anew: those of the given clusters, or all."""
    lock_cases(db)
    if present is not None:
        _weigh(db, present, cluster_ids)
    set_alerts(db, _KINDS, list(_notices(find_cases(db))))
