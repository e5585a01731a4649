"""Proposing components from the free text of work orders."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

from taskplan.drafting import vocabulary as words
from taskplan.drafting.texts.spellings import join_spellings, shortest
from taskplan.reading.names import folded
from taskplan.reading.text.words import Lexicon, is_english

ENGLISH = Lexicon({})
MOST_COMPONENTS = 40
LEAST_RECORDS = 3
_LEAST_WEIGHT = 0.005
"""Of the records and of the cost, a component has this share on average."""
_LINKS = ("de", "di", "do", "da", "du", "del", "della")
_WORK_AT_END = re.compile(r"(?<=\w{3})s?(wechsel|tausch|austausch|schaden|bruch|reparatur|ausfall|defekt)$")
_ALSO_PARTS = ("chain", "track", "drive", "gear", "conveyor", "pump", "motor", "valve", "cylinder", "engine", "fan")
_LEAST_COMPANIONS = 4
"""A word beside this many different things, and hardly ever alone, may be a tag."""
_RARELY_ALONE_SHARE = 0.05
_LEAST_KNOWN_SHARE = 0.4
"""If fewer texts have a word of work or of a fault, the language is not known."""


@dataclass(frozen=True)
class Proposal:
    keywords: dict[str, list[str]]
    exclude: dict[str, list[str]]
    tags: list[str]
    """Words that go with all sorts of things, as a site's code does."""


def propose_components(counts: Counter[str], costs: Counter[str], labels: set[str]) -> Proposal:
    """`counts` and `costs` are by text, in lower case. `labels` are words that name machines and places."""
    used = Counter(word for text, count in counts.items() for word in re.findall(r"[^\W\d_]+", text) * count)
    is_head_first = sum(used[word] for word in words.ROMANCE) > 0.04 * used.total() or _has_romance_work(used)
    # A word that mostly has a number after it, as in "SHD 24", names a machine.
    numbered = Counter(word for text, n in counts.items() for word in re.findall(r"([^\W\d_]+)[ -]?\d\d", text) * n)
    labels = labels | {word for word, count in numbered.items() if len(word) <= 3 and count > used[word] / 2}
    finder = _PhraseFinder(labels, is_head_first=is_head_first)
    phrases = {text: list(finder.phrases(text)) for text in counts}
    if tags := _tags(phrases, is_head_first=is_head_first):
        finder = _PhraseFinder(labels | tags, is_head_first=is_head_first)
        phrases = {text: list(finder.phrases(text)) for text in counts}
    things = Counter(word for text, own in phrases.items() for phrase in own for word in phrase * counts[text])
    usual = join_spellings(things, {word for word in things if is_known_part(word) or word in _LINKS})
    for variant, word in words.SAME_THINGS.items():
        same = {usual[own] for own in usual if own.removesuffix("s") in (variant, word)}
        commonest = max(sorted(same), key=things.__getitem__, default=word)
        usual = {own: commonest if meant in same else meant for own, meant in usual.items()}
    subjects = {text: own[0] for text, own in phrases.items() if own}
    names = _rank(subjects, usual, counts, costs, is_head_first=is_head_first)
    spellings: dict[tuple[str, ...], set[str]] = {name: set() for name in names}
    for phrase in {phrase for own in phrases.values() for phrase in own}:
        for run in (phrase[start : start + n] for n in (1, 2, 3) for start in range(len(phrase) - n + 1)):
            spellings.get(tuple(usual[word] for word in run), set()).add(" ".join(run))
    keywords = {" ".join(name): shortest(own) for name, own in spellings.items()}
    return Proposal(keywords, _exclusions(keywords, used, usual), sorted(tags))


def is_language_known(counts: Counter[str]) -> bool:
    """Whether enough of the texts say, in words that we know, what was wrong or what was done."""
    telling = (text for text in counts if is_english(ENGLISH.split(text)) or words.shows_work(folded(text)))
    return sum(counts[text] for text in telling) >= _LEAST_KNOWN_SHARE * counts.total()


def is_known_part(word: str) -> bool:
    return (
        ENGLISH.role_of(word) == "piece" or word in _ALSO_PARTS or bool(words.MODIFIERS.match(word) and word != "hyd")
    )


def names_thing(name: str) -> bool:
    """Whether a cell of a component column could name a part, as "OK", "Wash" and "Electrical" cannot."""
    finder = _PhraseFinder(set(), is_head_first=False)
    is_code = any(map(str.isdigit, name))
    return not words.WHOLE_MACHINE.search(folded(name)) and (is_code or any(finder.phrases(name.casefold())))


def _tags(phrases: dict[str, list[tuple[str, ...]]], *, is_head_first: bool) -> set[str]:
    """Words that hardly name a thing alone, but go with most things, or with many in the place of a part's name."""
    companions: dict[str, set[str]] = defaultdict(set)
    uses, alone, as_head = Counter[str](), Counter[str](), Counter[str]()
    for own in phrases.values():
        found = {word for phrase in own for word in phrase if word not in _LINKS}
        uses.update(found)
        alone.update(found if len(found) == 1 else ())
        as_head.update({phrase[0 if is_head_first else -1] for phrase in own})
        for word in found:
            companions[word] |= found - {word}
    lone_things = set(alone)

    def is_tag(word: str) -> bool:
        beside = len(companions[word] & lone_things)
        if is_known_part(word) or beside < _LEAST_COMPANIONS or alone[word] > _RARELY_ALONE_SHARE * uses[word]:
            return False
        return 2 * beside > len(lone_things) or (2 * as_head[word] > uses[word] and 4 * beside > len(lone_things))

    return set(filter(is_tag, uses))


def _has_romance_work(used: Counter[str]) -> bool:
    return any(re.match("remplac|cambi|reemplaz|sustitu|substitui|troca|sostitu", word) for word in used)


class _PhraseFinder:
    """Finds the runs of words that name things."""

    def __init__(self, labels: set[str], *, is_head_first: bool) -> None:
        self._lexicon, self._is_head_first = Lexicon({}, labels), is_head_first
        self._is_thing = cache(self._names_thing)

    def _names_thing(self, word: str) -> bool:
        plain = folded(word)
        if words.MODIFIERS.match(plain):
            return True
        if len(word) < 3 or not word.isalpha() or words.NO_THING.match(plain) or plain in words.ROMANCE:
            return False
        if words.PLACE_OR_DEED.match(plain):
            return False
        role = self._lexicon.role_of(word)
        is_verb = len(word) > 5 and word.endswith("ed")
        return role == "piece" or (role == "noun" and not is_verb and not words.shows_work(plain))

    def phrases(self, text: str) -> Iterator[tuple[str, ...]]:
        """The text's phrases, that of the thing replaced first."""
        runs: list[list[str]] = [[]]
        replaced = None
        for word in self._lexicon.split(text):
            stem = _WORK_AT_END.sub("", word.text)
            if (word.role != "replaced" and self._is_thing(stem)) or (
                self._is_head_first and stem in _LINKS and runs[-1]
            ):
                runs[-1].append(stem)
                continue
            if word.role == "replaced" and replaced is None:
                replaced = len(runs) - (word.text.endswith("ment") or not runs[-1])
            if runs[-1]:
                runs.append([])
        order = sorted(range(len(runs)), key=lambda place: place != replaced)
        for run in (runs[place] for place in order):
            while run and (run[-1] in _LINKS or (not self._is_head_first and words.MODIFIERS.match(run[-1]))):
                run.pop()
                if run and run[-1].endswith("ing") and not is_known_part(run[-1]):  # As in "cooling water".
                    run.pop()
            if run:
                yield tuple(run)


def _rank(
    subjects: dict[str, tuple[str, ...]],
    usual: dict[str, str],
    counts: Counter[str],
    costs: Counter[str],
    *,
    is_head_first: bool,
) -> list[tuple[str, ...]]:
    """The weightiest names. "Water pump" stands alone if it is common enough, and otherwise counts as "pump"."""
    records: Counter[tuple[str, ...]] = Counter()
    weights: dict[tuple[str, ...], float] = {}
    all_records, all_costs = counts.total(), costs.total()

    def add(name: tuple[str, ...], count: int, weight: float) -> None:
        records[name] += count
        weights[name] = weights.get(name, 0) + weight

    for text, phrase in subjects.items():
        spelt = tuple(usual[word] for word in phrase)
        name = spelt[: 3 if spelt[1:2] and spelt[1] in _LINKS else 2] if is_head_first else spelt[-2:]
        by_count = counts[text] / all_records
        add(name, counts[text], (by_count + costs[text] / all_costs) / 2 if all_costs else by_count)
    for name in [name for name in records if len(name) > 1]:
        if records[name] < 2 * LEAST_RECORDS or weights[name] < 2.5 * _LEAST_WEIGHT:
            add(name[:1] if is_head_first else name[-1:], records.pop(name), weights.pop(name))
    fit = [name for name in records if records[name] >= LEAST_RECORDS and weights[name] >= _LEAST_WEIGHT]
    return sorted(fit, key=lambda name: (-weights[name], name))[:MOST_COMPONENTS]


def _exclusions(keywords: dict[str, list[str]], used: Counter[str], usual: dict[str, str]) -> dict[str, list[str]]:
    """The other words that a keyword would match, as "pin" does "pinion"."""
    found: dict[str, list[str]] = {}
    for name, own in keywords.items():
        longer = (word for word in used if word.startswith(tuple(own)) and word not in own)
        others = [
            word
            for word in longer
            if usual.get(_WORK_AT_END.sub("", word)) != name and word not in (f"{name}s", f"{name}es")
        ]
        spelt = [word for word, meant in usual.items() if meant == name]
        if others := [word for word in others if not any(right.startswith(word) for right in spelt)]:
            found[name] = sorted(others)
    return found
