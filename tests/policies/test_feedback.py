"""The price follows what the routes left at risk and what was found, and a miss is said with its cause."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from app.core.calendar import Calendar, Shift
from app.core.morning import LedgerEntry
from app.core.notices import MISSES_TARGET
from app.core.planner import plan_day
from app.core.policies.lookahead import lookahead
from app.core.routing.search import Budget
from app.core.units import DAY_S
from tests.learning.histories import MONDAY, NOW, make_city, make_cycles
from tests.policies.mornings import make_morning

SEARCH = Budget(iterations=30)


def ledger(overflows, unavoidable=0, busy=0.5, target=0.95):
    """Three weeks of twenty visits a day, of which the target allows one to find an overflow."""
    days = (MONDAY - timedelta(k) for k in range(21, 0, -1))
    return tuple(LedgerEntry(day, None, target, 20, overflows, unavoidable, 1, busy) for day in days)


def town(entries, fields=None, target=0.95):
    morning = make_morning(
        [130, *range(0, 117, 3)], None, [1, *np.linspace(1, 2, 39)], fields, target_service_level=target
    )
    return replace(morning, ledger=entries)


def misses(morning):
    return [notice for notice in plan_day(morning, SEARCH).notices if notice.kind in MISSES_TARGET]


def test_routes_that_leave_more_at_risk_than_was_foreseen_raise_the_price():
    low, usual, high = (lookahead(town(ledger(overflows))).prize_m[0] for overflows in (0.4, 1, 3))
    assert low < usual < high / 1.2


def found(share, **reports):
    cycles = make_cycles(np.arange(400) % 40, 120, **reports)
    cycles["end"] = np.linspace(NOW - 18 * DAY_S, NOW - DAY_S, 400)
    cycles["start"] = cycles["end"] - 2 * DAY_S
    is_full = np.arange(400) >= 400 * (1 - share)
    if reports:
        cycles["weight_kg"] = np.where(is_full, 500, 300)
    else:
        cycles["overflow"] = is_full
    return lookahead(town(ledger(1), {"cycles": cycles, "followed_since": NOW - 21.0 * DAY_S})).prize_m[0]


def test_flags_steer_the_price_both_ways():
    assert found(0.01) < found(0.05) < found(0.15)


def test_weights_raise_the_price_but_cannot_show_that_nothing_overflowed():
    weighed = {"weight_kg": 300, "overflow": np.nan}
    assert found(0, **weighed) == pytest.approx(found(0.025, **weighed), rel=0.02)
    assert found(0.3, **weighed) > 1.5 * found(0, **weighed)


@pytest.mark.parametrize(
    ("entries", "kinds"),
    [
        (ledger(1), []),
        (ledger(3, busy=1), ["too_few_hours"]),
        (ledger(3, unavoidable=2.5, busy=1), ["too_little_room"]),
        (ledger(3), ["more_than_forecast"]),
        (ledger(2, target=0.9), []),
    ],
    ids=["met", "full shifts", "fast clusters", "neither", "under an earlier, lower target"],
)
def test_a_miss_is_said_with_its_cause(entries, kinds):
    notices = misses(town(entries))
    assert [notice.kind for notice in notices] == kinds
    assert all(notice.values["reached"] == pytest.approx(0.86, abs=0.015) for notice in notices)


def test_a_first_plan_that_cannot_hold_the_work_says_so_at_once():
    city = make_city(200, vehicles=1, calendar=Calendar(shift=Shift(end="09:00", breaks=())))
    assert [notice.kind for notice in misses(make_morning([130] * 200, city))] == ["too_few_hours"]


def test_a_plan_enters_the_risk_that_it_leaves():
    city = make_city(10, vehicles=0)
    plan = plan_day(replace(make_morning([140] * 4 + [0] * 6, city), ledger=ledger(1)), SEARCH)
    *kept, today = plan.ledger
    assert tuple(kept) == ledger(1) and (today.day, today.visits) == (MONDAY, 0)
    assert 3 < today.overflows <= 4
