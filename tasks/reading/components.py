"""Finding each history row's components: in a column, by keywords in the description, or as a constant."""

import re
from collections import Counter

import polars as pl

from taskplan.schemas.config.sources import Source
from taskplan.tasks.reading.cells import CellReader
from taskplan.tasks.reading.layout import Layout, list_codes
from taskplan.tasks.reading.names import identifier, key, spellings, tidy

_TEXTS_SHOWN = 10
_JOINT = "\n"
"""No tidied name holds one."""


class Keywords:
    """A keyword matches at the start of a word, or with a leading * anywhere. Of two that overlap, the longer wins."""

    def __init__(self, source: Source) -> None:
        rules = sorted(
            ((key(word), component) for component, words in source.keywords.items() for word in words),
            key=lambda rule: -len(rule[0]),
        )
        self._components = [component for _, component in rules]
        patterns = (("" if word.startswith("*") else r"(?<![^\W_])") + re.escape(word.strip("*")) for word, _ in rules)
        self._pattern = re.compile("|".join(f"({pattern})" for pattern in patterns))

    def find(self, text: str) -> list[str]:
        return [self._components[match.lastindex - 1] for match in self._pattern.finditer(key(text)) if match.lastindex]


def read_components(reader: CellReader, layout: Layout, known: pl.Series) -> pl.DataFrame:
    """For each row, the `component` list, null if there is none, and whether it was sought `by_keywords`."""
    source, spelt = layout.source, spellings(known)

    def joined(names: list[str]) -> str:
        return _JOINT.join(dict.fromkeys(spelt.get(key(name), identifier(name)) for name in names if tidy(name)))

    named = reader.parse(
        layout.columns["component"],
        pl.String,
        lambda cell: joined(cell.split(source.split) if source.split else [cell]),
    )
    keywords, description = Keywords(source), layout.columns["description"] if source.keywords else None
    found = reader.parse(description, pl.String, lambda cell: joined(keywords.find(cell)))
    component = pl.coalesce("named", "found", pl.lit(joined([source.component or ""]) or None, pl.String))
    by_keywords = pl.col("named").is_null() & (description is not None)
    return pl.DataFrame({"named": named, "found": found}).select(
        component=component.str.split(_JOINT), by_keywords=by_keywords
    )


def describe_keywords(rows: pl.DataFrame) -> list[str]:
    """`rows` are the `component` and `description` of the rows that the keywords were tried on."""
    matched = Counter(dict(rows["component"].drop_nulls().explode().value_counts().sort("component").rows()))
    texts = Counter(
        dict(rows.filter(pl.col("component").is_null())["description"].value_counts().sort("description").rows())
    )
    notes = [f"keywords matched {list_codes(matched)}."] if matched else []
    if texts:
        notes.append(
            f"no keyword matched {texts.total():,} rows, which are ignored. The commonest texts: {list_codes(texts, _TEXTS_SHOWN)}."
        )
    return notes
