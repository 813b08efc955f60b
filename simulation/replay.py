"""Containers that fill as a town's really did, and reports of only the kinds that each of its clusters had."""

import numpy as np

from app.core.city import City
from app.core.units import HOUR_S, Floats, Ints
from simulation.basis import Basis
from simulation.containers import Containers, Emptied
from simulation.deposits import Deposits
from simulation.past import Past, usual_flow
from simulation.reporting import Reporting
from simulation.setup import Setup
from simulation.streams import Stream, stream

WEIGHING_SPREAD = 0.05
"""Without it every full cluster would weigh exactly the same each time, and so give away what it holds."""


class ReplayedContainers(Containers):
    def __init__(self, basis: Basis, setup: Setup, past: Past) -> None:
        super().__init__(basis, setup)
        self._past = past
        self._bag_factor = setup.bag_factor
        self._calendar = basis.city.calendar
        self._first_day = basis.first_day.toordinal()

    def preload(self, deposits: Ints) -> None:
        super().preload(deposits)
        self.litres = np.where(self._past.is_traced, self._bag_factor * self._past.first_litres, self.litres)

    def live(self, day: int, start: int, end: int, deposits: Deposits, served: Ints, served_at: Floats) -> Emptied:
        """A traced cluster gets the day's inflow at the usual hours. Its deposits are only evidence of that."""
        is_traced = self._past.is_traced
        capacity = self._capacity_litres
        before = self.litres.copy()
        drawn = super().live(day, start, end, deposits.where(~is_traced[deposits.cluster]), served, served_at)

        inflow = self._bag_factor * np.nan_to_num(self._past.inflow_litres[:, day - self._first_day])
        moments, flow = usual_flow(self._calendar, start, end)
        flow /= flow[-1]
        cut_at = np.full(len(before), float(end))
        cut_at[served] = served_at
        early = inflow * np.interp(cut_at, moments, flow)

        def overflowing_s(room: Floats, until: float | Floats) -> Floats:
            """From when the day's inflow has taken up the room."""
            return np.asarray(np.maximum(until - np.interp(room / np.maximum(inflow, 1e-9), flow, moments), 0))

        hours = (overflowing_s(capacity - before, cut_at) + overflowing_s(capacity + early, end)) / HOUR_S
        found = np.where(is_traced[served], (before + early)[served], drawn.litres)
        after = before + inflow
        after[served] -= found
        self.litres = np.where(is_traced, after, self.litres)
        return Emptied(found, self._weigh(day, served, found), np.where(is_traced, hours, drawn.overflow_hours))

    def _weigh(self, day: int, served: Ints, litres: Floats) -> Floats:
        """What lies beside a full cluster is not lifted with it."""
        capacity = self._capacity_litres
        full_kg = self._past.full_kg
        full_kg = np.where(np.isnan(full_kg), self._kg_per_litre * capacity, full_kg)
        luck = stream(self._seed, Stream.WEIGHINGS, day).lognormal(0, WEIGHING_SPREAD, len(capacity))
        return np.asarray(np.minimum(litres / capacity[served], 1) * (full_kg * luck)[served])


class ReplayedReporting(Reporting):
    """Sensors, fill reports or weights that the setup asks for come on top of what a cluster had."""

    def __init__(self, city: City, setup: Setup, past: Past, first_day: int) -> None:
        super().__init__(city, setup.model_copy(update={"sensors": True, "fill_reports": True, "weights": True}))
        self._past = past
        self._added = setup
        self._first_day = first_day

    def deposits(self, day: int, start: int, end: int, deposits: Deposits) -> Deposits:
        return super().deposits(day, start, end, deposits.where(self._past.is_counted[deposits.cluster]))

    def services(self, day: int, served: Ints, emptied: Emptied) -> dict[str, Floats]:
        past = self._past
        added = self._added
        shares = {
            "overflow": np.maximum(past.flag_share, added.fill_reports),
            "fill": np.maximum(past.fill_share, added.fill_reports),
            "weight_kg": np.maximum(past.weight_share, added.weights),
        }
        luck = self._stream(Stream.EVIDENCE, day).random(self._size)
        reports = super().services(day, served, emptied)
        return {field: np.where((luck < shares[field])[served], reports[field], np.nan) for field in shares}

    def readings(self, day: int, at: float, litres: Floats) -> Floats:
        """A real sensor errs as it did, sees no further than full, and is silent on the days that it was."""
        past = self._past
        error = past.sensor_error * self._stream(Stream.SENSOR_ERRORS, day).standard_normal(self._size)
        shown = super().readings(day, at, litres + error * self._capacity_litres)
        shown = np.where(past.has_reading.any(axis=1), np.minimum(shown, 1), shown)
        return np.where(past.has_reading[:, day - self._first_day] | self._added.sensors, shown, np.nan)
