"""Which waste fraction a name means, and which fractions an import takes."""

import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from functools import lru_cache

from app.core.fractions import RESIDUAL
from app.imports.questions import Answer, DoubtError, answer
from app.imports.schemas import FractionReading, ImportReport
from app.imports.understand.values import clean, is_unknown
from app.imports.understand.vocabulary import fold, folded, groups_by_word, words_of
from app.register.schemas import ClusterIn, SiteIn, VehicleIn
from app.wording.message import Message

ALL = folded("values", "all")
"""What --fraction takes for every fraction."""

_FRACTION_OF = groups_by_word("fractions")
KNOWN_FRACTIONS = tuple(dict.fromkeys(_FRACTION_OF.values()))
_WASTE = folded("around_fractions", "waste")
_BEFORE = "|".join(folded("around_fractions", "before"))
_IN_A_WORD = re.compile(f"(?:{_BEFORE})?(.+?)(?:{'|'.join(folded('around_fractions', 'after') + _WASTE)})?")
_MAX_SPELLINGS = 100
_OTHER_SPELLINGS = "…"


def plain_fraction(name: str) -> str | None:
    """The fraction of which this is a name, and nothing more."""
    return _FRACTION_OF.get(fold(name))


@lru_cache(4096)
def fractions_in(name: str) -> tuple[str, ...]:
    """The fractions that a cell names among other words, as in "Rest (OC)", "witglas" or "Rest, Papier"."""
    if whole := RESIDUAL if fold(name) in _WASTE else plain_fraction(name):
        return (whole,)
    words = words_of(name[:200])
    if set(words).intersection(folded("values", "negation")):
        return ()
    letters = (part for word in words for part in re.findall(r"\D{3,}", word))  # Two letters could be anything.
    stems = (match[1] for word in letters if (match := _IN_A_WORD.fullmatch(word)))
    found = dict.fromkeys(filter(None, map(_FRACTION_OF.get, (*(w for w in words if len(w) > 2), *stems))))
    if "pmd" in found:  # Its long name lists what goes into it.
        found.pop("plastic", None)
    if "bulky" in found:
        found.pop(RESIDUAL, None)
    return tuple(found)


def fraction_key(name: str | None) -> str:
    """What the register's name for a fraction is compared by. An unnamed one is residual waste."""
    return RESIDUAL if name is None else plain_fraction(name) or fold(name)


class Spellings:
    """The names that a city has for its fractions and lifts, so that a file adds no second name for one of them."""

    def __init__(self, clusters: Collection[ClusterIn], vehicles: Sequence[VehicleIn], sites: Sequence[SiteIn]) -> None:
        listed = [name for names in (*(v.fractions for v in vehicles), *(s.fractions for s in sites)) for name in names]
        self.fractions = {fraction_key(name): name for name in (*listed, *(c.fraction for c in clusters)) if name}
        lifts = (*(name for vehicle in vehicles for name in vehicle.lifts), *(cluster.lift for cluster in clusters))
        self._lifts = {fold(name): name for name in lifts if name}

    def fraction(self, key: str, written: str) -> str:
        return self.fractions.setdefault(key, key if key in KNOWN_FRACTIONS else clean(written).lower())

    def lift(self, written: str) -> str:
        return self._lifts.setdefault(fold(written), written)


class Fractions:
    """Takes or leaves each spelling of a fraction, and counts it."""

    def __init__(self, asked: str | None) -> None:
        self.asked = asked or None
        self.takes_all = fold(asked or "") in ALL
        self.wanted = {RESIDUAL if fold(asked or "") in _WASTE else fraction_key(self.asked)}
        """By default residual waste. For events, the register's fractions take its place."""
        self.taken = lru_cache(4096)(self._taken)

    def want(self, keys: Iterable[str]) -> None:
        self.wanted, self.takes_all = set(keys), False
        self.taken.cache_clear()

    def _meant(self, spelling: str) -> tuple[str, ...]:
        if fold(spelling) in self.wanted:  # --fraction "Glas wit" means that glass alone.
            return (fold(spelling),)
        return fractions_in(clean(spelling)) or (() if is_unknown(spelling) else (fold(spelling),))

    def _taken(self, spelling: str) -> tuple[str, ...]:
        """The keys of the fractions that a cell names and the import takes."""
        return tuple(key for key in self._meant(spelling) if key and (self.takes_all or key in self.wanted))

    def count(self, spelling: str, counts: Counter[str]) -> tuple[str, ...]:
        """As ``taken``, and the report will show it."""
        taken = self.taken(spelling)
        if spelling not in counts and len(counts) >= _MAX_SPELLINGS:
            spelling = taken[0] if taken else _OTHER_SPELLINGS
        counts[spelling] += 1
        return taken

    def explain(self, spellings: Counter[str], report: ImportReport, *, is_register: bool) -> None:
        """After the rows were read: lists the spellings, and asks if the file has only other fractions."""
        counts: Counter[str] = Counter()
        for spelling, rows in spellings.items():
            counts[clean(spelling)] += rows
        report.fractions = [
            FractionReading(
                # A long number may be a card's, in a row that has slipped.
                spelling=re.sub(r"\d{7,}", "…", spelling[:60]),
                rows=rows,
                fraction=", ".join(fractions_in(spelling)) or None,
                is_taken=bool(self.taken(spelling)),
            )
            for spelling, rows in counts.most_common()
        ]
        left_out = [each for each in report.fractions if not each.is_taken]
        others = sorted(each.spelling for each in left_out)
        answers: list[Answer] = [answer(Message("every_fraction"), fraction="all")]
        answers += [
            answer(Message("only_fraction", name=each.spelling), fraction=each.spelling) for each in left_out[:8]
        ]
        if left_out and len(left_out) == len(report.fractions):
            evidence = Message("fraction_not_in_file", fraction=self.asked or sorted(self.wanted), others=others)
            answers.append(answer(Message("no_fractions"), column="fraction="))
            raise DoubtError(Message("which_fraction"), evidence, answers)
        if unknown := sorted(each.spelling for each in left_out if not each.fraction):
            report.warn(Message("unknown_fractions", names=unknown))
        if left_out and not self.asked and is_register:
            report.warn(Message("residual_taken", others=others), *answers[:6])
        if self.asked and not report.fractions and not report.ignored and fold(self.asked) not in ALL:
            report.warn(Message("no_fractions_in_file"))
