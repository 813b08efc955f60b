"""The learner and the replay read the same records in the same way."""

import numpy as np
import pytest

from app.core.learning.sensors import read_sensors
from app.core.units import DAY_S
from simulation.hindsight.levels import clean_levels
from tests.learning.histories import NOW, history, make_readings, steady

RISE = [0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65, 0.7, 0.75, 0.8]


def both(fills):
    """What the learner and the replay make of daily readings."""
    readings = make_readings(*((0, 24 * (len(fills) - day), fill, 0) for day, fill in enumerate(fills)))
    snapshot = history(steady(1, 0), readings=readings, last_service=np.array([np.nan]))
    rows = np.column_stack([readings["at"], fills, np.full(len(fills), -1)])
    return read_sensors(snapshot, np.array([5000.0]), np.array([False])), clean_levels(rows, np.empty(0), np.empty(0))


@pytest.mark.parametrize(
    ("fills", "emptyings"),
    [
        ([*RISE, 0.55, 0.6], 1),
        ([*RISE, 0.65, 0.7], 0),
        ([0.05, 0.1, 0.15, 0.2, 0.05, 0.1], 1),
        ([*RISE, 0, 0.85], 0),
        ([*RISE[:4], 1, *RISE[5:]], 0),
    ],
    ids=["partly emptied", "settled", "emptied when low", "a false zero", "a bag under the sensor"],
)
def test_both_find_the_same_emptyings(fills, emptyings):
    sensing, levels = both(fills)
    assert len(sensing.drops) == emptyings
    assert sensing.drops["end"].tolist() == levels.at[levels.is_drop].tolist()


def test_both_stop_believing_a_stuck_sensor_at_the_same_reading():
    sensing, levels = both([*RISE[:5], *[0.5] * 12])
    assert sensing.at[0] == levels.at[-1] == NOW - 13 * DAY_S


def test_only_the_replay_takes_a_sensor_for_blocked_that_has_shown_full_for_over_a_week():
    sensing, levels = both([*RISE, *[1] * 10])
    assert (sensing.at[0], levels.at[-1]) == (NOW - DAY_S, NOW - 10 * DAY_S)
