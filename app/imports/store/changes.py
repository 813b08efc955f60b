"""What an import does to the register, in words."""

from collections.abc import Mapping, Sequence
from typing import Any

from app.base.audit import differences
from app.register.schemas import ClusterIn, VehicleIn
from app.wording.message import Message


def _values(entry: ClusterIn | VehicleIn) -> dict[str, Any]:
    values = entry.model_dump(mode="json", exclude={"id"}, exclude_unset=True)
    return {name: sorted(value) if isinstance(value, list) else value for name, value in values.items()}


def _shown(value: object) -> object:
    """A list keeps its brackets, which set it off from the next field."""
    return str(value) if isinstance(value, list) else value


def describe_changes(
    noun: str, known: Mapping[str, ClusterIn | VehicleIn], given: Sequence[ClusterIn | VehicleIn]
) -> list[str]:
    changed: list[str] = []
    added: list[str] = []
    for entry in given:
        if entry.id not in known:
            values = [Message("field_value", name=name, value=_shown(value)) for name, value in _values(entry).items()]
            added.append(
                Message("entry_added_with", noun=noun, id=entry.id, values=values)
                if values
                else Message("entry_added", noun=noun, id=entry.id)
            )
        elif found := differences(_values(known[entry.id]), _values(entry)):
            steps = [
                Message("value_changed", name=name, before=_shown(step["from"]), after=_shown(step["to"]))
                for name, step in found.items()
            ]
            changed.append(Message("entry_changed", noun=noun, id=entry.id, steps=steps))
    return changed + added
