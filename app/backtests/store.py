"""A backtest's life: queued, prepared, run by run, ended.

A run is held on a lease that its worker renews. When that lapses anyone may take the run, and the attempt number
keeps a worker that was only slow from writing afterwards.
"""

import csv
import os
import socket
from collections.abc import Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID, uuid4

from pydantic_core import to_jsonable_python
from sqlalchemy import ColumnElement, Connection, and_, exists, func, select
from sqlalchemy.dialects.postgresql import insert

from app.backtests.advice.study import save_findings
from app.backtests.checks import with_smaller_fleets
from app.backtests.design import DEFAULT_WARMUP, Design, Period, check_deposits, default_days, make_design
from app.backtests.history import Prepared, places_of
from app.backtests.inputs import Inputs, pack, unpack
from app.backtests.period import choose_period
from app.backtests.request import BacktestIn
from app.backtests.tables import backtests, runs
from app.base import audit, clock
from app.base.database.connect import driver
from app.base.errors import BrimError, ConflictError, NotFoundError
from app.base.queue import BACKTESTS, defer
from app.base.status import OPEN, Status
from app.core.costs import UnitCosts
from app.core.prices import Prices
from app.events.span import Span, emptying_span, evidence_span
from app.register.city import load_city, missing_parts, require_city
from app.register.settings import get_settings
from app.scenarios import read_scenario
from app.wording.message import Message
from simulation.basis import FIRST_DAY

LEASE = timedelta(seconds=15)
MAX_ATTEMPTS = 6
MAX_OPEN = 50

IS_HELD = runs.c.seen_at > func.now() - LEASE


class RunKey(NamedTuple):
    backtest_id: UUID
    variant: int
    seed: int

    @property
    def row(self) -> ColumnElement[bool]:
        return and_(runs.c.backtest_id == self.backtest_id, runs.c.variant == self.variant, runs.c.seed == self.seed)


def queue_backtest(
    db: Connection, request: BacktestIn, actor: str, scenario: Path | None = None, prices: Prices | None = None
) -> UUID:
    """Refuses at once what can be seen at once. A job reads the stored history, which takes seconds.

    ``scenario`` is the folder that the request's stands for. The request's own text is never used as a path.
    ``prices`` replace the town's own in choosing the offers of advice.
    """
    assert (scenario is None) == (request.scenario is None), "the caller looks the scenario up"
    if db.execute(select(func.count()).where(backtests.c.status.in_(OPEN))).scalar_one() >= MAX_OPEN:
        raise ConflictError("too_many_backtests", limit=MAX_OPEN)
    settings = get_settings(db)
    costs = settings.costs
    design, prepared = _from_scenario(request, scenario, costs) if scenario else (_from_history(db, request), None)
    design.prices = prices or settings.prices
    backtest_id, given = uuid4(), request.model_dump(mode="json", exclude_defaults=True)
    parts = {"request": given, "design": design.model_dump(mode="json"), "notes": []}
    db.execute(
        backtests.insert().values(id=backtest_id, status="queued", created_at=clock.now(), created_by=actor, **parts)
    )
    _add_runs(db, backtest_id, design)
    audit.record(db, actor, "backtest.requested", backtest_id, request=given)
    if prepared is None:
        defer(db, "prepare_backtest", BACKTESTS, backtest_id=str(backtest_id))
    else:
        save_prepared(db, backtest_id, design, prepared)
    return backtest_id


def _add_runs(db: Connection, backtest_id: UUID, design: Design) -> None:
    keys = [RunKey(backtest_id, variant, seed) for seed in design.seeds for variant in range(len(design.played))]
    db.execute(insert(runs).on_conflict_do_nothing(), [key._asdict() for key in keys])


def _from_scenario(request: BacktestIn, path: Path, costs: UnitCosts) -> tuple[Design, Prepared]:
    """It is planned at the town's own ``costs``, at which it will also be read."""
    try:
        folder = read_scenario(path)
    except (OSError, UnicodeDecodeError, csv.Error) as error:
        raise BrimError("scenario_unreadable", path=path, cause=getattr(error, "strerror", error)) from None
    scenario, warmup = folder.scenario, DEFAULT_WARMUP if request.warmup is None else request.warmup
    if scenario.demand is None or not scenario.city.clusters:
        raise BrimError("scenario_without_demand", path=path)
    check_deposits(request.growth * float(scenario.demand.deposits_per_day.sum()))
    first_day = request.start - timedelta(warmup) if request.start else FIRST_DAY
    period = Period(first_day, warmup, request.days or default_days(request))
    design = make_design(request, scenario.name, scenario.city, folder.settings.planning, costs, period)
    places = places_of(scenario.city, {cluster.id: cluster.name for cluster in folder.clusters})
    return design, Prepared(Inputs(scenario.city, scenario.matrix, scenario.demand), places, [])


def _from_history(db: Connection, request: BacktestIn) -> Design:
    if "clusters" in missing_parts(db):
        raise ConflictError("no_stored_history")
    require_city(db)
    city, settings = load_city(db), get_settings(db)
    period, emptied = choose_period(request, evidence_span(db, city)), emptying_span(db, city)
    start = period.first_day + timedelta(period.warmup)
    recorded = Span(max(emptied.first, start), min(emptied.end, start + timedelta(period.days)))
    has_practice = request.source == "replay" and 2 * recorded.days >= period.days
    return make_design(request, settings.name, city, settings.planning, settings.costs, period, has_practice)


def _is_open(backtest_id: UUID) -> ColumnElement[bool]:
    return and_(backtests.c.id == backtest_id, backtests.c.status.in_(OPEN))


def _lock_if_open(db: Connection, backtest_id: UUID) -> bool:
    return db.scalar(select(backtests.c.id).where(_is_open(backtest_id)).with_for_update(key_share=True)) is not None


def start_preparing(db: Connection, backtest_id: UUID) -> Design | None:
    """The design, unless the backtest is prepared already or has ended."""
    start = backtests.update().where(_is_open(backtest_id), backtests.c.places.is_(None)).values(status="running")
    design = db.scalar(start.returning(backtests.c.design))
    return None if design is None else Design.model_validate(design)


def save_prepared(db: Connection, backtest_id: UUID, design: Design, prepared: Prepared) -> None:
    """Queues the runs. If two workers prepared the backtest, the first wins."""
    notes = [*prepared.notes, *design.notes(prepared.inputs.city)]
    parts = {"design": design, "places": prepared.places, "notes": notes, "actual": prepared.actual}
    save = backtests.update().where(_is_open(backtest_id), backtests.c.places.is_(None))
    if db.execute(save.values(inputs=pack(prepared.inputs), **to_jsonable_python(parts))).rowcount:
        _queue_runs(db, backtest_id, design)


def _queue_runs(db: Connection, backtest_id: UUID, design: Design) -> None:
    _add_runs(db, backtest_id, design)
    for key in free_runs(db, backtest_id):
        defer(db, "run_backtest", BACKTESTS, backtest_id=str(backtest_id), variant=key.variant, seed=key.seed)


def free_runs(db: Connection, backtest_id: UUID) -> list[RunKey]:
    """Those that are neither done nor held. Seed by seed, so that the first pairs come early."""
    query = select(runs.c.backtest_id, runs.c.variant, runs.c.seed).order_by(runs.c.seed, runs.c.variant)
    query = query.where(runs.c.backtest_id == backtest_id, runs.c.measures.is_(None), IS_HELD.is_not(True))
    return [RunKey(*row) for row in db.execute(query)]


def is_wanted(db: Connection, key: RunKey) -> bool:
    is_open = exists().where(_is_open(key.backtest_id))
    return bool(db.scalar(select(exists().where(key.row, runs.c.measures.is_(None), is_open))))


def claim_run(db: Connection, key: RunKey) -> int | None:
    """The number of this attempt, or None if the run is done, held or no longer wanted."""
    if not _lock_if_open(db, key.backtest_id):
        return None
    claim = runs.update().where(key.row, runs.c.measures.is_(None), IS_HELD.is_not(True))
    holder = {"worker": f"{socket.gethostname()}:{os.getpid()}", "seen_at": func.now()}
    claim = claim.values(attempt=runs.c.attempt + 1, days_done=0, elapsed_s=0, **holder)
    attempt: int | None = db.scalar(claim.returning(runs.c.attempt))
    if attempt is not None and attempt > MAX_ATTEMPTS:
        end_backtest(db, key.backtest_id, "failed", Message("run_killed", times=MAX_ATTEMPTS))
        return None
    db.execute(backtests.update().where(backtests.c.id == key.backtest_id).values(status="running"))
    return attempt


def load_task(db: Connection, backtest_id: UUID) -> tuple[dict[str, Any], bytes]:
    """The design and the inputs' archive. In binary, since the archive can be large."""
    query = "SELECT design, inputs FROM backtests WHERE id = %s"
    ((design, archive),) = driver(db).execute(query, (backtest_id,), binary=True)
    return design, archive


def renew_lease(db: Connection, key: RunKey, attempt: int, days_done: int, elapsed_s: float) -> bool:
    """Whether this attempt should go on."""
    renew = runs.update().where(key.row, runs.c.attempt == attempt, exists().where(_is_open(key.backtest_id)))
    return bool(db.execute(renew.values(seen_at=func.now(), days_done=days_done, elapsed_s=elapsed_s)).rowcount)


def release_run(db: Connection, key: RunKey, attempt: int) -> None:
    db.execute(runs.update().where(key.row, runs.c.attempt == attempt).values(seen_at=None, days_done=0, elapsed_s=0))


def finish_run(db: Connection, key: RunKey, attempt: int, outcome: Mapping[str, Any]) -> None:
    """The last of those that were asked for queues the runs that check its conclusion. The very last ends it."""
    if not _lock_if_open(db, key.backtest_id):
        return
    db.execute(runs.update().where(key.row, runs.c.attempt == attempt).values(seen_at=None, **outcome))
    backtest_id = key.backtest_id
    design = Design.model_validate(db.scalar(select(backtests.c.design).where(backtests.c.id == backtest_id)))
    unfinished = exists().where(runs.c.backtest_id == backtest_id, runs.c.measures.is_(None))
    if design.awaits_fleet_check and not db.scalar(select(unfinished.where(runs.c.variant < len(design.variants)))):
        design = with_smaller_fleets(db, backtest_id, design, unpack(load_task(db, backtest_id)[1]).city)
        db.execute(backtests.update().where(backtests.c.id == backtest_id).values(design=to_jsonable_python(design)))
        _queue_runs(db, backtest_id, design)
    if not db.scalar(select(unfinished)):
        if design.is_advice:
            save_findings(db, backtest_id, design, unpack(load_task(db, backtest_id)[1]).city)
        end_backtest(db, backtest_id, "done")


def end_backtest(db: Connection, backtest_id: UUID, status: Status, error: str | None = None) -> bool:
    """False if it had ended already. Runs under way notice when they next renew their lease."""
    end = backtests.update().values(
        status=status, error=error, error_message=error, finished_at=clock.now(), inputs=None
    )
    has_ended = bool(db.execute(end.where(_is_open(backtest_id))).rowcount)
    waiting = "DELETE FROM procrastinate_jobs WHERE queue_name = %s AND status = 'todo' AND args->>'backtest_id' = %s"
    driver(db).execute(waiting, (BACKTESTS, str(backtest_id)))
    return has_ended


def status_of(db: Connection, backtest_id: UUID) -> Status:
    status: Status | None = db.scalar(select(backtests.c.status).where(backtests.c.id == backtest_id))
    if status is None:
        raise NotFoundError("no_such_backtest", backtest=backtest_id)
    return status


def cancel_backtest(db: Connection, backtest_id: UUID, actor: str) -> None:
    """Runs that are done keep their results."""
    if end_backtest(db, backtest_id, "cancelled"):
        audit.record(db, actor, "backtest.cancelled", backtest_id)
    elif (status := status_of(db, backtest_id)) != "cancelled":
        raise ConflictError("backtest_has_ended", status=status)


def delete_backtest(db: Connection, backtest_id: UUID, actor: str) -> None:
    if (status := status_of(db, backtest_id)) in OPEN:
        raise ConflictError("backtest_not_ended", status=status)
    db.execute(backtests.delete().where(backtests.c.id == backtest_id))
    audit.record(db, actor, "backtest.deleted", backtest_id)
