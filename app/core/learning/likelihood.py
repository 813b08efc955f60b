"""What each cluster's cycles say about its litres per deposit, on a grid.

A cycle of d deposits holds T litres, and log(T / d) is normal around the cluster's θ with variance s² + c² / d:
s is the spread between cycles and c the variation of single deposits. Every report depends on θ only through
θ + log(d / V), so its likelihood is a shifted copy of one of a few curves, and a year of cycles is a sparse product.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter1d
from scipy.sparse import csr_array
from scipy.special import ndtr

from app.core.learning.cleaning import QUARTER
from app.core.learning.params import PARAMS
from app.core.units import Floats, Ints

Singles = NDArray[np.float32]

# The grids: of θ, s, deposits for each litre, expected fills, errors of a measurement, and deposits in a cycle.
STEP = 0.02
"""Of the logarithms: less than the standard deviation of a full cycle in the published world."""
LOG_LITRES = np.arange(np.log(10), np.log(140), STEP)
CYCLE_SPREADS = np.array([0, 0.04, 0.07, 0.1, 0.14, 0.2, 0.32])
_LOG_LOADS = np.arange(np.log(2e-4), np.log(0.5), STEP)
_LOG_FILLS = LOG_LITRES[0] + _LOG_LOADS[0] + STEP * np.arange(len(LOG_LITRES) + len(_LOG_LOADS) - 1)
_ERRORS = STEP * np.sqrt(2) ** np.arange(9)
_SIZES = 8 * 2 ** np.arange(8)

# A report's kind is its flag (0, 1 or unknown) and its fill (in eighths, or none). Measurements follow, by their error.
_NO_FILL = 9
_UNKNOWN_FLAG = 2
_REPORT_KINDS = 3 * (_NO_FILL + 1)


@dataclass(frozen=True)
class Reports:
    cluster: Ints
    kind: Ints
    deposits: Floats
    litres: Floats
    """The capacity for a driver's report, and the volume for a measurement."""
    weight: Floats


def report_kinds(overflow: Floats, fill: Floats) -> Ints:
    """The kind of a driver's report. Either part may be NaN."""
    eighths = np.fmin(np.rint(fill.clip(0, 1) * 8), _NO_FILL)
    return np.asarray(np.fmin(overflow, _UNKNOWN_FLAG) * (_NO_FILL + 1) + eighths, np.int64)


def measurement_kinds(error: Floats) -> Ints:
    """The kind of a measured volume whose logarithm has this standard deviation."""
    return _REPORT_KINDS + _nearest(np.log(error), np.log(_ERRORS))


def _nearest(values: Floats, grid: Floats) -> Ints:
    """Positions on an even grid."""
    return np.asarray(np.rint((values - grid[0]) / (grid[1] - grid[0])).clip(0, len(grid) - 1), np.int64)


def _given_fill(kind: int, false_flags: float) -> Floats:
    """The probability of a report for each true fill. None is impossible, so no wrong one decides."""
    if kind >= _REPORT_KINDS:
        error = _ERRORS[kind - _REPORT_KINDS]
        normal = np.exp(-0.5 * (_LOG_FILLS / error) ** 2) / (np.sqrt(2 * np.pi) * error)
        return np.asarray(normal + PARAMS.wrong_report / np.ptp(LOG_LITRES))
    flag, eighths = divmod(kind, _NO_FILL + 1)
    chance = np.ones(len(_LOG_FILLS))
    if flag != _UNKNOWN_FLAG:
        is_over = np.clip(_LOG_FILLS / STEP + 0.5, 0, 1)
        overflow = false_flags + (1 - false_flags - PARAMS.wrong_report) * is_over
        chance *= overflow if flag else 1 - overflow
    if eighths != _NO_FILL:
        miss = eighths / 8 - np.exp(_LOG_FILLS)
        # "Full" may mean more than that.
        below_top = ndtr((miss + QUARTER / 2) / PARAMS.report_error) if eighths < 8 else 1
        below_bottom = ndtr((miss - QUARTER / 2) / PARAMS.report_error) if eighths > 0 else 0
        chance *= below_top - below_bottom + PARAMS.wrong_report * QUARTER
    return chance


@lru_cache(maxsize=1024)
def _curve(kind: int, size: int, false_flags: float) -> Singles:
    """The log likelihood: loads by cycle spreads by θ."""
    chance = _given_fill(kind, false_flags)
    deviations = np.hypot(CYCLE_SPREADS, PARAMS.deposit_variation / np.sqrt(_SIZES[size])) / STEP
    blurred = [gaussian_filter1d(chance, deviation, mode="nearest", truncate=5) for deviation in deviations]
    return sliding_window_view(np.log(blurred).astype(np.float32), len(LOG_LITRES), axis=1).swapaxes(0, 1)


def log_likelihoods(seen: Reports, num_clusters: int, false_flags: float) -> Singles:
    """Clusters by CYCLE_SPREADS by LOG_LITRES. ``false_flags`` is the chance of a flag without an overflow."""
    shift = _nearest(np.log(seen.deposits / seen.litres), _LOG_LOADS)
    keys = (seen.kind * len(_SIZES) + _nearest(np.log(seen.deposits), np.log(_SIZES))) * len(_LOG_LOADS) + shift
    is_present = np.bincount(keys) > 0
    curves, shifts = np.divmod(np.flatnonzero(is_present), len(_LOG_LOADS))

    table = np.empty((len(curves), len(CYCLE_SPREADS), len(LOG_LITRES)), dtype=np.float32)
    for curve in np.unique(curves).tolist():
        table[curves == curve] = _curve(*divmod(curve, len(_SIZES)), false_flags)[shifts[curves == curve]]
    columns = (is_present.cumsum() - 1)[keys]
    counts = csr_array((seen.weight.astype(np.float32), (seen.cluster, columns)), shape=(num_clusters, len(curves)))
    flat = counts @ table.reshape(len(curves), len(CYCLE_SPREADS) * len(LOG_LITRES))
    return np.asarray(flat).reshape(num_clusters, *table.shape[1:])
