"""Finding each history row's components: in a column, by keywords in the description, or as a constant."""

import re
from collections import Counter

import polars as pl

from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.cells.reader import CellReader
from taskplan.reading.columns.layout import Layout, list_codes
from taskplan.reading.names import Renaming, identifier, key, spellings, tidy
from taskplan.reading.records.phrases import Phrases, keyword_pattern, read_services
from taskplan.reading.text.words import Mention
from taskplan.schemas.config.sources import Source
from taskplan.schemas.findings import Finding, about
from taskplan.schemas.wording import MOST_EXAMPLES

_TEXTS_SHOWN = 10
_JOINT = "\n"
"""No tidied name holds one."""


class Keywords:
    """Finds components in free text by their keywords.

    A keyword matches at the start of a word, or with a leading * anywhere. Of two that overlap, the longer wins.
    """

    def __init__(self, source: Source, known: pl.Series) -> None:
        self._spelt = spellings(known)
        self._renaming = Renaming(source.renamed.items())
        self._phrases = Phrases(source.keywords)
        self._names = {key(name): self.spell(name) for name in source.keywords}
        self._excluded = {
            key(component): re.compile("|".join(keyword_pattern(key(word)) for word in words))
            for component, words in source.exclude.items()
            if words
        }
        said = " ".join([*known, source.model_dump_json(include={"keywords", "exclude", "effect_words", "renamed"})])
        self._most_digits = max(map(len, re.findall(r"\d+", said)), default=0) if not re.search(r"\*\d", said) else None

    def spell(self, component: str) -> str:
        component = self._renaming(component)
        return self._spelt.get(key(component), identifier(component))

    def without_numbers(self, texts: pl.Series) -> pl.Series:
        """The texts with each number that no keyword can hold cut short, which leaves far fewer distinct ones."""
        kept = self._most_digits
        if kept is None or not texts.count():
            return texts
        return texts.str.replace_all(rf"([0-9]{{{kept}}})[0-9]+", "${1}0")

    def find(self, text: str) -> list[str]:
        return [mention.component for mention in self._matches(key(text))]

    def mentions(self, text: str, component: str) -> list[Mention]:
        """Where `text`, in lower case, has a keyword; and if none is of `component`, where it has that name or its last word."""
        found = self._matches(text)
        if any(mention.component == component for mention in found):
            return found
        names = (key(component), *re.findall(r"[^\W\d_]{3,}$", key(component)))
        pattern = "|".join(rf"\b{re.escape(name.removesuffix('s'))}(?:e?s)?\b" for name in names)
        return [Mention(component, *match.span()) for match in re.finditer(pattern, text)] + found

    def _matches(self, text: str) -> list[Mention]:
        """The keywords found in the text, less those that are excluded.

        An exclusion that holds the keyword hides only that place; any other rules out the whole text.
        """
        found = [own._replace(component=key(own.component)) for own in self._phrases.find(text)]
        for component in self._excluded.keys() & {mention.component for mention in found}:
            own = [mention for mention in found if mention.component == component]
            for match in self._excluded[component].finditer(text):
                hidden = [mention for mention in own if mention.start < match.end() and match.start() < mention.end]
                found = [mention for mention in found if mention not in (hidden or own)]
        named = (own._replace(component=self._names[own.component]) for own in found)
        return [mention for mention in named if mention.component != OTHER_WORK]


def read_components(
    reader: CellReader, layout: Layout, keywords: Keywords, texts: pl.Series, kinds: pl.Series
) -> pl.DataFrame:
    """For each row, the `component` list, null if there is none, and whether it was sought `by_keywords`."""
    source = layout.source

    def joined(names: list[str]) -> str:
        return _JOINT.join(dict.fromkeys(keywords.spell(name) for name in names if tidy(name)))

    named = reader.parse(
        layout.columns["component"],
        pl.String,
        lambda cell: joined(cell.split(source.split) if source.split else [cell]),
    )
    description = layout.columns["description"] if source.keywords else None
    found = reader.parse(description, pl.String, lambda cell: joined(keywords.find(cell)), texts)
    rest = pl.lit(joined([source.component or ""]) or None, pl.String)
    by_keywords = pl.col("named").is_null() & (description is not None)
    rows = pl.DataFrame({"named": named, "found": found, "kind": kinds}).with_columns(
        part=pl.coalesce("named", "found"), by_keywords=by_keywords
    )
    if source.services or source.service or layout.columns.get("routine"):
        rows = rows.hstack(read_services(reader, layout, keywords.spell))
        kept = pl.when("replaces").then("part")
        with_service = pl.when(pl.col("service").is_not_null()).then(
            pl.concat_str("service", kept, separator=_JOINT, ignore_nulls=True)
        )
        general = pl.lit(joined([source.service or ""]) or None, pl.String)
        is_preventive = pl.col("kind") == "preventive"
        rows = rows.with_columns(
            part=pl.when(is_preventive).then(pl.coalesce(with_service, "part", general)).otherwise("part")
        )
    component = pl.coalesce("part", rest).str.split(_JOINT).list.unique(maintain_order=True)
    return rows.select(component=component, by_keywords="by_keywords")


def describe_keywords(rows: pl.DataFrame) -> list[Finding]:
    """Notes for the user on how the keywords matched.

    `rows` are the `component` and `description` of the rows that the keywords were tried on.
    """
    matched = Counter(dict(rows["component"].drop_nulls().explode().value_counts().sort("component").rows()))
    texts = Counter(
        dict(rows.filter(pl.col("component").is_null())["description"].value_counts().sort("description").rows())
    )
    text = f"keywords matched {list_codes(matched, MOST_EXAMPLES)}."
    notes = about([f"{name}: {rows}" for name, rows in matched.most_common()], "note", "keywords_matched", text)
    text = f"no keyword matched {texts.total():,} rows, such as {list_codes(texts, MOST_EXAMPLES)}."
    commonest = [f"{words}: {rows}" for words, rows in texts.most_common(_TEXTS_SHOWN)]
    return notes + about(commonest, "note", "no_keyword_matched", text, count=texts.total())
