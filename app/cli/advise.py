"""brim advise."""

from typing import Annotated
from uuid import UUID

import typer

from app.backtests.advice.reading import get_advice, queue_advice
from app.backtests.advice.schemas import QUICK, AdviceIn, AdviceItem, AdviceOut, Effects, Estimate, Weighing
from app.base.config import load_config
from app.base.database.connect import open_database
from app.base.errors import BrimError
from app.cli.backtest import Cores, Detach, option, see_through
from app.cli.backtest_output import other_notes, print_caveats
from app.cli.common import AsJson, actor, print_json
from app.cli.console import out
from app.cli.figures import print_table
from app.wording.message import Message

commands = typer.Typer()

_SECTIONS = {
    "Another container": ("container",),
    "Move a container": ("move",),
    "A sensor": ("sensor",),
    "A card reader": ("reader",),
    "Fleet and shift": ("vehicle_more", "vehicle_fewer", "saturday", "breaks"),
}
_HEADINGS = ["km", "Paid hours", "Overflows", "Benefit €"]
_VERDICTS = {"pays": "yes", "unclear": "unclear", "does_not_pay": "no"}
_ROWS_SHOWN = 10


@commands.command()
def advise(
    budget: Annotated[float | None, option("Euros to spend. By default the setting prices.budget_euros.")] = None,
    overflow_euros: Annotated[float | None, option("What it is worth to prevent an overflow.")] = None,
    limit: Annotated[int | None, option("Items of each kind: 10 by default, or 25 with --json.")] = None,
    latest: Annotated[bool, option("Print the latest advice at these prices, without new runs.", "--latest")] = False,
    show: Annotated[UUID | None, option("Likewise, the advice with this id.", metavar="ID")] = None,
    quick: Annotated[bool, option("A first look, in a third of the time.", "--quick")] = False,
    days: Annotated[int | None, option("Measured days: 28 by default.")] = None,
    warmup: Annotated[int | None, option("14 days by default.")] = None,
    seed: int = 1,
    seeds: Annotated[int | None, option("How many, from --seed on: 3 by default.")] = None,
    iterations: Annotated[int | None, option("Of routing a day: 100 by default.")] = None,
    cores: Cores = None,
    detach: Detach = False,
    as_json: AsJson = False,
) -> None:
    """Rank what another container, sensor, vehicle or working day would bring. Ctrl+C cancels."""
    weighing = Weighing(budget_euros=budget, overflow_euros=overflow_euros)
    if limit is not None or not as_json:
        weighing = Weighing(**weighing.model_dump() | {"limit": _ROWS_SHOWN if limit is None else limit})
    given = AdviceIn(days=days, warmup=warmup, seed=seed, seeds=seeds, iterations=iterations)
    request = QUICK.model_copy(update=given.model_dump(exclude_none=True)) if quick else given
    is_stored, advice_id = latest or show is not None, show
    with open_database(load_config()) as database:
        if not is_stored:
            with database.transaction() as db:
                advice_id = queue_advice(db, request, actor())
            if detach:
                return print_json({"id": advice_id, "status": "queued"}) if as_json else out.print(str(advice_id))
            see_through(database, advice_id, cores)
        with database.transaction() as db:
            advice = get_advice(db, advice_id, weighing)
    if advice.status != "done" and not is_stored:
        raise BrimError(advice.error or Message("advice_not_done", status=advice.status))
    return print_json(advice) if as_json else print_advice(advice)


def _figure(estimate: Estimate) -> str:
    decimals = int(max(-estimate.low, estimate.high) < 10)
    mean, low, high = (f"{value:+z,.{decimals}f}" for value in (estimate.mean, estimate.low, estimate.high))
    return f"{mean}{'' if estimate.is_clear else '?'}\n{low}…{high}"


def _figures(effects: Effects) -> list[str]:
    return [_figure(own) for own in (effects.distance_km, effects.paid_hours, effects.overflows, effects.benefit_euros)]


def _title(item: AdviceItem) -> str:
    return {
        "container": f"{item.cluster_id} +{item.containers}",
        "move": f"{item.from_cluster_id} → {item.cluster_id}",
        "vehicle_more": f"Another like {item.vehicle_id}",
        "vehicle_fewer": f"Without vehicle {item.vehicle_id}",
        "saturday": "A Saturday shift",
        "breaks": "Breaks on the road",
    }.get(item.kind, f"{item.cluster_id} {item.kind}")


def print_advice(advice: AdviceOut) -> None:
    state = f"{advice.progress:.0%}" if advice.status == "running" else advice.error or advice.status
    out.print(f"Advice {advice.id} of {advice.created_at:%Y-%m-%d}: {state}")
    if (today := advice.today) is None:
        return
    out.print(
        f"Simulated. A year without changes has {today.distance_km:,.0f} km, {today.paid_hours:,.0f} paid hours, "
        f"{today.crew_days:,.0f} crew days and {today.overflows:,.0f} overflows."
    )
    print_caveats(advice.notes)
    for title, kinds in _SECTIONS.items():
        if items := [item for item in advice.items if item.kind in kinds]:
            rows = [[_title(item), *_figures(item), _VERDICTS[item.verdict]] for item in items]
            print_table(title, [*_HEADINGS, "Pays"], rows)
    budget = f"€{advice.prices.budget_euros:,.0f}"
    if bought := advice.purchases:
        print_table(f"For {budget}", _HEADINGS, [[f"€{bought.price_euros:,.0f} spent", *_figures(bought)]])
        out.print(f"Buy: {'; '.join(_title(item) for item in advice.items if item.is_in_budget)}.")
        out.print(
            f"That changes running costs by €{bought.cost_euros.mean:+,.0f} and CO₂ by {bought.co2_kg.mean:+,.0f} kg."
        )
    else:
        out.print("", f"Nothing within {budget} is clearly worth buying at these prices.", sep="\n")
    if free := [_title(item) for item in advice.items if item.verdict == "pays" and not item.price_euros]:
        out.print(f"First consider what needs no purchase: {'; '.join(free)}.")
    reading = (
        "Figures are a year, for each change alone, with a 95% interval; ? marks one that cannot be told from zero. "
        f"The benefit counts €{advice.prices.overflow_euros:,.0f} for an overflow and again for each day it lasts, "
        "adds the km, paid hours and crew days saved, and takes off the price over its years. "
        "See brim settings for the prices."
    )
    out.print("", reading, *other_notes(advice.notes), sep="\n")
