"""brim roads."""

from pathlib import Path
from typing import Annotated

import typer
from rich.progress import Progress

from app.base import audit
from app.base.config import Config, load_config
from app.base.database.connect import open_database
from app.base.database.locks import lock
from app.base.deadline import Deadline
from app.base.errors import BrimError
from app.cli.common import AsJson, actor, print_json
from app.cli.console import err, out
from app.travel.extend import update_matrix
from app.travel.network import build_network, built_network
from app.travel.places import change_state
from app.travel.router import find_router
from app.travel.schemas import RoadsStatus, Truck
from app.travel.status import describe_roads, roads_status

commands = typer.Typer()
group = typer.Typer(no_args_is_help=True, help="Plan on real roads.")
commands.add_typer(group, name="roads")

KerbSide = Annotated[
    bool | None,
    typer.Option("--kerb-side/--no-kerb-side", help="Arrive with the cluster on the kerb's side. It is remembered."),
]
_MOST_S = 24 * 3600


def _show(status: RoadsStatus, as_json: bool) -> None:
    if as_json:
        print_json(status)
        return
    out.print(status.summary)
    if network := status.network:
        truck = network.truck
        out.print(
            f"Built {network.built_at:%Y-%m-%d %H:%M} for a truck {truck.height_m:g} m high, {truck.width_m:g} m "
            f"wide and {truck.length_m:g} m long, of {truck.weight_t:g} t, at up to {truck.speed_kmh:g} km/h."
        )
    if status.kerb_side:
        out.print("Clusters are approached from the kerb's side.")
    if status.router != "none" and status.matrix in ("imported", "mixed"):
        out.print("The scenario's travel is kept. brim roads update --all replaces it by the router's.")
    for notice in status.notices:
        out.print(notice.message)


def _update(config: Config, kerb_side: bool | None, everything: bool, as_json: bool) -> None:
    if (router := find_router(config)) is None:
        raise BrimError("no_router")
    with open_database(config) as database, database.transaction() as db:
        lock(db, "travel")
        if kerb_side is not None:
            change_state(db, kerb_side=kerb_side)
        with Progress(console=err, transient=True, disable=not err.is_terminal) as bar:
            task = bar.add_task("Fetching the matrix", total=None)
            update = update_matrix(
                db,
                router,
                Deadline.after(_MOST_S),
                everything=everything,
                progress=lambda done, total: bar.update(task, completed=done, total=total),
            )
        audit.record(db, actor(), "roads.updated", router.name, places=update.num_fetched, kerb_side=kerb_side)
        status = describe_roads(db, config)
    if update.error:
        raise BrimError("roads_incomplete", cause=update.error, count=update.num_fetched)
    _show(status, as_json)


@group.command()
def build(
    extract: Annotated[Path, typer.Argument(metavar="FILE.osm.pbf", help="An OpenStreetMap extract.")],
    height: Annotated[float | None, typer.Option(help=f"Metres; at first {Truck().height_m:g}.")] = None,
    width: Annotated[float | None, typer.Option(help=f"Metres; at first {Truck().width_m:g}.")] = None,
    weight: Annotated[float | None, typer.Option(help=f"Tonnes, loaded; at first {Truck().weight_t:g}.")] = None,
    speed: Annotated[float | None, typer.Option(help=f"Top speed in km/h; at first {Truck().speed_kmh:g}.")] = None,
    length: Annotated[float | None, typer.Option(help=f"Metres; at first {Truck().length_m:g}.")] = None,
    axle_load: Annotated[
        float | None, typer.Option(help="Tonnes on the heaviest axle; at first 2/3 of the weight, up to 11.5.")
    ] = None,
    kerb_side: KerbSide = None,
    as_json: AsJson = False,
) -> None:
    """Prepare a road network for the refuse truck, and fetch all travel from it. The truck's size is remembered."""
    config = load_config()
    given = {"height_m": height, "width_m": width, "weight_t": weight, "speed_kmh": speed}
    given |= {"length_m": length, "axle_load_t": axle_load}
    earlier = vars(network.truck) if (network := built_network(config)) else {}
    truck = Truck(**earlier | {name: value for name, value in given.items() if value is not None})
    build_network(config, extract, truck, lambda stage: err.print(f"{stage}…"))
    if config.osrm_url:
        err.print("Warning: the network is built, but is not used while BRIM_OSRM_URL is set.")
    _update(config, kerb_side, not config.osrm_url, as_json)


@group.command()
def update(
    everything: Annotated[
        bool, typer.Option("--all", help="Fetch every place again, also those of a scenario's matrix.")
    ] = False,
    kerb_side: KerbSide = None,
    as_json: AsJson = False,
) -> None:
    """Fetch the travel of new and moved places now. Brim also does so by itself."""
    _update(load_config(), kerb_side, everything, as_json)


@group.command()
def status(as_json: AsJson = False) -> None:
    """Show where travel comes from, whether the router answers, and each place that the roads do not serve."""
    with open_database(load_config()) as database:
        found = roads_status(database)
    _show(found, as_json)
    if found.problem:
        raise BrimError(found.problem)
