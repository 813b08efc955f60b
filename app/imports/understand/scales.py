"""Fill levels: shares, percentages, or any scale between a value for empty and one for full."""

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
"""Quarters, fifths and tenths, which a question offers."""
_MOST_STEPS = 25
"""No scale of steps has more. Levels that stay within it could be on one, or be percentages."""
_EMPTIEST = -0.25
_FULLEST = 1.5
"""The shares that a sensor can show: it may see past the bottom, or be buried."""
_RANGE = re.compile(r"\b[01] ?(?:-|–|\.\.|/) ?(\d+)")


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
        """One that was given must fit most values. One from an earlier file must be borne out by them."""
        dataset = self._dataset
        evident = self._evident_scale()
        if (scale := self._given or _SCALES.get(self._given_unit)) is None:
            if evident is None:
                raise self.doubt(Message("scale_not_stated"))
            unit = "share" if evident[1] == 1 else "percent"
            dataset.note("fill", Message("unit_from_header" if dataset.unit("fill") else "unit_from_values", unit=unit))
            return evident
        said = Message("empty_and_full", empty=scale[0], full=scale[1])
        is_contradicted = (evident and self.is_called_fill) or not self._bear_out(scale)
        if ("unit", "fill") in dataset.recalled and any(self._values) and scale != evident and is_contradicted:
            raise self.doubt(Message("unlike_last_file", before=said), scale)
        outside = sum(not _EMPTIEST <= _share(value, scale) <= _FULLEST for value in self._values)
        if self._given and outside > len(self._values) / 2:
            raise self.doubt(Message("outside_scale", scale=said))
        dataset.note("fill", said)
        return scale

    @property
    def is_called_fill(self) -> bool:
        """Whether the file says that more is fuller. A bare "level" or "value" may as well be a distance."""
        header = self._dataset.header("fill")
        has_unit = self._dataset.unit("fill") or _RANGE.search(header) or not self._bare_values()
        return bool(has_unit) or speaks_of("fullness", header)

    def _bear_out(self, scale: Scale) -> bool:
        """Whether the values above 0 fit neither a larger scale nor a much smaller one.

        One in five reaches half of its end, or is too high for a scale of steps. No more than one in twenty passes its
        end by a fifth. Values far beyond are a sensor's codes for an error, unless they are over a third.
        """
        end = max(scale)
        values = [value for value in self._values if value > 0]
        sound = [value for value in values if value <= 2.5 * end]
        high = sum(value >= end / 2 or value > _MOST_STEPS for value in sound)
        beyond = sum(value > 1.2 * end for value in sound)
        return high > len(sound) / 5 and beyond <= len(sound) / 20 and len(sound) >= 2 * len(values) / 3

    def _evident_scale(self) -> Scale | None:
        header = self._dataset.header("fill")
        unit = self._dataset.unit("fill")
        values = [either[0] for either in self._bare_values()]
        stated_units = {unit, *(unit for _, unit in self._sample)} - {None}
        if speaks_of("other_scale", header) or stated_units - _SCALES.keys():
            return None
        if stated := _RANGE.search(header):
            return {"1": _SCALES["share"], "100": _SCALES["percent"]}.get(stated[1])
        if not values:
            return _SCALES["percent"]
        small = sum(value <= _FULLEST for value in values) / len(values)
        has_decimals = any(value % 1 for value in values)
        is_own_name = header.casefold() == "fill" and small > 0.5  # That means Brim's own unit.
        are_shares = has_decimals and (small >= 0.9 or is_own_name)
        if unit:
            return None if are_shares and unit == "percent" else _SCALES[unit]
        if are_shares or (is_own_name and max(values) <= 1):
            return _SCALES["share"]
        could_be_shares = has_decimals and small >= 0.1
        return _SCALES["percent"] if self._bear_out(_SCALES["percent"]) and not could_be_shares else None

    def doubt(self, reason: str, *likely: Scale) -> DoubtError:
        header = self._dataset.header("fill")
        low = min(self._values, default=0)
        high = max(self._values, default=0)
        scales = [*likely, *((0, step) for step in _STEPS if step / 2 <= high <= step)]
        scales += [(0, high)] * (_STEPS[-1] < high <= _MOST_STEPS)
        if high > _MOST_STEPS or speaks_of("other_scale", header):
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
