"""Fractions and loads as the pages show them."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import Connection, select

from app.core.fractions import RESIDUAL
from app.plans.schemas import StopOut
from app.register.overview import cluster_fractions
from app.register.schemas import VehicleIn
from app.register.tables import clusters
from app.web.language import N_, translations

FRACTIONS = {
    "residual": N_("Residual waste"),
    "glass": N_("Glass"),
    "paper": N_("Paper"),
    "plastic": N_("Plastic"),
    "packaging": N_("Packaging"),
    "pmd": N_("Plastic, cans and cartons"),
    "organic": N_("Organic waste"),
    "textile": N_("Textiles"),
    "bread": N_("Bread"),
}


def fraction_name(fraction: str | None, language: str) -> str:
    """A town's own name for a fraction stays as it was written."""
    if fraction and fraction not in FRACTIONS:
        return fraction
    return translations(language).gettext(FRACTIONS[fraction] if fraction else N_("No fraction"))


def cluster_labels(db: Connection, language: str) -> dict[str, str]:
    """What lists call each cluster. Those at one place share its name, so a town with several fractions adds them."""
    rows = db.execute(select(clusters.c.id, clusters.c.name, clusters.c.fraction)).all()
    fractions = {name: fraction_name(name, language) for name in cluster_fractions(db)}
    if len(fractions) < 2:
        return {row.id: row.name or row.id for row in rows}
    return {row.id: f"{row.name or row.id} · {fractions[row.fraction or RESIDUAL]}" for row in rows}


@dataclass(frozen=True)
class LoadCurve:
    steps: list[tuple[datetime, float]]
    """What is on board at the start and at the end of each stop."""
    limit: float | None
    unit: str

    @property
    def most(self) -> float:
        return max(amount for _, amount in self.steps)

    @property
    def top(self) -> float:
        return max(self.most, self.limit or 0)


def load_curve(stops: Sequence[StopOut], vehicle: VehicleIn) -> LoadCurve | None:
    """In kg or litres, whichever comes nearer to its limit. None where neither a limit nor a tip makes it matter."""

    def curve(loads: list[float], limit: float | None, unit: str) -> LoadCurve:
        changes = zip(stops, [0, *loads], loads, strict=False)
        steps = [step for stop, before, after in changes for step in ((stop.start, before), (stop.end, after))]
        return LoadCurve(steps, limit, unit)

    curves = [
        curve([stop.load_kg or 0 for stop in stops], vehicle.payload_kg, "kg"),
        curve([stop.load_litres or 0 for stop in stops], vehicle.capacity_litres, "L"),
    ]
    nearest = max(curves, key=lambda each: each.most / each.limit if each.limit else 0)
    matters = nearest.limit or any(stop.kind == "tip" for stop in stops)
    return nearest if matters and nearest.most else None
