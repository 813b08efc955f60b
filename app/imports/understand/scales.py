"""Fill levels: shares, percentages, or any scale between a value for empty and one for full."""

import math
import re
from functools import cached_property

from app.base.errors import BrimError
from app.imports.questions import DoubtError, answer
from app.imports.understand.dataset import Dataset
from app.imports.understand.numbers import Numbers, rough_value
from app.imports.understand.vocabulary import speaks_of
from app.wording.message import Message

Scale = tuple[float, float]
"""The values for empty and for full."""

_SCALES: dict[str | None, Scale] = {"share": (0, 1), "percent": (0, 100)}
_STEPS = (4, 5, 10)
"""Quarters, fifths and tenths. Levels that never pass the last could be any of them, or percentages."""
_EMPTIEST = -0.25
_FULLEST = 1.5
"""The shares that a sensor can show: it may see past the bottom, or be buried."""


def _parse(text: str) -> Scale:
    ends = [rough_value(end) for end in text.split(":")]
    if len(ends) != 2 or ends[0] is None or ends[1] is None or ends[0] == ends[1]:
        raise BrimError("bad_scale")
    return ends[0], ends[1]


def _share(value: float, scale: Scale) -> float:
    """(value − empty) / (full − empty)"""
    return (value - scale[0]) / (scale[1] - scale[0])


class Fills(Numbers):
    def __init__(self, dataset: Dataset) -> None:
        super().__init__(dataset, "fill")
        written = dataset.options.scales.get("fill")
        self._given = _parse(written) if written is not None else None

    def _convert(self, value: float, unit: str | None) -> float:
        scale = self._scale
        if unit and not self._given:
            return super()._convert(value, unit)
        share = _share(value, scale)
        return max(share, 0) if share > _EMPTIEST and value >= min(0, *scale) else share

    @cached_property
    def _values(self) -> list[float]:
        return sorted(min(readings.values()) for readings, _ in self._sample if readings)

    @cached_property
    def _scale(self) -> Scale:
        """One that was given must fit most values. One from an earlier file must fit all, and not contradict them."""
        dataset = self._dataset
        evident = self._evident_scale()
        if (scale := self._given or _SCALES.get(self._given_unit)) is None:
            if evident is None:
                raise self.doubt(Message("scale_not_stated"))
            unit = "share" if evident[1] == 1 else "percent"
            dataset.note("fill", Message("unit_from_header" if dataset.unit("fill") else "unit_from_values", unit=unit))
            return evident
        said = Message("empty_and_full", empty=scale[0], full=scale[1])
        outside = sum(not _EMPTIEST <= _share(value, scale) <= _FULLEST for value in self._values)
        is_recalled = ("unit", "fill") in dataset.recalled
        if is_recalled and (outside > len(self._values) / 50 or (any(self._values) and evident not in (None, scale))):
            raise self.doubt(Message("unlike_last_file", before=said), scale)
        if self._given and outside > len(self._values) / 2:
            raise self.doubt(Message("outside_scale", scale=said))
        dataset.note("fill", said)
        return scale

    def _evident_scale(self) -> Scale | None:
        header = self._dataset.header("fill")
        unit = self._dataset.unit("fill")
        values = [either[0] for either in self._bare_values()]
        stated_units = {unit, *(unit for _, unit in self._sample)} - {None}
        if speaks_of("other_scale", header) or stated_units - _SCALES.keys():
            return None
        if stated := re.search(r"\b[01] ?(?:-|–|\.\.|/) ?(\d+)", header):
            return {"1": _SCALES["share"], "100": _SCALES["percent"]}.get(stated[1])
        if not values:
            return _SCALES["percent"]

        def part(low: float, high: float) -> float:
            return sum(low < value <= high for value in values) / len(values)

        has_decimals = any(value % 1 for value in values)
        is_own_name = header.casefold() == "fill" and part(0, _FULLEST) > 0.5  # That means Brim's own unit.
        are_shares = has_decimals and (part(0, _FULLEST) >= 0.9 or is_own_name)
        if unit:
            return None if are_shares and unit == "percent" else _SCALES[unit]
        if are_shares or (is_own_name and max(values) <= 1):
            return _SCALES["share"]
        could_be_shares = has_decimals and part(0, _FULLEST) >= 0.1
        # Values far over 100 are a sensor's codes for an error, unless they are many.
        is_beyond = part(120, 250) > 0.05 or part(250, math.inf) > 1 / 3
        return None if could_be_shares or is_beyond or part(_STEPS[-1], 120) < 0.25 else _SCALES["percent"]

    def doubt(self, reason: str, *likely: Scale) -> DoubtError:
        header = self._dataset.header("fill")
        low = min(self._values, default=0)
        high = max(self._values, default=0)
        scales = [*likely, *((0, step) for step in _STEPS if step / 2 <= high <= step)]
        if high > _STEPS[-1] or speaks_of("other_scale", header):
            scales += [(100, 0) if self._dataset.unit("fill") == "percent" else (high, low)] * (high > low)
        answers = [
            answer(Message("empty_and_full", empty=empty, full=full), scale=f"fill={empty:g}:{full:g}")
            for empty, full in dict.fromkeys(scales)
        ]
        if high <= 3:
            answers.append(answer(Message("as_shares"), unit="fill=share"))
        answers.append(answer(Message("as_percentages"), unit="fill=percent"))
        blanks: dict[str, str] = {"EMPTY": Message("value_for_empty"), "FULL": Message("value_for_full")}
        answers.append(answer(Message("another_scale"), blanks, scale="fill=EMPTY:FULL"))
        if self._dataset.kind == "services":
            answers.append(answer(Message("leave_unread"), column="fill="))
        evidence = Message("values_run", low=low, high=high, reason=reason)
        return DoubtError(Message("which_scale", header=header), evidence, answers)
