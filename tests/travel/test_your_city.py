"""Runs the commands of docs/your-city.md as they are written there."""

import re
import shlex
import sys
from datetime import timedelta
from xml.etree import ElementTree

from pytest import approx
from python_calamine import CalamineWorkbook

from app.base import clock
from app.plans.store import plan_in_force
from app.register.clusters import find_clusters
from app.register.settings import change_settings, today
from app.register.vehicles import find_vehicles
from tests.support import ROOT
from tests.system.support import early_zone
from tests.travel.helpers import Roads
from tests.travel.stand_in import StandIn
from tests.travel.village import write_map

GUIDE = (ROOT / "docs" / "your-city.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", GUIDE, re.DOTALL)


def write_raw_files(folder, zone):
    """Four weeks, in which 0015 and 0039 were last emptied six days ago, and 0042 is hardly used."""
    now = clock.now().astimezone(zone)
    every_minutes = {"1001": 60, "1002": 60, "1004": 60, "1005": 1440}
    deposits = [
        f"{container};{now - timedelta(minutes=minutes):%d-%m-%Y %H:%M};0000{minutes}"
        for container, step in every_minutes.items()
        for minutes in range(5, 28 * 1440, step)
    ]
    services = [
        f"{container};{now - timedelta(days=days):%d-%m-%Y} 09:00"
        for container in every_minutes
        for days in range(6, 28, 5)
    ]
    files = {
        "containers.csv": blocks("csv")[0],
        "vehicles.csv": "Kenteken;Omschrijving\n12-BRM-3;Kraanwagen\n",
        "deposits.csv": "\n".join(["Containercode;Tijdstip;Pasnummer", *deposits]),
        "services.csv": "\n".join(["Containercode;Tijdstip", *services]),
    }
    for name, text in files.items():
        (folder / name).write_text(text, encoding="cp1252")
    write_map(folder / "city.osm.pbf")


def test_the_guide_leads_from_raw_files_and_a_map_to_a_plan_on_roads(database, brim, tmp_path, request):
    """Of the guide's two ways to roads, it takes the one that it gives for this Python."""
    can_build = sys.version_info >= (3, 12)
    if can_build:
        request.getfixturevalue("real_osrm")
    zone = early_zone()  # Neither midnight nor a change of the clocks may come between the guide's steps.
    with database.transaction() as db:
        change_settings(db, {"timezone": zone.key}, "test")
    write_raw_files(tmp_path, zone)
    steps = [block for block in blocks("sh") if ("BRIM_OSRM_URL" if can_build else "roads build") not in block]
    with StandIn().serving() as url:
        for line in "".join(steps).splitlines():
            program, *arguments = shlex.split(line)
            if "--time-limit" in arguments:  # Three clusters need no more.
                arguments[arguments.index("--time-limit") + 1] = "2"
            if program == "export":
                brim.environment[arguments[0].partition("=")[0]] = url
            elif "docker" not in arguments:  # The stand-in takes the place of that server.
                assert program == "brim"
                # The curve is only queued: its runs take a process each, and have tests of their own.
                brim(*arguments, *["--detach"] * (arguments == ["curve"]), cwd=tmp_path)

    with database.transaction() as db:
        plan, clusters = plan_in_force(db, today(db)), find_clusters(db)
        [vehicle] = find_vehicles(db)
    assert {cluster.id: cluster.capacity_litres for cluster in clusters} == {"0015": 9000, "0039": 4500, "0042": 5000}
    roads, [route] = Roads(database), plan.routes
    assert (plan.travel, roads.notices) == ("matrix", [])
    assert roads.metres("0015", "0039") == approx(1300 if can_build else 738, abs=10)  # Not under the low bridge.
    path = [stop.cluster_id or stop.site_id for stop in route.stops]
    assert {"0015", "0039"} <= set(path) and path[-2:] == ["incinerator", "depot"]
    assert (vehicle.id, vehicle.payload_kg) == ("12-BRM-3", 9000)
    assert route.distance_m == sum(map(roads.metres, path, path[1:]))

    assert (
        len(CalamineWorkbook.from_path(tmp_path / "plan.xlsx").get_sheet_by_name("Stops").to_python()) == len(path) + 1
    )
    [gpx] = (tmp_path / "routes").iterdir()
    assert len(ElementTree.parse(gpx).findall(".//{*}trkpt")) > 3
