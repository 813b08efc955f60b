"""What only a command or the log says. No page shows it, so it has no translation."""

WORDINGS = {
    # app/base
    "bad_variable": "BRIM_{name}: {problem}",
    "bad_database_url": "BRIM_DATABASE_URL must look like postgresql://USER:PASSWORD@HOST:5432/DATABASE",
    "database_unreachable": "cannot reach the database; check BRIM_DATABASE_URL: {cause}",
    "folder_of_another_user": "{folder} belongs to another user; run brim as that user, or set BRIM_DATA_DIR",
    "postgres_as_root": "PostgreSQL cannot be started as root here; run brim as another user, or set BRIM_DATABASE_URL",
    "postgres_failed": "the embedded PostgreSQL failed: {cause} See {log}",
    "written_by_newer_brim": (
        "{subject} was written by a newer Brim (revision {revision}; this one knows up to {known}). Upgrade Brim. "
        "Nothing was changed."
    ),
    # app/cli
    "advice_not_done": "the advice was {status}",
    "detach_with_out": "--detach does not wait for the files; get them later with brim backtests show ID --out DIR",
    "backtest_ended": "the backtest was {status}",
    "json_with_format": "--json prints the API's document, so it goes with neither --format nor --output",
    "format_unclear": "cannot tell the format from the name {name}; pass --format {formats}",
    "xlsx_in_terminal": "xlsx cannot be shown in a terminal; pass --output FILE",
    "json_with_vehicle": "--json prints the whole plan, so it does not go with --vehicle",
    "unknown_kind": "KIND is one of {kinds}",
    "checks_failed": "these checks failed: {checks}",
    "no_router": "there is no router; run brim roads build FILE.osm.pbf, or set BRIM_OSRM_URL",
    "roads_incomplete": "{cause}. {count} places were fetched and stored; the others are as before",
    "cannot_listen": "cannot listen on {host}, port {port}: {cause}. Choose another with --port",
    "setting_not_json": "{field:word}: not valid JSON: {cause}",
    "unknown_setting": "{field:word}: write NAME=VALUE, with a name that this command shows",
    # app/demo
    "demo_without_demand": "{field:word}: the demo needs deposits_per_day for every cluster",
    "database_has_real_data": (
        "this database holds real data, so the demo leaves it alone; unset BRIM_DATABASE_URL and BRIM_DATA_DIR, and it"
        " will use a folder of its own"
    ),
    # app/operations
    "path_is_folder": "{path} is a folder; name a file, such as {example}",
    "no_such_folder": "there is no folder {folder}",
    "nothing_to_back_up": (
        "this database is empty, so there is nothing to back up; check BRIM_DATA_DIR or BRIM_DATABASE_URL"
    ),
    "not_a_backup": "{path} is damaged or is not a Brim backup ({cause}). Nothing was changed.",
    "foreign_tables": "this database holds tables that are not Brim's; restore into an empty one",
    "database_not_empty": "this database holds data; restore into an empty one, or add --replace to lose it",
    "backup_damaged": "the backup is damaged: {table} has {count} of {expected} rows",
    # app/travel
    "not_an_extract": "{extract} is not an OpenStreetMap extract (.osm.pbf, .osm or .osm.bz2)",
    "extract_without_roads": "{extract} has no road that this truck may use",
    "network_not_built": "cannot build a network from {extract}: {cause}",
    "build_running": "another brim roads build is running",
    "osrm_not_installed": "Brim's own router needs the package osrm-bindings, which is not installed",
    "python_too_old": "Brim's own router needs Python 3.12 or newer, and this is {version}",
    "no_own_router": "{cause}. Or set BRIM_OSRM_URL to an OSRM server, which works everywhere (see docs/roads.md)",
    "program_failed": "{program} failed: {cause}",
    "router_not_started": "the router did not start ({cause}); run brim roads build again",
}
