"""What to say when plans are expected to miss the target."""

import numpy as np

from app.core.morning import Exposure, Ledger, Morning, Price
from app.core.notices import Notice
from app.core.policies.lookahead.ledger import record_of
from app.core.policies.lookahead.params import PARAMS


def _miss(morning: Morning, ledger: Ledger, fraction: str | None, price: Price) -> tuple[str, float] | None:
    """The cause, and the share of services that are expected to find an overflow."""
    record = record_of(morning, ledger, fraction, price.visits)
    excess = record.overflows - record.granted
    # Nobody could tell half an overflow from chance.
    is_missed = record.overflows > PARAMS.warned_from * record.granted + 0.5
    share = record.overflows / record.visits
    if is_missed and record.on_full_days - record.unavoidable > excess / 2:
        return "too_few_hours", share
    if is_missed and record.unavoidable > excess / 2:
        return "too_little_room", share
    if price.is_held and price.expected > PARAMS.warned_from * (1 - morning.settings.target_for(fraction)):
        return "target_out_of_reach", price.expected
    # Without a cause that shows in today's plan, it takes a week to tell: a shift before days off leaves more risk.
    if is_missed and any((morning.day - entry.day).days >= 6 for entry in ledger):
        return "more_than_forecast", share
    return None


def miss_notices(morning: Morning, exposure: Exposure, ledger: Ledger) -> list[Notice]:
    """For each fraction whose recent plans, today's included, leave clearly more overflows than its target allows."""
    fractions = morning.city.fractions
    own_shares = morning.forecast.learned.own_overflow_share
    notices = []
    for fraction, price, own_share in zip(fractions, exposure.prices, own_shares, strict=True):
        if (miss := _miss(morning, ledger, fraction, price)) is None:
            continue
        kind, share = miss
        values: dict[str, float | str] = {
            "target": morning.settings.target_for(fraction),
            "reached": round(max(1 - share, 0), 4),
            "stops": round(price.visits),
        }
        if kind == "target_out_of_reach" and np.isfinite(own_share):
            kind = "target_beyond_record"
            values["own"] = round(1 - float(own_share), 4)
        if len(fractions) > 1 and fraction:
            values["fraction"] = fraction
        notices.append(Notice(kind, values=values))
    return notices
