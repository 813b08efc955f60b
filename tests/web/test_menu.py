import re

import pytest

from app.access.roles import Caller
from app.web.menu import item_at, menu_for
from tests.web.support import Visitor, add_user


def test_each_role_sees_only_what_it_may_open():
    def paths(role):
        return {item.path for items in menu_for(Caller("A", role)).values() for item in items}

    assert list(menu_for(Caller("A", "planner"))) == ["Today", "Week", "City", "Results", "Settings"]
    assert paths("planner") - paths("analyst") == {"/upload"}
    assert "/settings/users" in paths("admin") - paths("planner")
    assert paths("driver") == set()


@pytest.mark.parametrize(
    ("path", "label"),
    [
        ("/day/2025-03-03/sheets", "Today"),
        ("/cluster", "Clusters"),
        ("/sites/new", "Depots and tips"),
        ("/event", "Record"),
        ("/curve/1", "Savings"),
        ("/settings", "General"),
        ("/settings/costs", "Costs"),
    ],
)
def test_a_page_belongs_to_one_item(path, label):
    assert item_at(path).label == label


def test_every_item_opens_and_is_marked_in_its_group(town, database):
    visitor = Visitor(database)
    visitor.sign_in(add_user(database, "admin").name)
    for items in menu_for(Caller("A", "admin")).values():
        for item in items:
            page = visitor.get(item.path).raise_for_status().text
            assert re.search(r'href="([^"]+)" aria-current="page"', page)[1] == item.path
            assert all(f'href="{other.path}"' in page for other in items)
