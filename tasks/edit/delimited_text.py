"""A CSV file taken apart so that, put together again, it differs only in the cells that were set."""

import codecs
import re
from dataclasses import dataclass
from typing import Self

from taskplan.reading.formats.files import decode

_UNICODE = ("utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be")
_MARK = "\ufeff"


@dataclass
class Line:
    cells: list[str]
    """As written, with their quotes."""
    ending: str


@dataclass
class DelimitedText:
    lines: list[Line]
    delimiter: str
    encoding: str
    mark: str
    """The byte-order mark, if it has one."""
    tail: str
    """What old programs put after the last line."""
    was_ascii: bool

    @classmethod
    def of(cls, content: bytes, file: str, delimiter: str, code_page: str | None) -> Self:
        text, guessed = decode(content, file, code_page)
        encoding, mark = next(
            (encoding, mark)
            for encoding in (*_UNICODE, guessed or code_page or "utf-8")
            for mark in ("", _MARK)
            if (mark + text).encode(encoding, "replace") == content or (encoding not in _UNICODE and not mark)
        )
        body, split = text.rstrip("\x00\x1a"), re.escape(delimiter)
        cell = re.compile(rf'( *"(?:[^"]|"")*+"[^{split}\r\n]*|[^{split}\r\n]*)({split}|\r\n|\r|\n|\Z)')
        lines, cells = [], []
        for written, ending in cell.findall(body):
            cells.append(written)
            if ending != delimiter:
                lines.append(Line(cells, ending))
                cells = []
        if lines[-1] == Line([""], ""):
            lines.pop()
        return cls(lines, delimiter, encoding, mark, text[len(body) :], content.isascii() and encoding == "utf-8")

    def set(self, line: Line, place: int, text: str) -> None:
        line.cells += [""] * (place + 1 - len(line.cells))
        needs_quotes = line.cells[place].startswith('"') or self.delimiter in text or '"' in text
        line.cells[place] = '"' + text.replace('"', '""') + '"' if needs_quotes else text

    def can_hold(self, text: str) -> bool:
        return text.encode(self.encoding, "replace").decode(self.encoding) == text

    def content(self) -> bytes:
        usual = self.lines[0].ending or "\n"
        text = "".join(
            self.delimiter.join(line.cells) + (line.ending or usual * (line is not self.lines[-1]))
            for line in self.lines
        )
        # Without the mark, a spreadsheet misreads a file's first letters beyond ASCII.
        first_mark = codecs.BOM_UTF8 * (self.was_ascii and not text.isascii())
        return first_mark + (self.mark + text + self.tail).encode(self.encoding)
