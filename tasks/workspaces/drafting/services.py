"""Finding the routine services among the preventive work: inspections, lubrication and the like."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from taskplan.tasks.ingest.reading.names import key
from taskplan.tasks.workspaces.drafting import vocabulary as words

GENERAL_SERVICE = "routine service"
_MOST_SERVICES = 20
_LEAST_RECORDS = 4
_MOST_WORDS = 4
_BREAK = re.compile(
    r"[,;:.()\[\]|]|\s[-–/]\s|\b(?:and|as|of|on|for|at|per|to|with|in|und|am|an|für|et|sur|y|en|e|em)\b(?!-)|\S*[^\W\d]-?\d\S*|#\S*"
)


class Job(NamedTuple):
    """A preventive record."""

    machine: str
    text: str
    code: str
    has_part: bool


def propose_services(jobs: Iterable[Job]) -> dict[str, list[str]]:
    """Each service's keywords, the commonest first."""
    records: Counter[str] = Counter()
    with_part: Counter[str] = Counter()
    for job, count in Counter(jobs).items():
        renews_part = job.has_part and words.REPLACED.search(words.folded(job.text))
        coded = key(job.code) if _is_specific(job.code) else None
        if (
            phrase := _phrase(key(job.text).replace(key(job.machine), ";") if len(job.machine) > 2 else key(job.text))
            or coded
        ):
            records[phrase] += -count if renews_part else count
            with_part[phrase] += count * (job.has_part and not _is_specific(job.text))
    # "Preventive maintenance" of a named part may well renew it.
    fit = [
        phrase
        for phrase, count in records.most_common()
        if count >= _LEAST_RECORDS and (_is_specific(phrase) or with_part[phrase] < count / 4)
    ]
    services: dict[str, list[str]] = {}
    names: dict[frozenset[str], str] = {}
    for phrase in fit:
        stems = frozenset(word[:5] for word in words.folded(phrase).split())
        services.setdefault(names.setdefault(stems, phrase), []).append(phrase)
    return dict(list(services.items())[:_MOST_SERVICES])


def _is_specific(text: str) -> bool:
    plain = words.folded(text)
    return bool(words.CHECK.search(plain) or words.CARE.search(plain) or words.PERIOD.search(plain))


def _phrase(text: str) -> str | None:
    """The first few words that speak of work. A bare "PM" gives way to what follows it."""
    pieces = [" ".join(piece.strip(" -").split()[:_MOST_WORDS]) for piece in _BREAK.split(text)]
    pieces = [re.sub(r"(\s\d+)+$", "", piece) for piece in pieces]
    is_bare_verb = [" " not in piece and re.match("replac|renew|chang|swap", piece) for piece in pieces]
    telling = [
        own
        for own, is_bare in zip(pieces, is_bare_verb, strict=True)
        if words.shows_work(words.folded(own)) and not is_bare
    ]
    if telling and " " not in telling[0] and not _is_specific(telling[0]):
        return next(filter(_is_specific, telling), telling[0])
    return next(iter(telling or filter(None, pieces if _is_specific(text) else ())), None)
