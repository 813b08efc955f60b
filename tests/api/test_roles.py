"""Every route against every role and against none. A new route fails here until it is given its roles."""

import hashlib
import re

import pytest

from tests.support import table_contents

ROLES = ("admin", "planner", "analyst", "driver", "feed", "residents")
ALLOWED = {
    "planner analyst driver feed residents": "get_me",
    "planner feed residents": "post_resident_reports",
    "analyst planner": "list_cases get_case get_defects_file",
    "planner admin": "close_case",
    "planner driver feed": "post_services post_skips post_retractions post_loads post_defects post_breakdowns",
    "feed": "post_deposits post_readings",
    "planner analyst driver": "get_plan get_shift get_progress get_plan_file get_shift_file",
    "planner driver": "create_driver_link",
    "planner analyst": """
        get_plan_inputs list_versions list_alerts list_estimates get_estimate get_explanation list_weeks list_shortages
        get_times
        list_backtests get_backtest get_backtest_days get_backtest_clusters get_backtest_file list_scenarios
        get_clusters_file get_scenario_file get_roads get_settings list_clusters get_cluster list_vehicles
        get_vehicle list_sites get_site list_events get_event list_sources list_imports get_import get_outlook
        request_advice get_latest_advice get_advice cancel_advice get_comparison
    """,
    "planner": """
        request_plan accept_plan draft_edits draft_the_rest
        tick_off_route reopen_route revoke_driver_links list_mappings delete_mapping post_import
        name_fraction change_settings add_cluster change_cluster add_vehicle change_vehicle add_site change_site
        correct_event withdraw_event resolve_conflict undo_import
    """,
    "analyst": "request_backtest cancel_backtest delete_backtest",
    "": """
        list_audit_trail list_tokens create_token revoke_token list_users create_user change_user
        list_webhooks add_webhook remove_webhook resume_webhook send_test_message list_deliveries retry_delivery
    """,
}
PARAMETERS = {"date": "2025-03-03", "kind": "clusters", "vehicle_id": "1", "cluster_id": "A", "case_id": "1"}


def operations(api):
    for path, methods in api(None).get("http://testserver/openapi.json").json()["paths"].items():
        if path.startswith("/api/v1"):
            url = re.sub(r"{(\w+)}", lambda name: PARAMETERS.get(name[1], "0" * 32), path.removeprefix("/api/v1"))
            yield from ((operation["operationId"], method, url) for method, operation in methods.items())


@pytest.mark.parametrize("role", ROLES)
def test_a_role_reaches_its_routes_and_no_others(api, town, role):
    client = api(role)
    statuses = {name: client.request(method, url, json={}).status_code for name, method, url in operations(api)}
    expected = {name: role in f"admin {roles}" for roles, names in ALLOWED.items() for name in names.split()}
    assert {name: status != 403 for name, status in statuses.items()} == expected
    assert not {401, 500} & set(statuses.values())


def test_no_route_answers_without_a_valid_token(api):
    revoked = api().post("/tokens", json={"role": "admin"}).json()
    assert api().delete(f"/tokens/{revoked['id']}").status_code == 204
    client = api(None)
    for headers in ({}, {"Authorization": "Bearer guess"}, {"Authorization": f"Bearer {revoked['token']}"}):
        replies = [client.request(method, url, json={}, headers=headers) for _, method, url in operations(api)]
        assert {(reply.status_code, reply.headers["content-type"]) for reply in replies} == {
            (401, "application/problem+json")
        }


def test_a_token_is_stored_only_as_its_hash(api, database):
    token = api().post("/tokens", json={"role": "feed"}).json()["token"]
    with database.transaction() as db:
        stored = str(table_contents(db))
    assert token not in stored
    assert hashlib.sha256(token.encode()).hexdigest() in stored
