"""What a register's columns mean to each other: which code is the cluster's, and whose a volume is."""

from collections import defaultdict
from collections.abc import Collection

from app.imports.questions import DoubtError, answer
from app.imports.understand.cells import is_prose
from app.imports.understand.columns import Columns
from app.imports.understand.dataset import Dataset
from app.imports.understand.headers import ROW_KEY
from app.imports.understand.meaning import ask_for, lacks
from app.imports.understand.numbers import rough_value
from app.imports.understand.positions import FIELDS as POSITION
from app.imports.understand.values import is_placeholder, is_unknown
from app.imports.understand.vocabulary import PLAIN_CODES, fold, headers_for
from app.wording.message import Message

_LARGEST_CONTAINER_LITRES = 6500
"""Underground containers are made up to 5 m³, and a few to 6."""
_M3_BELOW = 200


def are_containers(dataset: Dataset) -> bool:
    """Whether a row is one container. Under a plain "id", or with a count, a row is a whole cluster."""
    if dataset.lists_containers or dataset.has("container_id") or not dataset.has("id"):
        return True
    is_plain = fold(dataset.header("id")) in PLAIN_CODES
    return not (is_plain or "containers" in dataset.columns or "container_ids" in dataset.columns)


def relate_columns(columns: Columns, known: Collection[str], known_containers: Collection[str]) -> None:
    """A column that has the register's own codes stays what it was."""
    dataset = columns.dataset
    found = dataset.columns
    if "id" in found and columns.is_open("id") and not columns.mostly(found["id"], known.__contains__):
        _prefer_code_to_name(columns)
    is_known = "container_id" in found and columns.mostly(found["container_id"], known_containers.__contains__)
    if columns.is_open("container_id") and not is_known:
        _settle_container_code(columns)
    is_placed = bool({"latitude", "x", "geometry"} & found.keys())
    if is_placed and lacks(columns, "container_id") and are_containers(dataset) and columns.come_back(_place(columns)):
        each_row = answer(Message("each_row_a_container"), column="container_id=")
        own = [dataset.reading("container_id", found["id"], dataset.header("id"))] if "id" in found else []
        raise ask_for(columns, "container_id", Message("which_container_code"), *own, each_row)
    if not are_containers(dataset):
        _check_volume_of_clusters(columns)
        return
    is_one = "litres_per_container" in found and ("container_id" in found or "containers" not in found)
    if is_one and columns.is_open("capacity_litres") and columns.is_open("litres_per_container"):
        columns.give("capacity_litres", found.pop("litres_per_container"), Message("by_header"))
    _settle_volume_of_containers(columns)


def _prefer_code_to_name(columns: Columns) -> None:
    found = columns.dataset.columns
    if not columns.mostly(names := found["id"], is_prose):
        return
    for codes in columns.named("id"):
        pairs = {(row[names], row[codes]) for row in columns.rows}
        # Where rows are whole clusters, two of them may well share a street.
        is_as_fine = len(pairs) == len(columns.values(codes))
        is_same = is_as_fine and (len(pairs) == len(columns.values(names)) or "containers" in found)
        if codes in columns.unread() and is_same and not columns.mostly(codes, is_prose):
            columns.dataset.lists_containers = are_containers(columns.dataset)
            columns.give("id", codes, Message("holds_names", header=columns.header(names)))
            if lacks(columns, "name"):
                columns.give("name", names, Message("by_values"))
            return


def _place(columns: Columns) -> list[int]:
    return [k for field, k in columns.dataset.columns.items() if field in ("id", *POSITION)]


def _settle_container_code(columns: Columns) -> None:
    """A container's code stands at one place. Its type, or its number within the cluster, does not."""
    found = columns.dataset.columns
    places = columns.keys(_place(columns))

    def repeats(position: int) -> float:
        placed = {(row[position], place) for row, place in zip(columns.rows, places, strict=True)}
        codes = [name for name, _ in placed if not is_unknown(name) and not is_placeholder(name)]
        return 1 - len(set(codes)) / len(codes) if codes else 0

    named = columns.named("container_id")
    found.pop("container_id", None)
    plain: list[int] = []
    if "id" in found and columns.is_open("id") and not {"containers", "container_ids"} & found.keys():
        # Beside a cluster's code a plain id is the container's, and beside a street any plain code is.
        headers = PLAIN_CODES if columns.mostly(found["id"], is_prose) else ("id",)
        plain = [
            k for k in columns.named("id") if fold(columns.headers[k]) in headers and columns.headers[k] != ROW_KEY
        ]
    # A maker's number is often made up where it is unknown, and the register's own id is not.
    is_serial = bool(named) and fold(columns.headers[named[0]]) in headers_for("serial+number", "serial")
    if is_serial and repeats(named[0]) and plain and not repeats(plain[0]):
        if found["id"] == plain[0]:
            del found["id"]
        columns.give("container_id", plain[0], Message("serials_repeat", header=columns.header(named[0])))
        return
    for position in named + plain:
        if position not in found.values() and repeats(position) <= (0 if columns.mostly(position, is_prose) else 0.5):
            columns.give("container_id", position, Message("differs_by_row"))
            return
    if named:
        columns.dataset.report.warn(Message("container_codes_repeat", header=columns.header(named[0])))


def _litres(text: str) -> float:
    """Roughly, and 0 for none."""
    value = rough_value(text) or 0
    return value * 1000 if value < _M3_BELOW else value


def _volumes_by_cluster(columns: Columns, position: int) -> list[list[float]]:
    found = columns.dataset.columns
    groups = defaultdict(list)
    keys = [found[field] for field in ("id", "fraction") if field in found]
    for row in dict.fromkeys(map(tuple, columns.rows)) if "container_id" in found else columns.rows:
        if "id" in found and not is_unknown(row[found["id"]]):
            groups[tuple(row[key] for key in keys)].append(_litres(row[position]))
    return list(groups.values())


def _ask_whose(columns: Columns, evidence: str, each: str, whole: str) -> DoubtError:
    """``each`` and ``whole`` are the fields for a container's volume and for a cluster's."""
    dataset = columns.dataset
    own = dataset.columns["capacity_litres"]
    answers = [
        dataset.reading(each, own, Message("of_one_container")),
        dataset.reading(whole, own, Message("of_cluster")),
    ]
    return DoubtError(Message("whose_volume", header=columns.header(own)), evidence, answers)


def _settle_volume_of_containers(columns: Columns) -> None:
    """A cluster's volume that stands on the row of each of its containers must count once."""
    found = columns.dataset.columns
    if "cluster_litres" in found and columns.is_open("cluster_litres"):
        if "capacity_litres" in found or "litres_per_container" in found:
            del found["cluster_litres"]
        elif any(len(set(group)) > 1 for group in _volumes_by_cluster(columns, found["cluster_litres"])):
            columns.give("capacity_litres", found.pop("cluster_litres"), Message("differs_within_cluster"))
    if "capacity_litres" not in found or not columns.is_open("capacity_litres"):
        return
    groups = _volumes_by_cluster(columns, found["capacity_litres"])
    shared = [group for group in groups if len(group) > 1 and group[0]]
    singles = [group[0] for group in groups if len(group) == 1]
    if not shared or any(len(set(group)) > 1 for group in groups):
        return
    are_too_large = all(group[0] / len(group) <= _LARGEST_CONTAINER_LITRES < group[0] for group in shared)
    grows = bool(singles) and max(singles) < min(group[0] for group in shared)
    if "cluster" in fold(columns.dataset.header("capacity_litres")) or (are_too_large and grows):
        own = found.pop("capacity_litres")
        columns.give("cluster_litres", own, Message("same_within_cluster"))
        each = columns.dataset.reading("capacity_litres", own, Message("of_one_container"))
        columns.dataset.report.warn(Message("volume_of_cluster", header=columns.header(own)), each)
    elif are_too_large or (grows and len(shared) > 2):
        raise _ask_whose(columns, Message("volume_repeated"), "capacity_litres", "cluster_litres")


def _check_volume_of_clusters(columns: Columns) -> None:
    """Beside a number of containers, a volume may be that of one of them."""
    found = columns.dataset.columns
    if "containers" not in found or "capacity_litres" not in found or not columns.is_open("capacity_litres"):
        return
    sizes = {
        (rough_value(row[found["containers"]]) or 1, _litres(row[found["capacity_litres"]])) for row in columns.rows
    }
    several = {litres for number, litres in sizes if number > 1 and litres}
    singles = {litres for number, litres in sizes if number == 1}
    are_small = not singles and all(litres / number < 2000 for number, litres in sizes)
    if several and (several <= singles or are_small) and not columns.dataset.has_own_header("capacity_litres"):
        raise _ask_whose(columns, Message("volume_does_not_grow"), "litres_per_container", "capacity_litres")
