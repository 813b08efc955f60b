"""One import, for the command, the API and the pages alike."""

from typing import IO

from sqlalchemy import Connection

from app.imports import mappings
from app.imports.answers import Answers, Choice, choices_of, described, topic_of
from app.imports.questions import DoubtError, with_flags
from app.imports.read.grid import Grid, Progress
from app.imports.read.opening import open_grids
from app.imports.schemas import ImportOptions, ImportReport, Kind
from app.imports.store.clusters import import_clusters
from app.imports.store.events import import_events
from app.imports.store.ledger import Entry, recording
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
    forget: bool = False,
) -> ImportReport:
    """Takes the good rows and reports the others. If it raises, it has changed nothing.

    With ``replace``, an event that Brim has with other values takes those of the file. With ``forget``, the answers
    for earlier files with these headers do not count.
    """
    if mapping is not None:
        options = options.over(mappings.get_mapping(db, kind, mapping))
    if save_mapping is not None:
        mappings.check_name(save_mapping)
    with open_grids(file, options.encoding) as grids:
        importing = Import(db, grids, choices_of(options), forget=forget)
        report = importing.run(kind, actor, dry_run=dry_run, name=name, replace=replace, progress=progress)
    if save_mapping is not None and dry_run:
        report.warn(Message("mapping_not_saved"))
    elif save_mapping is not None:
        mappings.store_mapping(db, kind, save_mapping, importing.answers.options(), actor)
    return report


class Import:
    """An open file with the answers about it. After a question, ``dataset`` still shows how far it was understood."""

    def __init__(self, db: Connection, grids: list[Grid], given: list[Choice], *, forget: bool = False) -> None:
        self._db = db
        self._grids = grids
        self.answers = Answers(db, grids, given, forget=forget)
        self.dataset: Dataset | None = None

    def run(
        self, kind: Kind, actor: str, *, dry_run: bool, name: str, replace: bool, progress: Progress | None = None
    ) -> ImportReport:
        """Starts again after each question that was answered for an earlier file."""
        if not dry_run:
            refuse_in_demo(self._db)
        self.answers.recall(kind)
        may_stream = True
        while True:
            options = self.answers.options()
            try:
                dataset = self.dataset = Dataset(find_layout(self._grids, kind, options), kind, options, progress)
                dataset.recalled = {topic_of(choice) for choice in self.answers.recalled}
                with recording(self._db, kind, name, actor, dry_run=dry_run) as entry:
                    self._store(dataset, entry, dry_run=dry_run, replace=replace, may_stream=may_stream)
                    self.answers.keep(entry.id, dataset.layout)
                break
            except KnownIdError:
                may_stream = False
            except DoubtError as doubt:
                if not self.answers.settle(doubt.question):
                    raise
        report = entry.report
        report.dry_run = dry_run
        report.remembered = [described(choice) for choice in self.answers.recalled]
        if report.remembered:
            report.warnings.append(Message("answers_recalled", choices=with_flags(report.remembered)))
        return report

    def _store(self, dataset: Dataset, entry: Entry, *, dry_run: bool, replace: bool, may_stream: bool) -> None:
        if dataset.kind == "clusters":
            entry.listed["clusters"] = import_clusters(self._db, dataset, entry.actor)
        elif dataset.kind == "vehicles":
            entry.listed["vehicles"] = import_vehicles(self._db, dataset, entry.actor)
        else:
            import_events(self._db, dataset, entry, dry_run=dry_run, replace=replace, may_stream=may_stream)
        entry.report = dataset.finish()
