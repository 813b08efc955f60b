"""brim advise."""

from typing import Annotated
from uuid import UUID

import typer

from app.backtests.advice.reading import get_advice, queue_advice
from app.backtests.advice.schemas import QUICK, AdviceIn, AdviceOffer, AdviceOut, Change, Estimate, Weighing
from app.base.config import load_config
from app.base.database.connect import open_database
from app.base.errors import BrimError
from app.cli.backtest import Cores, Detach, option, see_through
from app.cli.backtest_output import other_notes, print_caveats
from app.cli.common import AsJson, actor, print_json
from app.cli.console import out
from app.cli.figures import UNCLEAR, print_table
from app.wording.message import Message

commands = typer.Typer()

_HEADINGS = ["Benefit €", "Overflows", "km", "Paid hours"]
_VERDICTS = {"pays": "Pays", "unclear": "No clear gain", "does_not_pay": "Does not pay"}


@commands.command()
def advise(
    budget: Annotated[float | None, option("Euros to spend. By default the setting prices.budget_euros.")] = None,
    overflow_euros: Annotated[float | None, option("What it is worth to prevent an overflow.")] = None,
    limit: Annotated[int | None, option("With --json, the items of each kind: 25 by default.")] = None,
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
    """Try what another container, sensor, vehicle or working day would bring. Ctrl+C cancels."""
    stakes = {"budget_euros": budget, "overflow_euros": overflow_euros}
    weighing = Weighing(**stakes) if limit is None else Weighing(**stakes, limit=limit)
    given = AdviceIn(**stakes, days=days, warmup=warmup, seed=seed, seeds=seeds, iterations=iterations)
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
    return f"{estimate.mean:+z,.0f}{' ' if estimate.is_clear or not estimate.mean else '?'}"


def _row(number: int, offer: AdviceOffer) -> list[str]:
    estimates = (offer.benefit_euros, offer.overflows, offer.distance_km, offer.paid_hours)
    return [f"{number}. {offer.title}", *map(_figure, estimates)]


def _place(change: Change) -> str:
    place = change.name or change.cluster_id or ""
    if change.from_cluster_id:
        return f"{change.from_name or change.from_cluster_id} → {place}"
    return f"{place} (+{change.containers})" if change.containers else place


def _print_offer(number: int, offer: AdviceOffer, budget_euros: float) -> None:
    benefit = offer.benefit_euros
    said = [f"{number}. {_VERDICTS[offer.verdict]}: {benefit.low:+z,.0f} to {benefit.high:+z,.0f} euros a year."]
    if offer.price_euros:
        said.append(f"It costs €{offer.price_euros:,.0f}{', over the budget' * (offer.price_euros > budget_euros)}.")
    if offer.doubt:
        said.append(offer.doubt)
    out.print(*said)
    if offer.verdict == "pays" and offer.changes[0].cluster_id:
        out.print("  ", "; ".join(map(_place, offer.changes)))


def print_advice(advice: AdviceOut) -> None:
    if advice.verdict:
        out.print(advice.verdict, "", sep="\n")
    state = f"{advice.progress:.0%}" if advice.status == "running" else advice.error or advice.status
    out.print(f"Advice {advice.id} of {advice.created_at:%Y-%m-%d}: {state}")
    if (today := advice.today) is None or not advice.offers:
        return
    out.print(
        f"Simulated. A year without changes has {today.distance_km:,.0f} km, {today.paid_hours:,.0f} paid hours, "
        f"{today.crew_days:,.0f} crew days and {today.overflows:,.0f} overflows."
    )
    print_caveats(advice.notes)
    numbered = list(enumerate(advice.offers, 1))
    print_table("A year", _HEADINGS, [_row(*own) for own in numbered])
    out.print()
    for number, offer in numbered:
        _print_offer(number, offer, advice.prices.budget_euros)
    reading = (
        "Each offer was played by itself, and they do not add up: take one, and ask again. "
        f"The benefit counts €{advice.prices.overflow_euros:,.0f} for an overflow and again for each day it lasts, "
        "adds the km, paid hours and crew days saved, and takes off the price over its years. "
        "See brim settings for the prices."
    )
    out.print("", UNCLEAR, reading, *other_notes(advice.notes), sep="\n")
