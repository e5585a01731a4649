"""What the benchmarks share."""

import resource
import sys
from collections.abc import Iterable, Sequence
from pathlib import Path

OUT = Path(__file__).parent / "out"


def markdown(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "".join(f"| {' | '.join(row)} |\n" for row in (headers, ["---"] * len(headers), *rows))


def save(name: str, text: str) -> None:
    OUT.mkdir(exist_ok=True)
    (OUT / f"{name}.md").write_text(text, encoding="utf-8")
    print(f"\n{text}\nSaved as benchmarks/out/{name}.md")


def peak_megabytes() -> float:
    """The most memory that this process has held."""
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
