"""What the records must show before a name is taken for a part, or a text for a routine."""

import polars as pl

from taskplan.drafting import vocabulary as words
from taskplan.drafting.texts.components import ENGLISH, LEAST_RECORDS, is_known_part, names_thing
from taskplan.drafting.work.figures import RENEWS
from taskplan.drafting.work.intervals import find_rhythm, share_near
from taskplan.drafting.work.routines import log_period, series_by_machine
from taskplan.reading.names import folded, key

_LEAST_REPLACED_SHARE = 0.2
"""Any frequent word stands beside "replace" now and then."""
_LEAST_CLOCKWORK_GAPS = 6
_CLOCKWORK_WITHIN_SHARE, _LEAST_CLOCKWORK_SHARE = 0.15, 0.8
"""No part wears out as evenly as this."""


def names_part(name: str) -> bool:
    """Whether a cell of a component column names a part, and neither work, a verdict nor the whole machine."""
    return bool(name) and names_thing(name) and not words.shows_work(folded(name))


def is_replaced(name: str, records: pl.DataFrame, *, is_in_column: bool) -> bool:
    """Whether the records show that `name` is a part, and that it is replaced."""
    if is_in_column and not names_thing(name):
        return False
    is_throwaway = any(word.role == "piece" for word in ENGLISH.split(key(name))[-1:])
    unsaid = records.filter(pl.col("effect").is_null())["description"]
    if is_in_column and (is_throwaway or (names_part(name) and 2 * unsaid.null_count() > records.height)):
        # A log that lists parts, and says no more, lists their replacements.
        return not records.filter(RENEWS).is_empty()
    # All sorts of things are installed, and that replaces nothing.
    replaced = records.filter(
        ~pl.col("effect_basis").str.contains("install").fill_null(False), effect="replaced"
    ).height
    if is_throwaway or is_in_column:  # A hose that has burst is replaced, whether or not the text says so.
        replaced += sum(
            any(word.role == "failure" for word in ENGLISH.split(key(text))) for text in unsaid.drop_nulls()
        )
    is_known = is_in_column or is_known_part(key(name).split()[-1])
    return replaced >= max(LEAST_RECORDS, 0 if is_known else _LEAST_REPLACED_SHARE * records.height)


def texts_that_come_round(work: pl.DataFrame) -> list[str]:
    """The texts that tell of no fault, and recur on their machines at nearly equal gaps."""
    if work.is_empty():
        return []
    unnumbered = pl.col("description").str.to_lowercase().str.strip_chars_end("0123456789/.-# ")
    texts = work.drop_nulls("description").with_columns(text=unnumbered)
    frequent = texts.filter(pl.len().over("text") > _LEAST_CLOCKWORK_GAPS, pl.col("text") != "")
    log, found = log_period(work), []
    for (text,), records in sorted(frequent.partition_by("text", as_dict=True).items()):
        series = list(series_by_machine(records).values())
        gaps, rhythm = [gap for own in series for gap in own.recent_gaps(log)], find_rhythm(series, log)
        if not rhythm or len(gaps) < _LEAST_CLOCKWORK_GAPS or words.kind_shown(text) == "corrective":
            continue
        if share_near(gaps, rhythm.days, _CLOCKWORK_WITHIN_SHARE) >= _LEAST_CLOCKWORK_SHARE:
            found.append(key(text))
    return found
