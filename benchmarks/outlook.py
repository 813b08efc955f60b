"""The week ahead against the days that then came: how often its ranges hold, how wide they are, and its warnings.

Each town is simulated, the two real ones on their recorded inflow. Every few mornings an outlook is made from what the
planner then knows, and compared with the plans of the next seven days, which get a longer search. The error is the
sum of absolute errors over the sum of outcomes; the naive rule takes the same weekday a week before. Days off do not
count. The constants were chosen on seeds from 101, in other generated towns.
"""

import argparse
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial

import numpy as np

from app.backtests.design import Period, make_design
from app.backtests.history import read_history
from app.backtests.request import BacktestIn
from app.core.calendar import WEEKDAYS
from app.core.forecast import make_forecast
from app.core.morning import Morning
from app.core.outlook.need import find_need
from app.core.outlook.params import PARAMS
from app.core.outlook.week import Day, Week, look_ahead
from app.core.outlook.work import Work
from app.core.planner import plan_day
from app.core.routing.search import Budget, search
from app.core.settings import PolicySettings
from app.core.travel import Travel
from app.demo.city import generate_city
from app.register.city import load_city
from app.scenarios import read_scenario
from benchmarks import SHARED, TWIN
from benchmarks.generated import Traits, build
from benchmarks.installation import BRIM, environment_of, scratch_database, settle
from benchmarks.towns import FOLDERS, commands_of
from simulation.basis import FIRST_DAY, Basis
from simulation.containers import BAG_MEAN_LITRES
from simulation.run import Played, simulate
from simulation.setup import Setup, with_shift
from simulation.worlds import ROUGH

FIGURES = ("stops", "distance_m", "work_hours", "vehicles")
AHEAD = {"0": [0], "1–2": [1, 2], "3–4": [3, 4], "5–6": [5, 6], "all": range(7)}
WEEK = 7
SETTLING_ITERATIONS = 40
"""Of routing, on the days before any that is compared."""
LEAST_HELD = PARAMS.coverage - 0.1
STARTS = {"zuid": date(2021, 9, 13), "assen": date(2026, 7, 18)}

Town = tuple[Basis, Setup]


def scenario(folder, setup: Setup, **changes) -> Town:
    changes |= {"world": ROUGH, "fill_reports": True}
    return Basis.of(read_scenario(folder).scenario), setup.model_copy(update=changes)


def troubled(setup: Setup) -> Town:
    """Works, where every few days a holiday falls, or the glass truck, the paper truck or two others are away."""
    basis, setup = scenario(SHARED / "data" / "works", setup)

    def every_fortnight(*offsets: int) -> tuple[date, ...]:
        days = range(setup.warmup, setup.warmup + setup.days)
        return tuple(FIRST_DAY + timedelta(day) for day in days if day % 14 in offsets)

    away = {"G1": (1, 2), "X1": (4,), "R1": (11,), "R2": (11,)}
    fleet = [replace(own, days_out_of_service=every_fortnight(*away.get(own.id, ()))) for own in basis.city.vehicles]
    return replace(
        basis, city=with_shift(replace(basis.city, vehicles=tuple(fleet)), holidays=every_fortnight(7))
    ), setup


def real(name: str, setup: Setup) -> Town:
    """Imported by the commands of docs/real-towns.md."""
    with scratch_database(f"outlook_{name}") as (database, is_new):
        if is_new:
            folder, environment = database.config.data_dir, environment_of(database)
            environment["PATH"] = f"{BRIM.parent}{os.pathsep}{environment['PATH']}"
            for file in (SHARED / "data" / FOLDERS[name]).iterdir():
                (folder / file.name).symlink_to(file)
            for command in commands_of(name):
                if command.startswith(("brim settings", "brim import", "printf")):
                    subprocess.run(command, shell=True, cwd=folder, env=environment, check=True, capture_output=True)
            settle(database)
        with database.transaction() as db:
            city = load_city(db)
        period = Period(first_day=STARTS[name] - timedelta(setup.warmup), warmup=setup.warmup, days=setup.days)
        design = make_design(BacktestIn(), name, city, setup.planning, setup.costs, period)
        return read_history(database, design).inputs.basis(design), setup


def generated(setup: Setup, **traits) -> Town:
    town = build(Traits(days=setup.days, warmup=setup.warmup, iterations=setup.iterations, **traits))
    return town.basis, town.setup


TOWNS: dict[str, Callable[[Setup], Town]] = {
    "counts-30": partial(generated, clusters=30, working_days=5),
    "weights-60": partial(generated, clusters=60, evidence="weights", working_days=5, tip_km=5, payload_kg=8000),
    "levels-120": partial(generated, clusters=120, evidence="levels", working_days=6, breaks="depot"),
    "fractions-160": partial(generated, clusters=160, evidence="fills", fractions=2, is_dedicated=True, working_days=5),
    "counts-320": partial(generated, clusters=320, evidence="fills", target=0.999),
    "twin": lambda setup: scenario(TWIN, setup),
    "twin-five-days": lambda setup: scenario(TWIN, setup, working_days=WEEKDAYS[:5]),
    "works": lambda setup: scenario(SHARED / "data" / "works", setup),
    "works-troubled": troubled,
    "zuid": lambda setup: real("zuid", setup),
    "assen": lambda setup: real("assen", setup),
}


@dataclass(frozen=True)
class Outcome:
    morning: Morning
    work: Work

    @property
    def figures(self) -> tuple[float, ...]:
        need = find_need(self.morning.city, self.morning.day, self.work)
        return self.work.stops, self.work.distance_m, self.work.hours, need.vehicles


def play(basis: Basis, setup: Setup) -> dict[date, Outcome]:
    """The working days from a week before the measured ones."""
    outcomes, iterations = {}, [SETTLING_ITERATIONS]

    def watch(played: Played) -> None:
        if (morning := played.morning) and played.index >= setup.warmup - WEEK:
            work = Work.of(morning.city, morning.travel, played.plan.routes, played.plan.unserved, morning.risk)
            outcomes[played.day] = Outcome(morning, work)
        if played.index + 1 >= setup.warmup - WEEK:
            iterations[0] = setup.iterations

    simulate(basis, setup, lambda problem, budget: search(problem, replace(budget, iterations=iterations[0])), watch)
    return outcomes


def look(outcomes: dict[date, Outcome], first: date, last: date, every: int) -> list[Week]:
    mornings = [outcome.morning for day, outcome in outcomes.items() if first <= day <= last - timedelta(WEEK - 1)]
    return [look_ahead(now, [now.day + timedelta(k) for k in range(WEEK)]) for now in mornings[::every]]


def compare(weeks: Iterable[Week], outcomes: dict[date, Outcome]) -> tuple[list, list]:
    """Rows of days ahead and, for each figure: expected, low, high, outcome and naive rule. For days, and for weeks."""
    came = {day: outcome.figures for day, outcome in outcomes.items()}

    def row(ahead: int, said: Day | Week, days: list[date], names: Iterable[str]) -> tuple[int, list]:
        real, naive = (np.sum([came.get(day - timedelta(k), (0,) * 4) for day in days], axis=0) for k in (0, WEEK))
        return ahead, [(*vars(getattr(said, name)).values(), real[k], naive[k]) for k, name in enumerate(names)]

    by_day = [row(k, day, [day.date], FIGURES) for week in weeks for k, day in enumerate(week.days) if day.work]
    return by_day, [row(0, week, [day.date for day in week.days], FIGURES[:3]) for week in weeks]


def print_row(label: str, rows: list) -> np.ndarray:
    expected, low, high, real, naive = np.array([figures for _, figures in rows]).transpose(2, 0, 1)
    held = ((low - 1e-6 <= real) & (real <= high + 1e-6)).mean(axis=0)
    parts = ((high - low) / 2, abs(expected - real), abs(naive - real), expected - real)
    shares = zip(held, *(part.sum(axis=0) / real.sum(axis=0) for part in parts), strict=True)
    cells = ["{:.0%} ±{:.0%}; {:.1%} ({:.1%}); {:+.0%}".format(*own) for own in shares]
    print(f"| {label} | {len(rows)} | {' | '.join(cells)} |", flush=True)
    return held


def print_warnings(pairs: list[tuple[Day, Outcome]]) -> None:
    """Of a day that leaves out clusters at risk, one to six days before."""
    said, came = np.array([(day.work.is_too_much, outcome.work.is_too_much) for day, outcome in pairs]).T
    is_warned = np.array([day.need.missing > 0 for day, _ in pairs])
    print(f"\nDays with too much work: {came.sum()} of {len(came)}. Warned of a shortfall: {(came & is_warned).sum()}.")
    print(f"Said to leave clusters out: {said.sum()}, of which {(said & came).sum()} did.")
    print(f"Warned of a shortfall that other days would absorb: {(is_warned & ~said).sum()},", end=" ")
    print(f"of which {(is_warned & ~said & ~came).sum()} were absorbed.")


def is_enough(outcome: Outcome, iterations: int) -> bool | None:
    """Whether the day can be planned with only the vehicles that it was said to need. None if those are all."""
    morning, city = outcome.morning, outcome.morning.city
    need = find_need(city, morning.day, outcome.work)
    if need.missing or need.vehicles == len(outcome.work.vehicle_s):
        return None
    fleet = tuple(
        own if own.id in need.at_hand else replace(own, days_out_of_service=(morning.day,)) for own in city.vehicles
    )
    fewer = replace(morning, city=replace(city, vehicles=fleet))
    plan = plan_day(fewer, Budget(iterations=iterations))
    return not Work.of(fewer.city, fewer.travel, plan.routes, plan.unserved, fewer.risk).is_too_much


def time_large_city() -> None:
    """Without the database: from the snapshot of 8,500 clusters to their week."""
    city = (town := generate_city(8500, 40, spread=2).scenario).city
    snapshot, _ = Basis.of(town).first_morning(1, np.full(city.num_clusters, BAG_MEAN_LITRES))
    began_s, settings = time.process_time(), PolicySettings()
    now = Morning(city, Travel(city), FIRST_DAY, snapshot, make_forecast(city, snapshot, settings), settings)
    week = look_ahead(now, [FIRST_DAY + timedelta(k) for k in range(WEEK)])
    print(f"{time.process_time() - began_s:.0f} s of CPU. Stops and vehicles:", end=" ")
    print(*(f"{day.stops.expected:.0f} ({day.need.vehicles})" for day in week.days), sep=", ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--towns", nargs="+", choices=TOWNS, default=list(TOWNS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1])
    parser.add_argument("--days", type=int, default=21)
    parser.add_argument("--warmup", type=int, default=14)
    parser.add_argument("--every", type=int, default=3, help="Working days from one outlook to the next.")
    parser.add_argument("--iterations", type=int, default=300, help="Of routing, for the days that come.")
    parser.add_argument("--large", action="store_true", help="Only time one outlook for 8,500 clusters.")
    options = parser.parse_args()
    if options.large:
        time_large_city()
        return
    base = Setup(days=options.days, warmup=options.warmup, iterations=options.iterations)

    print("Each cell: ranges that held, and their half width; error (the naive rule's); bias.\n")
    print(f"| | Cases | {' | '.join(FIGURES)} |\n|---|---|{'---|' * len(FIGURES)}")
    days, totals, pairs, enough, cpu_s = [], [], [], [], []
    for name in options.towns:
        (basis, setup), own = TOWNS[name](base), []
        first = basis.first_day + timedelta(setup.warmup)
        for seed in options.seeds:
            outcomes, began_s = play(basis, setup.model_copy(update={"seed": seed})), time.process_time()
            weeks = look(outcomes, first, first + timedelta(setup.days - 1), options.every)
            cpu_s.append((time.process_time() - began_s) / len(weeks))
            by_day, by_week = compare(weeks, outcomes)
            own, totals = own + by_day, totals + by_week
            pairs += [(day, outcomes[day.date]) for week in weeks for day in week.days[1:] if day.work]
            enough += [is_enough(outcomes[week.days[0].date], options.iterations) for week in weeks]
        print_row(name, own)
        days += own
    for label, ahead in AHEAD.items():
        held = print_row(f"Days ahead: {label}", [row for row in days if row[0] in ahead])
    print_row("The week's total", totals)
    print_warnings(pairs)
    print(f"Planned again with only the vehicles needed: {enough.count(True)} days fit, {enough.count(False)} did not.")
    print(f"An outlook took {min(cpu_s):.1f} to {max(cpu_s):.1f} s of CPU, by town.")
    if held.min() < LEAST_HELD:
        sys.exit(f"missed: a range meant for {PARAMS.coverage:.0%} of days held on under {LEAST_HELD:.0%}")


if __name__ == "__main__":
    main()
