"""Which router this installation has: the server at BRIM_OSRM_URL, or else its own on the network that it built."""

import hashlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import TYPE_CHECKING
from urllib.parse import urlsplit

from app.base.config import Config
from app.base.deadline import Deadline
from app.core.points import Point
from app.travel.network import built_network, graph_path
from app.travel.places import TURN_ALLOWANCE_S
from app.travel.programs import RouterError, serving
from app.travel.schemas import Network
from app.wording.message import Message

if TYPE_CHECKING:
    from app.travel.osrm import Osrm


def _server_of(url: str) -> str:
    """The address without the password that it may hold."""
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0 and url.isprintable():
            return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path.rstrip('/')}"
    except ValueError:
        pass
    return ""


@dataclass(frozen=True)
class Router:
    config: Config
    network: Network | None
    """None for a server."""

    @property
    def name(self) -> str:
        if self.network:
            return Message("own_network", extract=self.network.extract)
        return Message("router_at", server=_server_of(self.config.osrm_url or "") or "BRIM_OSRM_URL")

    def edition(self, kerb_side: bool) -> str:
        """Changes whenever the legs that come from the router may, as far as Brim can tell without asking it."""
        source = self.network.id if self.network else self.name
        return hashlib.sha256(f"{source} {kerb_side} {TURN_ALLOWANCE_S}".encode()).hexdigest()[:16]

    @contextmanager
    def open(self, deadline: Deadline, kerb_side: bool = False, sites: Collection[Point] = ()) -> Iterator["Osrm"]:
        """Brim's own router runs only for as long as the block lasts."""
        from app.travel.osrm import connect  # Most commands need no HTTP client, and it is slow to load.

        with ExitStack() as stack:
            url = self.config.osrm_url or stack.enter_context(serving(graph_path(self.config), deadline))
            if not _server_of(url):
                raise RouterError("bad_osrm_url")
            yield stack.enter_context(connect(url, deadline, kerb_side, sites))


def find_router(config: Config) -> Router | None:
    if config.osrm_url:
        return Router(config, None)
    network = built_network(config)
    return Router(config, network) if network else None
