"""Joining the plurals, abbreviations and misspellings of a word."""

from collections import Counter
from collections.abc import Collection, Iterator

from rapidfuzz import process
from rapidfuzz.distance import OSA

from taskplan.reading.names import folded

_IRREGULAR = {"teeth": "tooth", "knives": "knife", "feet": "foot"}
_LEAST_LETTERS_TO_MISSPELL = 5
_RARER_BY = 4
"""A misspelling is this many times rarer than its word."""
_WORDS_COMPARED = 300


def join_spellings(counts: Counter[str], whole_words: set[str]) -> dict[str, str]:
    """The usual spelling of each word. `whole_words` are known to be neither misspelt nor cut short."""
    usual: dict[str, str] = {}
    by_letters: dict[str, str] = {}
    for word, _ in counts.most_common():
        by_letters.setdefault(folded(word), word)
    totals: Counter[str] = Counter()
    for word, count in counts.items():
        usual[word] = next(
            (by_letters[one] for one in _singulars(folded(word)) if one in by_letters), by_letters[folded(word)]
        )
        totals[usual[word]] += count
    common = [word for word, _ in totals.most_common(_WORDS_COMPARED)]
    meant = {word: _meant(word, common, totals, whole_words) for word in totals if word not in whole_words}
    for _ in range(2):  # A misspelt abbreviation takes two steps.
        usual = {word: meant.get(own) or own for word, own in usual.items()}
    return usual


def shortest(keywords: Collection[str]) -> list[str]:
    """A keyword matches the start of a word, so "leak" makes "leaking" needless."""
    return sorted(word for word in keywords if not any(word != other and word.startswith(other) for other in keywords))


def _singulars(word: str) -> Iterator[str]:
    if word in _IRREGULAR:
        yield _IRREGULAR[word]
    for plural, singular in (("ies", "y"), ("s", ""), ("es", ""), ("en", ""), ("n", "")):
        if word.endswith(plural) and len(word) - len(plural) >= (3 if plural[-1] == "s" else 5):
            yield word.removesuffix(plural) + singular


def _may_be_misspelt(word: str, other: str) -> bool:
    """In a short word, one other letter usually makes another word, as with "filter" and "fitter"."""
    is_other_letter = len(word) == len(other) < 7 and sorted(word) != sorted(other) and word[:-2] != other[:-2]
    return word[0] == other[0] and len(other) >= _LEAST_LETTERS_TO_MISSPELL and not is_other_letter


def _meant(word: str, common: list[str], totals: Counter[str], whole_words: set[str]) -> str | None:
    # Two swapped letters in a known part's name are a slip, however short the name and however often it is made.
    swaps = (word[:at] + word[at + 1] + word[at] + word[at + 2 :] for at in range(1, len(word) - 1))
    if len(word) > 3 and (known := next((own for own in swaps if own in whole_words and own in totals), None)):
        return known
    if len(word) >= _LEAST_LETTERS_TO_MISSPELL:
        near = process.extract(word, common, scorer=OSA.distance, score_cutoff=1 + (len(word) > 8), limit=None)
        likelier = [
            other
            for other, *_ in near
            if _may_be_misspelt(word, other)
            and totals[other]
            > totals[word] * (1 if other in whole_words or sorted(other) == sorted(word) else _RARER_BY)
        ]
        if likelier:
            return max(likelier, key=lambda other: totals[other])
    if len(word) > 5:
        return None
    # "cyl" is cut short and "brg" has lost its vowels, but "air" in "aircon" or "track" in "trackpad" is a word.
    has_no_vowel = not set(folded(word)[1:]) & set("aeiou")
    for other in (other for other in common if len(other) >= len(word) + 2 and other[0] == word[0]):
        letters = iter(other)
        is_cut = other.startswith(word) and other[len(word) :].removesuffix("s") not in totals
        if is_cut and (has_no_vowel or (len(other) >= len(word) + 4 and totals[other] >= totals[word])):
            return other
        if has_no_vowel and other[-1] == word[-1] and all(letter in letters for letter in word):
            return other
    return None
