"""What lookahead expects of a fleet with several fractions, tips and working weeks."""

from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from app.core.city import Site, Vehicle
from app.core.multiday.network import network_of
from app.core.policies.lookahead.horizon import make_horizon
from app.core.policies.lookahead.usual import usual_costs
from app.core.travel import Travel
from tests.core.cases import DAY, line_city, morning_of


def town(vehicles, sites=(), **last):
    """Six clusters in a row, of which the last may differ."""
    city, _ = line_city(6)
    clusters = [replace(cluster, fraction="residual", lift="ring") for cluster in city.clusters]
    return replace(city, clusters=(*clusters[:-1], replace(clusters[-1], **last)), vehicles=vehicles, sites=sites)


@pytest.mark.parametrize(
    ("last", "lifts", "is_shared"),
    [
        ({}, [()], True),
        ({"fraction": "glass"}, [()], False),
        ({"lift": "hook"}, [()], True),
        ({"lift": "hook"}, [("ring",), ("hook",)], False),
    ],
)
def test_a_detour_is_shared_only_with_stops_that_can_go_into_the_same_load(last, lifts, is_shared):
    city = town(tuple(Vehicle(str(k), lifts=own) for k, own in enumerate(lifts)), **last)
    usual = usual_costs(morning_of(city, Travel(city), [50] * 6), np.full((6, 2), 1e6))
    assert (usual.detour[-1] < 0.9 * (usual.own_trip - usual.service)[-1]) == is_shared


def test_a_trip_of_its_own_leads_by_the_tip():
    home, by_tip = town((Vehicle("1"),)), town((Vehicle("1"),), (Site("tip", "tip", 53.29, 6.56),))
    near, far = (network_of(city, Travel(city)).own_trip[0, 0] for city in (home, by_tip))
    assert (near, far) == (2 * Travel(home).along([0, 1])[0][0], Travel(by_tip).along([0, 1, 7, 0])[0].sum())


def test_a_fraction_has_only_the_days_of_its_own_vehicles():
    glass = Vehicle("g", fractions=("glass",), working_days=("mon", "thu"))
    city = town((Vehicle("1", fractions=("residual",)), Vehicle("2", fractions=("residual",)), glass), fraction="glass")
    morning = morning_of(city, Travel(city), [50] * 6)
    assert make_horizon(morning).can_serve[:, -1].tolist() == [True, False, False, True, False]
    assert city.next_plans(DAY)[[0, -1]].tolist() == [city.calendar.planning_time(DAY + timedelta(k)) for k in (1, 3)]
