"""One import, for the command, the API and the pages alike."""

from typing import IO

from sqlalchemy import Connection

from app.imports import mappings
from app.imports.read.grid import Progress
from app.imports.read.opening import open_grids
from app.imports.schemas import ImportOptions, ImportReport, Kind
from app.imports.store.clusters import import_clusters
from app.imports.store.events import import_events
from app.imports.store.ledger import recording
from app.imports.store.streaming import KnownIdError
from app.imports.store.vehicles import import_vehicles
from app.imports.understand.dataset import Dataset
from app.imports.understand.headers import find_layout
from app.register.settings import refuse_in_demo
from app.wording.message import Message


def import_file(
    db: Connection,
    kind: Kind,
    file: IO[bytes],
    options: ImportOptions,
    actor: str,
    *,
    dry_run: bool = False,
    mapping: str | None = None,
    save_mapping: str | None = None,
    progress: Progress | None = None,
    name: str = "",
    replace: bool = False,
) -> ImportReport:
    """Takes the good rows and reports the others. If it raises, it has changed nothing.

    With ``replace``, an event that Brim has with other values takes those of the file.
    """
    if not dry_run:
        refuse_in_demo(db)
    if mapping is not None:
        options = options.over(mappings.get_mapping(db, kind, mapping))
    if save_mapping is not None:
        mappings.check_name(save_mapping)

    def attempt(*, may_stream: bool) -> ImportReport:
        with recording(db, kind, name, actor, dry_run=dry_run) as entry:
            dataset = Dataset(find_layout(grids, kind, options), kind, options, progress)
            if kind == "clusters":
                entry.listed[kind] = import_clusters(db, dataset, actor)
            elif kind == "vehicles":
                entry.listed[kind] = import_vehicles(db, dataset, actor)
            else:
                import_events(db, dataset, entry, dry_run=dry_run, replace=replace, may_stream=may_stream)
            entry.report = dataset.finish()
        return entry.report

    with open_grids(file, options.encoding) as grids:
        try:
            report = attempt(may_stream=True)
        except KnownIdError:
            report = attempt(may_stream=False)
    report.dry_run = dry_run
    if save_mapping is not None and dry_run:
        report.warn(Message("mapping_not_saved"))
    elif save_mapping is not None:
        mappings.store_mapping(db, kind, save_mapping, options, actor)
    return report
