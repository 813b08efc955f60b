"""Which days a backtest on the stored history plays."""

from datetime import timedelta

import numpy as np

from app.backtests.design import WEEK, Period, default_days, default_warmup, settling_days
from app.backtests.request import BacktestIn
from app.base.errors import BrimError
from app.core.snapshot import RATE_DAYS
from app.events.span import Span


def choose_period(request: BacktestIn, span: Span) -> Period:
    days, warmup, most_days = request.days, request.warmup, default_days(request)
    if request.source == "future":
        _require(span, WEEK)
        return Period(span.end, default_warmup(request) if warmup is None else warmup, days or most_days)

    if request.start is not None:
        before = (request.start - span.first).days
        warmup = min(max(before, 0), settling_days(request)) if warmup is None else warmup
        days = days or int(np.clip((span.end - request.start).days, 1, most_days))
        if before < warmup or request.start + timedelta(days) > span.end:
            first, last = request.start - timedelta(warmup), request.start + timedelta(days - 1)
            raise BrimError("period_not_covered", first=first, last=last, span=span.describe())
        return Period(request.start - timedelta(warmup), warmup, days)

    _require(span, (days or WEEK) + (warmup or 0))
    if warmup is None:
        warmup = min(span.days - (days or WEEK), settling_days(request))
    # A third is left unplayed where it can be spared, since a town's planner would start with a history too.
    unplayed = np.clip((span.days - warmup) // 3, WEEK, RATE_DAYS)
    days = days or int(np.clip(span.days - warmup - unplayed, WEEK, most_days))
    return Period(span.end - timedelta(warmup + days), warmup, days)


def _require(span: Span, days: int) -> None:
    if span.days < days:
        raise BrimError("history_too_short", days=days, span=span.describe())
