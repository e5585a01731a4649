"""What an export's kinds, statuses and words of work mean."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

from taskplan.drafting import vocabulary as words
from taskplan.drafting.columns.behaviour import leanings, likely_statuses, plain_status
from taskplan.drafting.columns.choice import flag_kind
from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.earlier_draft import Entry
from taskplan.drafting.sources.exports import Export, title_of
from taskplan.drafting.texts.spellings import shortest
from taskplan.reading.columns.known_systems import ALL_CORRECTIVE, known_status
from taskplan.reading.names import folded, header_key, key, shown
from taskplan.reading.records.phrases import Phrases
from taskplan.reading.text.words import Lexicon
from taskplan.schemas.wording import counted

KINDS = ("corrective", "preventive", "ignore")
_STATUSES = ("done", "open", "cancelled")
_MOST_QUESTIONS = 8


def settle_codes(export: Export, others: list[Export], dialogue: Dialogue) -> None:
    """Add the meanings to the export's entry."""
    if "kind" in export.columns:
        _explain_kinds(export, dialogue)
    if not all(export.values("kind")):
        _kind_without_code(export, others, dialogue)
    if "status" in export.columns:
        _explain_statuses(export, dialogue)
    _add_effect_words(export)


def kinds_of_rows(export: Export) -> list[str | None]:
    """Each row's kind as the entry has it, or None where the work was not done."""
    entry, phrases = export.entry, Phrases(export.entry.get("kind_words", {}))
    rows = zip(export.values("kind"), export.values("description"), export.values("status"), strict=True)
    return [
        (entry.get("kinds", {}).get(code) or phrases.first(text) or entry.get("kind"))
        if _status(status, entry) == "done"
        else None
        for code, text, status in rows
    ]


def _explain_kinds(export: Export, dialogue: Dialogue) -> None:
    column = export.columns["kind"]
    meaning_of_yes, shown_kinds = flag_kind(column), leanings(column, export)
    kinds, unclear = dict[str, str](), dict[str, str]()
    counts = Counter(filter(None, column.values))
    worded = {code: words.kind_of_code(code) for code in counts}
    for code, rows in counts.most_common():
        if meaning_of_yes:
            opposite = "corrective" if meaning_of_yes == "preventive" else "preventive"
            kinds[code] = meaning_of_yes if words.YES.match(folded(code)) else opposite
        elif kind := worded[code]:
            is_plain = kind != "ignore" and (words.names_a_kind(code) or " " not in folded(code))
            (kinds if is_plain or not export.is_large_share(rows) else unclear)[code] = kind
        elif words.kind_denied(code) == "corrective":  # Beside a code for preventive work, it is neither.
            unclear[code] = "ignore" if "preventive" in worded.values() else "preventive"
        else:
            unclear[code] = shown_kinds.get(code) or _usual_kind(code)
    export.entry["kinds"] = kinds | _confirm(export, "kind", "kinds", unclear, KINDS, dialogue)
    if meaning_of_yes and not all(column.values) and len(kinds) == 1:  # A tick, or nothing.
        export.entry["kind"] = next(kind for kind in KINDS if kind not in kinds.values())


def _usual_kind(code: str) -> str:
    """SAP's PM02 and PM03 are planned as delivered, and so are most codes that start as "preventive" or "Wartung" do."""
    return "preventive" if re.match("pm0[23]|(?!pm)[pwv]", key(code)) else "corrective"


def _confirm(
    export: Export, role: str, setting: str, guesses: dict[str, str], choices: Sequence[str], dialogue: Dialogue
) -> dict[str, str]:
    """The meanings of unclear codes. The user is asked about the commonest, and the rest are one doubt."""
    column, meanings, unanswered = export.columns[role], {}, {}
    texts = Counter(zip(column.values, export.values("description"), strict=True)).most_common()
    for number, (code, guess) in enumerate(guesses.items()):
        if export.corrections.has(setting, code):
            continue
        example = next((f", such as {shown(text)}" for (own, text), _ in texts if own == code and text), "")
        rows = counted(column.values.count(code), "row")
        question = f"What is {column.header} {shown(code)} ({rows}{example})?"
        answer = dialogue.choose(question, choices, guess) if number < _MOST_QUESTIONS else None
        meanings[code] = answer or guess
        if not answer:
            export.unsure.add((setting, code))
            unanswered[code] = f"{shown(code)} ({rows}) is {'ignored' if guess == 'ignore' else guess}"
    if unanswered:
        text = f"check `{setting}` for {column.header}: {', '.join(unanswered.values())}."
        export.doubt(setting, text, dialogue, sum(code in unanswered for code in column.values))
    return meanings


def _kind_without_code(export: Export, others: list[Export], dialogue: Dialogue) -> None:
    if "kind" in export.entry:
        return
    stated = None if "kind" in export.columns else _kind_of_title(export)
    if stated:
        export.entry["kind"] = stated
        dialogue.guesses.append(f"{export.place}: every row is {stated}, going by its name or headers.")
        return
    beside = {_kind_of_title(other) for other in others if other is not export and "kind" not in export.columns}
    guess = "preventive" if "corrective" in beside else "corrective"
    found = _kind_words(export.values("description"), only_plain="preventive" in beside)
    if "preventive" in found or guess == "preventive":
        export.entry["kind_words"] = found
    phrases = Phrases(export.corrections.over(export.entry).get("kind_words", {}))
    open_texts = [
        text for code, text in zip(export.values("kind"), export.values("description"), strict=True) if not code
    ]
    rest = Counter(text for text in open_texts if not phrases.first(text))
    examples = ", ".join(shown(text) for text, _ in rest.most_common(2) if text)
    unknown = f"nothing gives the kind of {rest.total():,} rows{', such as ' * bool(examples)}{examples}."
    is_settled = not rest or export.corrections.has("kind")
    answer = guess if is_settled else dialogue.choose(f"{export.place}: {unknown}", KINDS[:2], guess)
    export.entry["kind"] = answer or guess
    if worded := len(open_texts) - rest.total():
        dialogue.guesses.append(
            f"{export.place}: {worded:,} rows have no kind, and get it from their words (`kind_words`)."
        )
    if not answer:
        export.doubt("kind", f"{unknown} They are {guess}.", dialogue, rest.total())


def _kind_words(descriptions: list[str], *, only_plain: bool) -> dict[str, list[str]]:
    """The words that show each kind. Cleaning and checking are not plain: they are as often part of a repair."""
    texts = [folded(text) for text in set(descriptions)]
    repairs = [text for text in texts if words.REPLACED.search(text) or words.FAULT.search(text)]
    in_all, in_repairs = (Counter(word for text in own for word in text.split()) for own in (texts, repairs))
    as_first = Counter(text.partition(" ")[0] for text in texts)
    found: dict[str, list[str]] = {"preventive": [], "corrective": []}
    for word in _words(descriptions):
        plain, kind = folded(word), words.kind_shown(word)
        is_plain = kind == "corrective" or words.PLANNED.search(plain) or words.PERIOD.search(plain)
        is_afterthought = plain.endswith("ed") and 2 * as_first[plain] < in_all[plain]
        if kind and (is_plain or not (only_plain or is_afterthought or 2 * in_repairs[plain] >= in_all[plain])):
            found[kind].append(word)
    return {kind: shortest(own) for kind, own in found.items() if own}


def _kind_of_title(export: Export) -> str | None:
    """The kind that a file's name, its headers or its order numbers show. "PM-1" may only name the system."""
    orders = export.columns.get("work_order")
    is_numbered_so = orders and orders.share(lambda cell: re.match(r"(?i)cm[\W_\d]", cell)) == 1
    headers = {header_key(column.header) for column in export.profiles}
    is_failure_log = is_numbered_so or headers & {"failure", *map(header_key, ALL_CORRECTIVE)}
    return words.kind_of_title(title_of(export.tables[0])) or ("corrective" if is_failure_log else None)


def _explain_statuses(export: Export, dialogue: Dialogue) -> None:
    column = export.columns["status"]
    likely = likely_statuses(column, export)
    codes = [code for code, _ in Counter(filter(None, column.values)).most_common() if not known_status(code)]
    plain = {code: status for code in codes if (status := plain_status(code, column))}
    unclear = {code: likely.get(code, "open") for code in codes if code not in plain}
    export.entry["statuses"] = plain | _confirm(export, "status", "statuses", unclear, _STATUSES, dialogue)
    meant = export.corrections.over(export.entry)
    still_open = sum(rows for code, rows in column.counts.items() if _status(code, meant) == "open")
    if 2 * still_open > len(column.values):
        text = f"{still_open:,} of {len(column.values):,} orders are open, so it looks like a list of open orders"
        export.doubt("open_orders", f"{text} and not the whole history. Export the closed ones too.", dialogue)


def _status(code: str, entry: Entry) -> str:
    return entry.get("statuses", {}).get(code) or known_status(code) or "done"


def _add_effect_words(export: Export) -> None:
    """The words of work in its texts that the English vocabulary lacks."""
    english, found = Lexicon({}), dict[str, list[str]]()
    signs = (
        ("replaced", words.REPLACED),
        ("repaired", words.REPAIRED),
        ("inspected", words.CHECK),
        ("repaired", words.CARE),
    )
    used = _words(export.values("description"))
    if sum(english.role_of(word) in ("replaced", "repaired", "inspected") for word in used) < 3 or any(
        words.REPLACED.search(folded(word)) and not re.match("repl|renew|chang|overh|swap", word) for word in used
    ):
        for word in (word for word in used if english.role_of(word) == "noun"):
            if effect := next((effect for effect, sign in signs if sign.search(folded(word))), None):
                found.setdefault(effect, []).append(word)
    export.entry["effect_words"] = found


def _words(texts: Iterable[str]) -> list[str]:
    return sorted({word for text in set(texts) for word in re.findall(r"[^\W\d_]{2,}", key(text))})
