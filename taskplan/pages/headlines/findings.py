"""A run's findings on a page: those to act on first, and the notes folded away."""

import re
from collections.abc import Sequence

from taskplan.pages.headlines.places import place_to_fix
from taskplan.pages.kit.blocks import Link, Notice, NoticeLevel, Notices
from taskplan.pages.kit.view import View
from taskplan.schemas.findings import LEVELS, SEPARATOR, Finding, Level
from taskplan.schemas.wording import MOST_EXAMPLES, counted

_MOST_OPEN = 5
"""Beyond these, only what must be acted on stays in sight."""
_MOST_NAMES = 300
"""Of one subject. findings.csv has them all."""
_STYLES: dict[Level, NoticeLevel] = {"act": "problem", "check": "warning", "note": "fine"}
_PAGES = {
    "rows_rejected": ("Pipeline", "/pipeline"),
    "more_failures_than_forecast": ("Costs", "/costs"),
    "figure_contradicted": ("Costs", "/costs"),
    "early_failures": ("Reliability", "/reliability"),
    "bad_actors": ("Reliability", "/reliability"),
}
"""The page that says more, by code."""
_BESIDE_A_LINK = {
    r"its \[\[sources\]\] entry if need be, .*": "it if need be.",
    r", and clear [^.]*`assumed`[^.]*": "",
    r"\b(late|pending|load)\.csv": "the site's page",
    r"\bsavings\.csv": "the review",
    r"\brejected\.csv": "the Pipeline page",
    r"(?<![\w/])(jobs|tasks|machines|crews|calendar)\.csv": r"\1",
    r"\bhistory/|`": "",
}
"""Who has a link to the place need not hear of files."""


def findings_block(view: View, title: str, findings: Sequence[Finding], news: Sequence[Notice] = ()) -> Notices:
    """`findings` are ranked. `news` is what has happened since the run was published."""
    act, check, notes = ([_notice(view, one) for one in findings if one.level == level] for level in LEVELS)
    room = max(_MOST_OPEN - len(act), 0)
    notices = sorted([*news, *act, *check[:room]], key=lambda notice: notice.level != "problem")
    folded = {f"{len(check[room:]):,} more to check": check[room:], counted(len(notes), "note"): notes}
    return Notices(title, notices=notices, folded={label: own for label, own in folded.items() if own})


def _notice(view: View, finding: Finding) -> Notice:
    names = finding.names if len(finding.names) > MOST_EXAMPLES else []
    listed = SEPARATOR.join(names[:_MOST_NAMES]) + "; the rest are in findings.csv" * (len(names) > _MOST_NAMES)
    text, link = str(finding), place_to_fix(view, finding) or _link(view, finding)
    if link and link.href:
        for files, words in _BESIDE_A_LINK.items():
            text = re.sub(files, words, text)
    return Notice(_STYLES[finding.level], text, link, listed)


def _link(view: View, finding: Finding) -> Link | None:
    if page := _PAGES.get(finding.code):
        return Link(page[0], view.link(page[1]))
    if "savings.csv" in finding.fix:
        return Link("Review", view.link("/review"))
    site = next((site for site in view.run.summary.sites if finding.text.startswith(f"{site.site}: ")), None)
    return Link("Site", view.link(f"/site/{site.file_name}")) if site else None
