"""Matching headers and identifiers whatever their letter case and spacing."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

TYPED = "\ue000"
"""Leads a cell that a workbook or Parquet file held as a number, so that its point is never a thousands mark."""

_INVISIBLE = dict.fromkeys([*map(ord, TYPED + "\ufeff\u200b\u200e\u200f\u2060\x7f\x9b"), *range(9), *range(14, 28)])
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_PLAIN = _INVISIBLE | _FULL_WIDTH
_WHOLE_FLOAT = re.compile(r"(\d+)\.0")


def tidy(cell: str) -> str:
    return " ".join(unicodedata.normalize("NFC", cell).translate(_PLAIN).split())


def identifier(cell: str) -> str:
    """A cell as an identifier: `007` stays as it is, and a spreadsheet's `7.0` is `7`."""
    text = tidy(cell)
    whole = _WHOLE_FLOAT.fullmatch(text)
    return whole[1] if whole else text


def key(name: str) -> str:
    """An identifier in the form by which its spellings are compared."""
    return identifier(name).casefold()


def header_key(header: str) -> str:
    return re.sub(r"[\W_]+", "", tidy(header).casefold())


def spellings(names: Iterable[str]) -> dict[str, str]:
    """The first spelling of each name, by its key."""
    found: dict[str, str] = {}
    for name in names:
        found.setdefault(key(name), name)
    return found


def nearest(name: str, known: Iterable[str]) -> str | None:
    by_key, wanted = spellings(known), key(name)
    unpadded = [known_key for known_key in by_key if known_key.lstrip("0") == wanted.lstrip("0")]
    # Of two numbers, one is no likelier a misspelling of the other than of any third.
    close = unpadded or ([] if wanted.isdigit() else difflib.get_close_matches(wanted, by_key, 1, 0.75))
    return by_key[close[0]] if close else None


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence to put before the general fix, or nothing."""
    match = nearest(name, known)
    return f"Did you mean {match!r}? " if match else ""


def shown(cell: str) -> str:
    """A cell as quoted in a message."""
    text = tidy(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


@lru_cache(maxsize=100_000)
def folded(text: str) -> str:
    """Lower case without accents, with words split at punctuation and at camelCase."""
    words = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", tidy(text))
    plain = "".join(sign for sign in unicodedata.normalize("NFKD", words) if not unicodedata.combining(sign))
    return " ".join(re.findall(r"[^\W_]+|[#$€£]", plain.casefold().replace("ł", "l").replace("ø", "o")))


def any_of(patterns: str) -> re.Pattern[str]:
    """Patterns are split at spaces. Each starts a word, or with a leading * lies anywhere; `!` ends a word, `_` is a space."""
    parts = (part[1:] if part.startswith("*") else rf"\b{part}" for part in patterns.split())
    return re.compile("|".join(parts).replace("_", " ?").replace("!", r"\b"))


class Renaming:
    """Gives the name that a component goes by, from pairs of an old name and a new one."""

    def __init__(self, pairs: Iterable[tuple[str, str]]) -> None:
        self._names = {key(old): identifier(new) for old, new in pairs}

    def __call__(self, name: str) -> str:
        return self._names.get(key(name), name)
