"""Asking for advice, and reading it at today's prices."""

from collections import Counter
from collections.abc import Sequence
from uuid import UUID

from sqlalchemy import Connection, select

from app.backtests import results, store
from app.backtests.advice.offers import describe_offer, effects_of
from app.backtests.advice.schemas import AdviceIn, AdviceItem, AdviceOffer, AdviceOut, Effects, Stakes, Today, Weighing
from app.backtests.advice.study import load_findings
from app.backtests.design import WEEK
from app.backtests.request import BacktestIn
from app.backtests.schemas import MeasuresOut
from app.backtests.tables import backtests
from app.base.errors import ConflictError, NotFoundError
from app.core.costs import UnitCosts
from app.events.span import evidence_span
from app.register.city import load_city, require_city
from app.register.settings import get_settings
from app.wording.message import Message
from simulation.advice.ranking import Offer, Scales, rank
from simulation.advice.renewal import YEAR_DAYS

_IS_ADVICE = backtests.c.request["study"].astext == "advice"


def queue_advice(db: Connection, request: AdviceIn, actor: str) -> UUID:
    require_city(db)
    if (span := evidence_span(db, load_city(db))).days < WEEK:
        raise ConflictError("too_little_history_for_advice", span=span.describe())
    runs = BacktestIn(study="advice", **request.model_dump(exclude=set(Stakes.model_fields), exclude_defaults=True))
    return store.queue_backtest(db, runs, actor, prices=request.applied_to(get_settings(db).prices))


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
    advice_id = require_advice(db, advice_id)
    settings = get_settings(db)
    weighing = weighing or Weighing()
    prices = weighing.applied_to(settings.prices)
    costs = settings.costs
    scales = Scales(costs, prices)
    backtest = results.get_backtest(db, advice_id)
    ranked = rank(load_findings(db, advice_id), scales) if backtest.status == "done" else []
    places = db.scalar(select(backtests.c.places).where(backtests.c.id == advice_id)) if ranked else []
    names = {place["cluster_id"]: place["name"] for place in places or ()}
    notes = {note.kind for note in backtest.notes}

    is_played = any(own.findings[0].is_played for own in ranked)
    offers = [describe_offer(offer, scales, costs, names, notes) for offer in ranked]
    worth_taking = [own for own in offers if own.verdict == "pays" and own.price_euros <= prices.budget_euros]
    if worth_taking:
        worth_taking[0].is_advised = True
    purchase = next((own for own in worth_taking if own.price_euros), None)
    shared = (AdviceOut.model_fields.keys() & vars(backtest).keys()) - {"verdict"}
    return AdviceOut(
        **{name: getattr(backtest, name) for name in shared},
        prices=prices,
        today=backtest.measures and _today(backtest.measures, backtest.days),
        verdict=_verdict(offers, is_played, prices.budget_euros) if offers else None,
        offers=offers if is_played else [],
        items=_items(ranked, offers, purchase, scales, costs, weighing.limit),
        purchases=purchase and Effects(**vars(purchase)),
    )


def _verdict(offers: Sequence[AdviceOffer], is_played: bool, budget_euros: float) -> Message:
    if not is_played:
        return Message("doubt_not_played")
    if best := next((own for own in offers if own.is_advised), None):
        return Message("advice_gains", offer=best.title, euros=round(best.benefit_euros.mean, -1))
    return Message("advice_no_gain", budget=round(budget_euros))


def _items(
    ranked: Sequence[Offer],
    offers: Sequence[AdviceOffer],
    purchase: AdviceOffer | None,
    scales: Scales,
    costs: UnitCosts,
    limit: int,
) -> list[AdviceItem]:
    parts = [
        (scales.weigh(finding), change, offer)
        for whole, offer in zip(ranked, offers, strict=True)
        for finding, change in zip(whole.findings, offer.changes, strict=True)
    ]
    items: list[AdviceItem] = []
    seen: Counter[str] = Counter()
    for part, change, offer in sorted(parts, key=lambda own: -round(own[0].benefit.mean)):
        seen[offer.kind] += 1
        if offer is purchase or seen[offer.kind] <= limit:
            standing = {"rank": len(items) + 1, "verdict": offer.verdict, "is_in_budget": offer is purchase}
            items.append(AdviceItem(**vars(effects_of(part, scales, costs)) | vars(change) | standing, kind=offer.kind))
    return items


def _today(measures: MeasuresOut, days: int) -> Today:
    daily = vars(measures) | {"overflows": measures.overflows / days, "crew_days": measures.routes}
    return Today(**{name: round(YEAR_DAYS * daily[name]) for name in Today.model_fields})
