"""The course of the search: a warm start, cooling, and settling today step by step."""

import time
from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from random import Random

import numpy as np

from app.core.morning import Morning, Selection, Trip, Waiting
from app.core.multiday.annealing import anneal
from app.core.multiday.building import empty_solution, wrong_hours
from app.core.multiday.decisions import decide_today, named_trips
from app.core.multiday.params import PARAMS
from app.core.multiday.solution import Solution, trips_of
from app.core.multiday.trips import refill
from app.core.routing.budget import Budget
from app.core.units import Bools, Floats

_STEP = 250
"""The moves at one temperature, and between two looks at the clock."""


def _warm_start(morning: Morning, solution: Solution, days: tuple[date, ...]) -> None:
    """Enters what still applies of an earlier morning's trips."""
    city = morning.city
    visits: dict[tuple[date, str, int], list[int]] = defaultdict(list)
    for trip in morning.trips:
        clusters = [city.index[name] for name in trip.cluster_ids if name in city.index]
        visits[trip.day, trip.vehicle_id, trip.rank] += clusters
    for (day, number), segment in np.ndenumerate(solution.segments):
        if clusters := visits[days[day], city.vehicles[segment["crew"]].id, segment["rank"]]:
            refill(solution, day, number, np.array(clusters))


def _choose_alone(solution: Solution) -> Floats:
    """Each cluster in turn takes its best days. Gives the later cost that a visit today saves."""
    worth = np.empty(len(solution.visits))
    anneal(solution, len(worth), 0.0, 0, worth)
    return worth


def _has_work(solution: Solution) -> Bools:
    """For each crew, today."""
    return np.asarray(np.bincount(solution.segments["crew"][0], solution.segments["size"][0]) > 0)


def _choose_crews(solution: Solution) -> None:
    """Today's are those that have work by now."""
    solution.days["has_crews"][0] = True
    solution.crews["is_on_duty"][0] = _has_work(solution)


def _settle(morning: Morning, waiting: Waiting, solution: Solution) -> None:
    """Cuts today's trips into loads, each with its own hours."""
    visits: dict[int, list[int]] = defaultdict(list)
    for segment, clusters in trips_of(solution, 0):
        visits[segment] += clusters
    for segment in visits:
        refill(solution, 0, segment, np.zeros(0, np.int64))
    solution.days["is_settled"][0] = True
    solution.wrong_hours[:] = wrong_hours(morning, waiting, solution.trips["start"][0], solution.trips["end"][0])
    for segment, clusters in visits.items():
        refill(solution, 0, segment, np.array(clusters))


def _take_stock(solution: Solution) -> None:
    """Sets the bounds of a level day, and each crew's fair share of today's work among those that can share it."""
    days = solution.days
    shift_s = solution.crews["shift_s"].mean()
    below, above = PARAMS.level_shifts
    mean_s = days["paid_s"].sum() / max(solution.crews["is_on_duty"].any(axis=1).sum(), 1)
    days["least_s"] = mean_s - below * shift_s
    days["most_s"] = max(mean_s + above * shift_s, PARAMS.lone_shift * shift_s)

    today = solution.crews[0]
    able = solution.can_empty[solution.visits & 1 > 0] & _has_work(solution)
    can_trade = able.T.astype(np.float32) @ able > 0
    today["fair_s"] = today["shift_s"] * (can_trade @ today["paid_s"]) / np.maximum(can_trade @ today["shift_s"], 1)


def _progress(budget: Budget, began: float, num_clusters: int, effort: int) -> Iterator[float]:
    """The share of the search that is done, by its moves or its time, before each step. It ends with 1."""
    each = PARAMS.moves_per_iteration * (budget.iterations or np.inf) ** PARAMS.moves_exponent
    wanted = max(each * num_clusters, PARAMS.least_moves)
    moves = int(min(effort * wanted, PARAMS.most_moves * num_clusters))
    for made in range(0, moves, _STEP):
        spent = 0 if budget.iterations else (time.monotonic() - began) / budget.seconds
        if spent >= 1:
            break
        yield max(made / moves, spent)
    yield 1


def route_days(
    morning: Morning, selection: Selection, waiting: Waiting, budget: Budget, leave_at: int, began: float
) -> tuple[Selection, tuple[Trip, ...]]:
    """Minimises Σ discountᵈ × the cost of day d's routes + Σ the cost of each cluster's cycles.

    Gives today's prizes, crews and hours, and the trips of all days. The budget's seconds count from ``began``.
    """
    solution = empty_solution(morning, selection, waiting, leave_at)
    _warm_start(morning, solution, waiting.days)
    effort = 1 if solution.visits.any() else PARAMS.cold_start_factor
    _choose_alone(solution)

    per_m = morning.costs.tariff.per_driven_m
    choosing, settling = PARAMS.stages
    seeds = Random(budget.seed)
    for done in _progress(budget, began, len(solution.visits), effort):
        if done >= choosing and not solution.days["has_crews"][0]:
            _choose_crews(solution)
        if done >= settling and not solution.days["is_settled"][0]:
            _settle(morning, waiting, solution)
        _take_stock(solution)
        solution.days["per_late_s"][0] = per_m * np.exp(np.interp(done, (settling, 1), np.log(PARAMS.late_m_per_s)))
        temperature = per_m * np.exp(np.interp(done, (0, 1), np.log(PARAMS.temperature_m)))
        anneal(solution, _STEP, temperature, seeds.getrandbits(32), np.zeros(0))

    _choose_alone(solution)
    worth = _choose_alone(solution)
    return decide_today(morning, selection, waiting, solution, worth), named_trips(morning.city, waiting.days, solution)
