"""Asking for advice, and reading it at today's prices."""

from collections import Counter
from collections.abc import Sequence
from uuid import UUID

import numpy as np
from sqlalchemy import Connection, select

from app.backtests import results, store
from app.backtests.advice.schemas import AdviceIn, AdviceItem, AdviceOut, Effects, Estimate, Today, Weighing
from app.backtests.advice.study import load_findings
from app.backtests.design import WEEK
from app.backtests.request import BacktestIn
from app.backtests.schemas import MeasuresOut
from app.backtests.tables import backtests
from app.base.errors import ConflictError, NotFoundError
from app.core.costs import UnitCosts
from app.core.units import Floats
from app.events.span import evidence_span
from app.register.city import load_city, require_city
from app.register.settings import get_settings
from simulation.advice.effects import KM, MEASURES, SATURDAY_HOURS
from simulation.advice.ranking import Option, Scales, rank, spend, together
from simulation.advice.renewal import YEAR_DAYS

_IS_ADVICE = backtests.c.request["study"].astext == "advice"


def queue_advice(db: Connection, request: AdviceIn, actor: str) -> UUID:
    require_city(db)
    if (span := evidence_span(db, load_city(db))).days < WEEK:
        raise ConflictError("too_little_history_for_advice", span=span.describe())
    return store.queue_backtest(db, BacktestIn(study="advice", **request.model_dump(exclude_defaults=True)), actor)


def newest_advice(db: Connection, *, prefer_done: bool = True) -> UUID | None:
    first = [backtests.c.status != "done"] if prefer_done else []
    query = select(backtests.c.id).where(_IS_ADVICE).order_by(*first, backtests.c.created_at.desc(), backtests.c.id)
    return db.scalar(query.limit(1))


def require_advice(db: Connection, advice_id: UUID | None) -> UUID:
    """Without an id: the newest that is done, or else the newest."""
    if advice_id is None:
        if (advice_id := newest_advice(db)) is None:
            raise NotFoundError("no_advice_yet")
    elif db.scalar(select(backtests.c.id).where(_IS_ADVICE, backtests.c.id == advice_id)) is None:
        raise NotFoundError("no_such_advice", advice=advice_id)
    return advice_id


def get_advice(db: Connection, advice_id: UUID | None, weighing: Weighing | None = None) -> AdviceOut:
    advice_id, settings, weighing = require_advice(db, advice_id), get_settings(db), weighing or Weighing()
    prices = settings.prices.model_copy(update=weighing.model_dump(exclude={"limit"}, exclude_none=True))
    backtest, costs, scales = results.get_backtest(db, advice_id), settings.costs, Scales(settings.costs, prices)
    options = rank(load_findings(db, advice_id), scales) if backtest.status == "done" else []
    bought = spend(options, scales, prices.budget_euros)
    places = db.scalar(select(backtests.c.places).where(backtests.c.id == advice_id)) if options else []
    names = {place["cluster_id"]: place["name"] for place in places or ()}

    items: list[AdviceItem] = []
    seen: Counter[str] = Counter()
    for option in options:
        seen[option.kind] += 1
        if (is_bought := any(option is own for own in bought)) or seen[option.kind] <= weighing.limit:
            items.append(_item(option, _effects([option], scales, costs), names, len(items) + 1, is_bought))
    return AdviceOut(
        **{name: value for name, value in vars(backtest).items() if name in AdviceOut.model_fields} | {"costs": costs},
        prices=prices,
        today=backtest.measures and _today(backtest.measures, backtest.days),
        items=items,
        purchases=_effects(bought, scales, costs) if bought else None,
    )


def _today(measures: MeasuresOut, days: int) -> Today:
    daily = vars(measures) | {"overflows": measures.overflows / days, "crew_days": measures.routes}
    return Today(**{name: round(YEAR_DAYS * daily[name]) for name in Today.model_fields})


def _effects(options: Sequence[Option], scales: Scales, costs: UnitCosts) -> Effects:
    """Of one option, or of purchases together."""
    running, yearly = options[0].running_costs, sum(option.yearly_price_euros for option in options)

    def estimate(weights: Floats, plus: float = 0) -> Estimate:
        mean, low, high = (round(end, 1) + 0 for end in together(options, weights, plus))
        return Estimate(mean=mean, low=low, high=high, is_clear=low > 0 or high < 0)

    units = np.eye(len(MEASURES))
    figures = {name: estimate(units[k]) for k, name in enumerate(MEASURES) if k != SATURDAY_HOURS}
    euros, overflows = estimate(running), figures["overflows"]
    return Effects(
        **figures,
        co2_kg=estimate(costs.co2_kg(1) * units[KM]),
        cost_euros=euros,
        price_euros=sum(option.price_euros for option in options),
        yearly_price_euros=round(yearly),
        benefit_euros=estimate(-running - scales.overflows, -yearly),
        euros_per_overflow=round((yearly + euros.mean) / -overflows.mean) if overflows.high <= -1 else None,
    )


def _item(option: Option, effects: Effects, names: dict[str, str], rank: int, is_bought: bool) -> AdviceItem:
    cluster, source = option.finding.cluster, option.source and option.source.cluster
    return AdviceItem(
        **vars(effects),
        rank=rank,
        kind=option.kind,
        verdict=option.verdict,
        is_in_budget=is_bought,
        cluster_id=cluster.id if cluster else None,
        name=names[cluster.id] if cluster else None,
        fraction=cluster.fraction if cluster else None,
        containers=option.finding.count if option.kind in ("container", "move") else None,
        from_cluster_id=source.id if source else None,
        from_name=names[source.id] if source else None,
        vehicle_id=option.finding.vehicle_id,
    )
