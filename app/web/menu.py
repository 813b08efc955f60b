"""The main menu: a few groups, each for those who come for one kind of work."""

from dataclasses import dataclass

from app.access.roles import Caller, Right
from app.web.language import N_


@dataclass(frozen=True)
class Item:
    label: str
    path: str
    right: Right = "read"
    also: tuple[str, ...] = ()
    """The beginnings of further paths that belong to it."""


MENU = {
    # The planner of the day, and whoever makes the roster.
    N_("Today"): [Item(N_("Today"), "/day/today", also=("/day/",))],
    N_("Week"): [Item(N_("Week"), "/outlook")],
    # Whoever keeps the containers, the fleet and their data in order.
    N_("City"): [
        Item(N_("Clusters"), "/clusters", also=("/cluster",)),
        Item(N_("Vehicles"), "/vehicles"),
        Item(N_("Depots and tips"), "/sites", also=("/site",)),
        Item(N_("Defects"), "/defects"),
        Item(N_("Record"), "/log", also=("/event",)),
        Item(N_("Upload"), "/upload", "keep_register"),
        Item(N_("Imports"), "/imports"),
    ],
    # The head of collection, and the analyst.
    N_("Results"): [
        Item(N_("Performance"), "/performance"),
        Item(N_("Savings"), "/curve"),
        Item(N_("Advice"), "/advice"),
        Item(N_("Backtests"), "/backtests"),
    ],
    N_("Settings"): [
        Item(N_("General"), "/settings"),
        Item(N_("Calendar"), "/settings/calendar"),
        Item(N_("Planning"), "/settings/planning"),
        Item(N_("Costs"), "/settings/costs"),
        Item(N_("Users"), "/settings/users", "administer"),
        Item(N_("Tokens"), "/settings/tokens", "administer"),
        Item(N_("Webhooks"), "/settings/webhooks", "administer"),
        Item(N_("Audit trail"), "/settings/audit", "administer"),
    ],
}


def menu_for(user: Caller) -> dict[str, list[Item]]:
    groups = {label: [item for item in items if user.may(item.right)] for label, items in MENU.items()}
    return {label: items for label, items in groups.items() if items}


def item_at(path: str) -> Item | None:
    """The one that a page belongs to. Of /settings and /settings/costs, the longer path wins."""
    matching = [item for items in MENU.values() for item in items if path.startswith((item.path, *item.also))]
    return max(matching, key=lambda item: len(item.path), default=None)
