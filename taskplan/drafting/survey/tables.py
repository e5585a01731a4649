"""Each table's columns and codes, beside their values."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import Any

from taskplan.drafting.sources.entries import is_in_minutes
from taskplan.drafting.sources.exports import Export, Exports
from taskplan.reading.columns.known_systems import known_status
from taskplan.schemas.formats.survey import Code, CodeSetting, SurveyedTable

_SAMPLES = 3
_MOST_CODES = 60
"""A column with more is no column of codes."""


def survey_tables(exports: Exports) -> list[SurveyedTable]:
    uses: dict[Any, list[Export]] = {
        "work orders": exports.history,
        "not read": exports.left_out,
        "meter readings": exports.meters,
        "asset list": exports.assets,
        "schedule": exports.schedules,
    }
    return [
        SurveyedTable(
            place=export.place,
            files=list(dict.fromkeys(table.file for table in export.tables)),
            sheet=export.tables[0].grid.sheet if export.tables[0].file in exports.several_sheets else None,
            use=use,
            rows=len(export.profiles[0].cells),
            samples={own.header: [cell for cell, _ in own.counts.most_common(_SAMPLES)] for own in export.profiles},
            columns=_columns(export),
            doubts=_doubts(export) if use != "asset list" else {},
            date_order=export.entry.get("date_order"),
            codes=[*_codes(export, "kind", "kinds"), *_codes(export, "status", "statuses")] if export.entry else [],
        )
        for use, own_exports in uses.items()
        for export in own_exports
    ]


def _columns(export: Export) -> dict[str, list[str]]:
    columns = {role: [own.header] for role, own in export.columns.items()}
    if labour := export.columns.get("labour"):
        columns["labour_minutes" if is_in_minutes(labour) else "labour_hours"] = columns.pop("labour")
    if export.costs:
        columns["cost"] = [own.header for own in export.costs]
    if written := export.entry.get("columns"):
        columns = {role: own for role, own in columns.items() if not role.startswith("labour")}
        columns |= {role: [own] if isinstance(own, str) else list(own) for role, own in written.items()}
    return columns


def _doubts(export: Export) -> dict[str, str]:
    doubts = {
        topic.removesuffix("_column"): text
        for topic, text in export.entry.get("doubts", {}).items()
        if topic.startswith("labour")
    } | {
        role: f"It may be {' or '.join(repr(own.header) for own in rivals)}."
        for role, rivals in export.passed_over.items()
        if rivals and not export.is_dismissed(f"{role}_column")
    }
    found = export.columns.keys() | ({"date"} if "day" in export.columns else set())
    return {role: "None was found." for role in ("date", "machine") if role not in found} | doubts


def _codes(export: Export, role: str, setting: CodeSetting) -> Iterator[Code]:
    texts: dict[str, Counter[str]] = defaultdict(Counter)
    for code, text in zip(export.values(role), export.values("description"), strict=True):
        texts[code][text] += 1
    for code in sorted(texts, key=lambda own: -texts[own].total())[:_MOST_CODES]:
        if code:
            meaning = export.entry.get(setting, {}).get(code) or (role == "status" and known_status(code))
            is_doubtful = (setting, code) in export.unsure and not export.is_dismissed(setting)
        else:
            meaning, is_doubtful = export.entry.get(role), role in export.entry.get("doubts", ())
        if meaning:
            examples = [text for text, _ in texts[code].most_common(_SAMPLES) if text]
            rows = texts[code].total()
            yield Code(
                setting=setting, code=code, rows=rows, examples=examples, meaning=meaning, is_doubtful=is_doubtful
            )
