"""Telling a row's kind, or which routine service it is, from phrases in its text."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import product
from typing import Any

import polars as pl

from taskplan.reading.cells.reader import CellReader
from taskplan.reading.columns.layout import Layout
from taskplan.reading.names import key
from taskplan.reading.text.words import Lexicon, Mention


def keyword_pattern(word: str) -> str:
    """A keyword matches at the start of a word, or with a leading * anywhere."""
    return ("" if word.startswith("*") else r"(?<![^\W_])") + re.escape(word.strip("*"))


class Phrases:
    """Keywords, by the name of what they show."""

    def __init__(self, keywords: Mapping[Any, Iterable[str]]) -> None:
        rules = [(key(word), str(name)) for name, words in keywords.items() for word in words]
        rules.sort(key=lambda rule: -len(rule[0]))
        self._names = [name for _, name in rules]
        self._pattern = re.compile("|".join(f"({keyword_pattern(word)})" for word, _ in rules) or "(?!)")

    def find(self, text: str) -> Iterator[Mention]:
        """The keywords in a text that is in lower case. Of two that start together, the longer wins."""
        for match in self._pattern.finditer(text):
            yield Mention(self._names[(match.lastindex or 0) - 1], *match.span())

    def first(self, text: str) -> str | None:
        """What the first keyword in the text shows."""
        return next((mention.component for mention in self.find(key(text))), None)


def read_services(reader: CellReader, layout: Layout, spell: Callable[[str], str]) -> pl.DataFrame:
    """For each row, the `service` that its routine, description or kind names, and whether its text `replaces` a part."""
    source, columns = layout.source, layout.columns
    named = Phrases({name: words for name, words in source.services.items() if name != source.service})
    general = Phrases({name: words for name, words in source.services.items() if name == source.service})
    own = source.effect_words
    lexicon = Lexicon({} if isinstance(own, bool) else {str(role): words for role, words in own.items()})

    def replaces(cell: str) -> bool:
        return any(word.role == "replaced" for word in lexicon.split(key(cell)))

    # The general service's words are vague, so they must not hide those of another that follow them.
    service = reader.parse(columns.get("routine"), pl.String, spell)
    for phrases, column in product((named, general), (columns["description"], columns["kind"])):
        service = service.fill_null(reader.parse(column, pl.String, phrases.first))
    names = {name: spell(name) for name in service.drop_nulls().unique()}
    service = service.replace(names) if names else service
    return pl.DataFrame({"service": service, "replaces": reader.parse(columns["description"], pl.Boolean, replaces)})
