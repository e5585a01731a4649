"""Finding the phrases that may name routines among the preventive work."""

import re
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from taskplan.drafting import vocabulary as words
from taskplan.reading.names import folded, key
from taskplan.reading.records.phrases import Phrases

GENERAL_SERVICE = "routine service"
_MOST_SERVICES = 60
_LEAST_RECORDS = 3
_MOST_WORDS = 4
_GRADES = ("major", "general", "semi", "half")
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
    wordings = set()
    for job, count in Counter(jobs).items():
        if phrase := _service_phrase(job):
            records[phrase] += -count if job.has_part and _replaces(phrase) else count
            wordings.add((job.text, phrase))
    phrases = [phrase for phrase, count in records.most_common(_MOST_SERVICES) if count >= _LEAST_RECORDS]
    # The first keyword in a text decides, so a vague one such as "PM" would hide the "annual check" that follows it.
    first_in = Phrases({phrase: [phrase] for phrase in phrases}).first
    vague = {
        first
        for text, phrase in wordings
        if phrase in phrases and (first := first_in(text)) not in (None, phrase) and not _is_specific(first or "")
    }
    services: dict[str, list[str]] = {}
    names: dict[frozenset[str], str] = {}
    for phrase in (phrase for phrase in phrases if phrase not in vague):
        services.setdefault(names.setdefault(_meaning(phrase), phrase), []).append(phrase)
    return services


def _meaning(phrase: str) -> frozenset[str]:
    """What wordings of one routine share, as "annual PM" and "yearly maintenance" do."""
    days = words.stated_days(phrase)
    plain = folded(phrase).split()
    telling = [word for word in plain if not (days and (is_upkeep(word) or word in _GRADES or word[0].isdigit()))]
    return frozenset([*(word[:5] for word in telling), str(days)])


def is_upkeep(text: str) -> bool:
    """Whether a text speaks of planned upkeep, or of how often."""
    return any(signs.search(folded(text)) for signs in (words.UPKEEP, words.PLANNED, words.PERIOD))


def is_routine_work(text: str) -> bool:
    """Whether a text speaks of upkeep, a check, care or a planned change, and of no fault."""
    return (is_upkeep(text) or _is_specific(text) or _replaces(text)) and words.kind_shown(text) != "corrective"


def stray_services(jobs: Iterable[Job], services: dict[str, list[str]]) -> list[str]:
    """The phrases of work on a part that none of `services` takes. A service on a pump must not count as a new pump."""
    service_in = Phrases(services).first
    strays = (job for job in set(jobs) if job.has_part and not _replaces(job.text) and not service_in(job.text))
    return sorted(set(filter(None, map(_service_phrase, strays))))


def _service_phrase(job: Job) -> str | None:
    text = key(job.text).replace(key(job.machine), ";") if len(job.machine) > 2 else key(job.text)
    if job.has_part and not (_is_specific(text) or words.UPKEEP.search(folded(text))):
        return key(job.code) if _is_specific(job.code) else None
    phrase = _phrase(text)
    is_telling = phrase and words.shows_work(folded(phrase))
    return key(job.code) if _is_specific(job.code) and not is_telling else phrase


def _replaces(text: str) -> bool:
    return bool(words.REPLACED.search(folded(text)))


def _is_specific(text: str) -> bool:
    plain = folded(text)
    return bool(words.CHECK.search(plain) or words.CARE.search(plain) or words.PERIOD.search(plain))


def _phrase(text: str) -> str | None:
    """The first few words that speak of work, or else the first few words. A bare "PM" gives way to what follows it."""
    pieces = [" ".join(piece.strip(" -").split()[:_MOST_WORDS]) for piece in _BREAK.split(text)]
    pieces = [re.sub(r"(\s\d+)+$", "", piece) for piece in pieces]
    is_bare_verb = [" " not in piece and re.match("replac|renew|chang|swap", piece) for piece in pieces]
    telling = [
        own for own, is_bare in zip(pieces, is_bare_verb, strict=True) if words.shows_work(folded(own)) and not is_bare
    ]
    if telling and not _is_specific(telling[0]) and (" " not in telling[0] or any(map(words.stated_days, telling))):
        return next(filter(_is_specific, telling), telling[0])
    worded = [
        own for own, is_bare in zip(pieces, is_bare_verb, strict=True) if re.search(r"[^\W\d]{3}", own) and not is_bare
    ]
    return next(iter(telling or worded), None)
