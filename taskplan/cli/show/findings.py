"""How a command that publishes nothing ends: its first findings, and where the rest is."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from taskplan.cli.terminal import ending_with, show_findings
from taskplan.schemas.findings import LEVELS, Finding
from taskplan.schemas.wording import counted
from taskplan.store.published.findings import read_findings
from taskplan.store.published.runs import FINDINGS_REPORT


def count_findings(findings: Sequence[Finding]) -> str:
    """Such as "1 to act on, 4 to check, 2 notes"."""
    act, check, notes = (sum(finding.level == level for finding in findings) for level in LEVELS)
    counts = {f"{act:,} to act on": act, f"{check:,} to check": check, counted(notes, "note"): notes}
    return ", ".join(words for words, count in counts.items() if count)


@contextmanager
def ending_with_findings(workspace: Path, *lines: str) -> Iterator[None]:
    findings = read_findings(report := workspace / FINDINGS_REPORT)
    with ending_with(*lines, *[f"All findings ({count_findings(findings)}): {report}"] * bool(findings)):
        yield
        show_findings(findings)
