"""Carrying the user's comments over to a redrafted `taskplan.toml`, each beside the setting that it was beside."""

import os
import tomllib
from collections.abc import Collection, Iterator
from itertools import takewhile
from typing import Any, NamedTuple


class _Statement(NamedTuple):
    """A table's header or a setting, with the blank lines and comments above it."""

    above: list[str]
    lines: list[str]
    keys: list[str]
    files: object = None
    """What its `[[sources]]` entry reads."""
    entry: int = 0


def with_comments(text: str, earlier: str, drafted: Collection[str]) -> str:
    """`text`, with the comments of `earlier` other than those that were `drafted`."""
    lines = earlier.split("\n")
    top = [*takewhile(lambda line: line.startswith("#") and line not in drafted, lines)]
    statements = [*_statements(text.removesuffix("\n").split("\n"))]
    for old in _statements(lines[len(top) :]):
        new = max(statements, key=lambda own: _likeness(own, old)) if old.lines else statements[-1]
        new.above.extend(line for line in map(str.strip, old.above) if line and line not in drafted)
        if not (comments := [*_comments_within(old.lines)]):
            continue
        if _parsed(new.lines) == _parsed(old.lines) and new.keys == old.keys and not any(_comments_within(new.lines)):
            new.lines[:] = old.lines
        elif new.keys == old.keys:
            new.lines[-1] += "  " + " ".join(comments)
        else:  # Its setting has gone, or is now part of another line.
            new.above.append(f"# {'.'.join(old.keys[-1:])}: {' '.join(own.lstrip('# ') for own in comments)}")
    return "\n".join([*top, *(line for own in statements for line in (*own.above, *own.lines))]) + "\n"


def _likeness(one: _Statement, other: _Statement) -> tuple[bool, bool, int]:
    shared = os.path.commonprefix([one.keys, other.keys])  # noqa: RUF071
    return one.files == other.files, one.entry == other.entry, len(shared)


def _parsed(lines: list[str]) -> dict[str, Any] | None:
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError:
        return None


def _statements(lines: list[str]) -> Iterator[_Statement]:
    """The last has no lines, only the comments that end the file."""
    sources = (_parsed(lines) or {}).get("sources", ())
    above, own, table, entry = list[str](), list[str](), list[str](), 0
    for line in lines:
        (own if own or _parsed([line]) != {} else above).append(line)
        if parsed := _parsed(own):
            if is_header := own[0].lstrip().startswith("["):
                table = _keys(parsed)
                entry += table == ["sources"]
            keys = table if is_header else table + _keys(parsed)[:1]
            source = sources[entry - 1] if entry and keys[0] == "sources" else None
            files = source and [source.get(name) for name in ("files", "sheet", "query")]
            yield _Statement(above, own, keys, files, entry * bool(source))
            above, own = [], []
    yield _Statement(above, [], [], "none")


def _keys(parsed: object) -> list[str]:
    return [key for name, own in parsed.items() for key in (name, *_keys(own))] if isinstance(parsed, dict) else []


def _comments_within(lines: list[str]) -> Iterator[str]:
    """A # starts a comment if the statement means the same without what follows it, as it would not in a text."""
    for number, line in enumerate(lines):
        for place in (place for place, sign in enumerate(line) if sign == "#"):
            if _parsed([*lines[:number], line[:place], *lines[number + 1 :]]) == _parsed(lines):
                yield line[place:]
                break
