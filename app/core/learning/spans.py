"""Every kind of evidence as the same observation: so many portions came into a cluster between two moments."""

import numpy as np

from app.core.learning.density import Holds
from app.core.learning.pooled import REPORT_ERROR
from app.core.learning.rates import PORTION_LITRES
from app.core.learning.sensors import SATURATED_FILL, SENSOR_NOISE
from app.core.learning.silence import Silences
from app.core.learning.timeline import Timeline
from app.core.learning.tracking import AT_LEAST, AT_MOST, EXACT, SPAN
from app.core.snapshot import RATE_DAYS, Snapshot, first_hour
from app.core.units import DAY_S, Bools, Floats, Ints, Records

_NEAR_FULL = 0.96
"""Of what a cluster is thought to hold. A full one's load errs by some percent, and so does that figure."""
_HEAPED = 1.25
"""No service takes away more than this share of what a cluster holds. A larger figure is a mistake."""


def _spans(cluster: Ints, **fields: Floats | Ints | float) -> Records:
    spans = np.zeros(len(cluster), SPAN)
    spans["cluster"] = cluster
    for name, values in fields.items():
        spans[name] = values
    return spans


def of_counts(snapshot: Snapshot, silences: Silences) -> Records:
    """Each day's deposits, in the hours in which they were reported."""
    rates, origin = silences.rates, first_hour(snapshot.at)
    hours = slice(first := int(rates.hours.position(origin)), first + 24 * RATE_DAYS)
    shares = np.eye(7)[rates.hours.of_week[hours] // 24] * rates.hourly[hours, None]
    usual = (rates.by_weekday / rates.per_day[:, None]) @ shares.T
    is_sound = silences.is_sound[:, :-1]
    days, counts = (
        np.einsum("cdh->cd", (part * is_sound).reshape(-1, RATE_DAYS, 24))
        for part in (usual, snapshot.hourly_deposits[:, :-1])
    )
    cluster, day = np.nonzero(days)
    start = origin + DAY_S * day
    return _spans(cluster, start=start, end=start + DAY_S, days=days[cluster, day], amount=counts[cluster, day])


def of_counted_cycles(cycles: Records, before: float) -> Records:
    is_used = (cycles["end"] < before) & (cycles["deposits"] > 0)
    cluster, start, end, deposits = (cycles[name][is_used] for name in ("cluster", "start", "end", "deposits"))
    return _spans(cluster, start=start, end=end, days=(end - start) / DAY_S, amount=deposits)


def of_rises(rises: Records, capacity_litres: Floats, noise: Floats) -> Records:
    """Each rise of a sensor's level. ``noise`` is the deviation of each cluster's readings."""
    cluster = rises["cluster"]
    portions, readings = capacity_litres[cluster] / PORTION_LITRES, np.where(rises["deposits"] < 0, 1, 2)
    return _spans(
        cluster,
        start=rises["start"],
        end=rises["end"],
        amount=(rises["after"] - rises["before"]) * portions,
        bound=np.where(rises["after"] >= SATURATED_FILL, AT_LEAST, EXACT),
        noise=readings * (noise[cluster] * portions) ** 2,
    )


def found_fills(cycles: Records, holds: Holds, followed_since: float) -> tuple[Floats, Floats, Bools]:
    """What each service found by its best measure (NaN for none), the deviation of that, and whether it was full.

    Brim's plans aim just short of what a cluster holds. So under them a load near that has probably met the limit,
    where in the town's own rounds it is merely the heaviest of many.
    """
    cluster, load = cycles["cluster"], cycles["weight_kg"] / cycles["capacity_litres"]
    is_known = [load > 0, cycles["fill"] >= 0, cycles["reading_fill"] >= 0]
    fills = [load / holds.kg_per_litre[cluster], cycles["fill"], cycles["reading_fill"]]
    is_near = (cycles["end"] > followed_since) & (fills[0] >= _NEAR_FULL)
    limits = [is_near | (load >= holds.full_kg_per_litre[cluster]), fills[1] >= 1, fills[2] >= SATURATED_FILL]
    is_full = np.where(cycles["overflow"] >= 0, cycles["overflow"] > 0, np.select(is_known, limits, False))
    fill = np.minimum(np.select(is_known, fills, np.nan), _HEAPED)
    return fill, np.select(is_known, [0.0, REPORT_ERROR, SENSOR_NOISE]), is_full


def of_services(cycles: Records, holds: Holds, rises: Records, followed_since: float) -> Records:
    """What each service found, where the readings in ``rises`` do not tell it in more detail.

    A bare flag gives a bound. "Not full" is so weak a one that it counts only at a cluster with nothing better.
    """
    cycles = cycles[
        ~Timeline(rises["cluster"], rises["end"]).has_any(cycles["cluster"], cycles["start"], cycles["end"])
    ]
    cluster, portions = cycles["cluster"], cycles["capacity_litres"] / PORTION_LITRES
    fill, noise, is_full = found_fills(cycles, holds, followed_since)
    is_measured = fill >= 0
    has_measures = np.isin(cluster, np.r_[cluster[is_measured], rises["cluster"]])
    spans = _spans(
        cluster,
        start=cycles["start"],
        end=cycles["end"],
        amount=np.where(is_measured, np.minimum(fill, np.where(is_full, 1, _HEAPED)), 1) * portions,
        bound=np.select([is_full, is_measured], [AT_LEAST, EXACT], AT_MOST),
        noise=(noise * portions) ** 2,
    )
    return np.asarray(spans[is_full | is_measured | (cycles["overflow"] == 0) & ~has_measures])
