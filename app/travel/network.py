"""The road network that Brim builds from a map extract, in the folder roads of BRIM_DATA_DIR."""

import fcntl
import hashlib
import shutil
from collections.abc import Callable
from importlib.metadata import version
from pathlib import Path
from uuid import uuid4

from app.base import clock
from app.base.config import Config
from app.base.errors import BrimError, ConflictError
from app.travel.programs import RouterError, package_folder, run_program
from app.travel.schemas import Network, Truck

PROFILE = Path(__file__).with_name("truck.lua")
_GRAPH, _RECORD = "city.osrm", "network.json"


def _current(config: Config) -> Path:
    """A link to the latest build, so that a new one takes over in one step."""
    return config.data_dir / "roads" / "current"


def graph_path(config: Config) -> Path:
    return _current(config).resolve() / _GRAPH


def built_network(config: Config) -> Network | None:
    try:
        return Network.model_validate_json((_current(config) / _RECORD).read_bytes())
    except (OSError, ValueError):
        return None


def _suffix(extract: Path) -> str:
    """OSRM tells the format from the name, so the extract is given the name that fits its content."""
    with extract.open("rb") as file:
        head = file.read(4096)
    if b"OSMHeader" in head[:64]:
        return ".osm.pbf"
    if head.startswith(b"BZh"):
        return ".osm.bz2"
    if b"<osm" in head:
        return ".osm"
    raise BrimError("not_an_extract", extract=extract)


def _identify(extract: Path, truck: Truck) -> str:
    with extract.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256")
    digest.update(PROFILE.read_bytes() + f"{truck.model_dump_json()} {version('osrm-bindings')}".encode())
    return digest.hexdigest()[:16]


def _prepare(extract: Path, folder: Path, truck: Truck, tell: Callable[[str], object]) -> None:
    source, graph = folder / f"map{_suffix(extract)}", folder / _GRAPH
    source.symlink_to(extract.resolve())
    environment = {f"TRUCK_{name.upper()}": str(value) for name, value in truck.model_dump(exclude_none=True).items()}
    environment["LUA_PATH"] = f"{package_folder() / 'share' / 'profiles'}/?.lua"
    try:
        tell("Reading the map")
        run_program("osrm-extract", [source, "--profile", PROFILE, "--output", graph], environment)
        tell("Preparing the network")
        run_program("osrm-contract", [graph], {})
    except RouterError as error:
        if "no edges remaining" in str(error):
            raise BrimError("extract_without_roads", extract=extract) from None
        raise BrimError("network_not_built", extract=extract, cause=error) from None
    source.unlink()


def build_network(
    config: Config, extract: Path, truck: Truck, tell: Callable[[str], object] = lambda stage: None
) -> Network:
    """The earlier network stays in use until the new one is complete. ``tell`` hears of each stage."""
    package_folder()
    network = Network(id=_identify(extract, truck), extract=extract.name, truck=truck, built_at=clock.now())
    current = _current(config)
    current.parent.mkdir(parents=True, exist_ok=True)
    with (current.parent / "lock").open("w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise ConflictError("build_running") from None
        folder = current.with_name(f"build-{uuid4().hex[:8]}")
        try:
            folder.mkdir()
            _prepare(extract, folder, truck, tell)
            (folder / _RECORD).write_text(network.model_dump_json(), encoding="utf-8")
            (folder / "link").symlink_to(folder.name)
            (folder / "link").replace(current)
        finally:
            for other in current.parent.glob("build-*"):
                if other.resolve() != current.resolve():
                    shutil.rmtree(other)
    return network
