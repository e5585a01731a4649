"""Drafting a workspace from exports, step by step."""

import json
import math
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.edits.tasks import keep_recorded_costs, set_aside
from taskplan.drafting.sources.codes import settle_codes
from taskplan.drafting.sources.comments import with_comments
from taskplan.drafting.sources.earlier_draft import AS_DRAFTED_FILE, DOWNTIME_COLUMNS, Earlier, read_earlier
from taskplan.drafting.sources.entries import settle_columns
from taskplan.drafting.sources.exports import Exports, name_files, open_exports
from taskplan.drafting.sources.periods import doubt_period, end_long_ago, settle_dates, start_of_log
from taskplan.drafting.starter import require_room
from taskplan.drafting.survey.stored import read_survey, save_survey, sources_version, tables_version
from taskplan.drafting.survey.tables import survey_tables
from taskplan.drafting.survey.work import survey_totals, survey_work
from taskplan.drafting.tables.calendar import CREW, draft_calendar
from taskplan.drafting.tables.machines import list_machines
from taskplan.drafting.tables.meters import give_meters, name_meter
from taskplan.drafting.tables.own_rows import SCHEMAS, OwnRows, read_own_rows
from taskplan.drafting.tables.writing import (
    all_settings,
    keep_copies,
    notes_text,
    rewrite_files,
    settings_text,
    table_text,
    write_files,
)
from taskplan.drafting.work.figures import RATE_QUESTION, Prices, ask_prices
from taskplan.drafting.work.naming import confirm_components, settle_components
from taskplan.drafting.work.records import mark_covered, read_work, report_coverage
from taskplan.drafting.work.schedules import apply_schedules, read_schedules
from taskplan.drafting.work.sides import settle_sides
from taskplan.drafting.work.tasks import draft_tasks
from taskplan.models.history.work import OTHER_WORK
from taskplan.reading.inputs import read_inputs
from taskplan.reading.workspace.mappings import SETTINGS_FILE
from taskplan.schemas.config.settings import Settings
from taskplan.schemas.formats.survey import Survey
from taskplan.schemas.problems import InputError, Problem, TaskplanError


@dataclass(frozen=True)
class Draft:
    """What was found in the exports, and what had to be guessed."""

    findings: tuple[str, ...]
    guesses: tuple[str, ...]
    """Those that decide how the log is read come first."""
    tasks: tuple[dict[str, Any], ...]
    """The rows of `tasks.csv`, each with its count of `records`."""
    problems: tuple[Problem, ...]
    """What would still stop a run."""
    ended_on: date | None
    """The day of the last record, if that is long ago."""
    kept_in: Path | None = None
    """After a redraft, the folder that has the files as they were."""


def draft_workspace(workspace: Path, files: list[Path], today: date, ask: Callable[[str], str] | None = None) -> Draft:
    """Nothing is written until all is drafted, and no file is ever overwritten."""
    require_room(workspace, {"machines", "tasks", "crews", "calendar", "taskplan"})
    exports = Exports(name_files(files))
    texts, draft, survey = _draft(workspace, exports, Earlier(), today, ask)
    write_files(workspace, texts, exports)
    return _checked(workspace, draft, survey, today)


def redraft_workspace(
    workspace: Path, today: date, ask: Callable[[str], str] | None = None, *, keep_copy: bool = True
) -> Draft:
    """Draft again from the workspace's own exports, keeping all that the user has changed.

    If it fails, its survey still has the tables as far as they were read, so that their columns can be put right.
    """
    versions = sources_version(workspace), tables_version(workspace)
    earlier = read_earlier(workspace)
    exports = Exports(earlier.files)
    try:
        texts, draft, survey = _draft(workspace, exports, earlier, today, ask)
    except TaskplanError as error:
        problems = list(map(str, error.problems)) if isinstance(error, InputError) else str(error).splitlines()[-1:]
        save_survey(workspace, Survey(problems=problems, tables=survey_tables(exports)))
        raise
    if versions != (sources_version(workspace), tables_version(workspace)):
        raise TaskplanError("A file was changed while the draft was being made, so nothing was written. Draft again.")
    kept_in = keep_copies(workspace, texts) if keep_copy else None
    rewrite_files(workspace, texts, exports)
    return _checked(workspace, replace(draft, kept_in=kept_in), survey, today)


def _checked(workspace: Path, draft: Draft, survey: Survey, today: date) -> Draft:
    problems = tuple(read_inputs(workspace, today).problems)
    save_survey(workspace, survey.model_copy(update={"problems": list(map(str, problems))}))
    return replace(draft, problems=problems)


def _draft(
    workspace: Path, exports: Exports, earlier: Earlier, today: date, ask: Callable[[str], str] | None
) -> tuple[dict[str, str], Draft, Survey]:
    """The text of each file to write, and what was found."""
    dialogue = Dialogue(ask, answers=dict(earlier.as_drafted.get("answers", {})))
    own = {name: read_own_rows(workspace, name, earlier) for name in SCHEMAS}
    renaming = earlier.renaming
    first_names = {item.name: item.merged[0] for item in read_survey(workspace).work if item.name not in item.merged}
    own["tasks"], left = set_aside(own["tasks"], earlier, first_names)
    if isinstance(rate := own["crews"].entered("cost_per_hour"), int | float):
        dialogue.answers[RATE_QUESTION] = rate
    open_exports(exports, earlier, dialogue)
    logs = [*exports.history, *exports.meters]
    for export in logs:
        settle_columns(export, dialogue)
        name_meter(export)
    for export in exports.history:
        settle_codes(export, exports.history, dialogue)
    exports.keep_corrections()
    machines = own["machines"].over(list_machines(exports, dialogue))
    labels = {
        word
        for row in machines
        for name in ("machine", "site")
        for word in re.findall(r"[^\W\d_]+", row[name].casefold())
    }
    candidates = settle_components(exports.history, labels)
    scheduled = read_schedules(exports, machines, dialogue)
    exports.keep_corrections()
    unrenamed = [replace(log, entry=log.entry | {"renamed": None}) for log in logs]
    proposed = read_work(unrenamed, machines, today, Dialogue())[0]
    if proposed.is_empty():
        raise _nothing_to_plan("No row is work that was done, with a machine and a past date.", dialogue)
    services = {name: words for log in exports.history for name, words in log.entry.get("services", {}).items()}
    found = confirm_components(exports.history, candidates, {task.component for task in scheduled}, proposed, dialogue)
    names = found.renamed(renaming)
    scheduled = [task._replace(component=renaming(task.component)) for task in scheduled]
    scheduled = [task for task in scheduled if task.component != OTHER_WORK]
    settle_sides(exports.history, proposed, renaming, dialogue)
    exports.keep_corrections()
    work, open_orders, readings, rejected_share = read_work(logs, machines, today, dialogue)
    doubt_period(work, exports.history, dialogue)
    settings = settle_dates(work, machines, dialogue) | _allow_rejects(rejected_share, dialogue)
    work = work.filter(work["date"] >= start_of_log(work))
    machines = own["machines"].over(machines)
    prices = ask_prices(work, names.parts, dialogue)
    meters = sorted(readings["meter"].drop_nulls().unique())

    def tasks_at(prices: Prices) -> list[dict[str, Any]]:
        tasks = draft_tasks(work, open_orders, machines, names, prices)
        apply_schedules(tasks, scheduled, {row["model"] for row in machines}, meters, prices)
        return tasks

    tasks = keep_recorded_costs(tasks_at, own["tasks"], prices)
    crew = {
        "crew": CREW,
        "cost_per_hour": f"{prices.labour(60):.10g}",
        "assumed": "cost_per_hour" * (prices.cost_per_hour is None),
    }
    calendar = draft_calendar(work, machines, tasks, dialogue)
    give_meters(tasks, work, readings, machines, dialogue)
    ended_on = end_long_ago(work, today, dialogue)
    exports.keep_corrections()
    drafted = {"machines": own["machines"].undone(machines), "tasks": tasks, "crews": [crew], "calendar": calendar}
    tables = {name: machines if name == "machines" else own[name].over(rows) for name, rows in drafted.items()}
    work = mark_covered(work, machines, tables["tasks"])
    covered = report_coverage(work, dialogue)
    texts = _table_texts(tables, own, dialogue)
    settings, uncorrected = all_settings(settings, exports, earlier)
    notes, entries = notes_text(dialogue), settings_text(settings)
    texts[SETTINGS_FILE] = with_comments(f"{notes}\n{entries}", earlier.text, earlier.as_drafted.get("comments", ()))
    as_drafted = {
        "settings": uncorrected,
        "comments": [line for line in (notes + entries).splitlines() if line.startswith("#")],
        "tables": {name: table_text(SCHEMAS[name], rows, own[name].headers) for name, rows in drafted.items()},
        "answers": dialogue.answers,
        "set_aside": left,
        "downtime": work.drop_nulls("downtime_hours").select(*DOWNTIME_COLUMNS).to_dict(as_series=False),
    }
    texts[AS_DRAFTED_FILE] = json.dumps(as_drafted, default=str)
    shown_tasks = tuple({"records": 0} | task for task in tables["tasks"])
    draft = Draft(tuple(dialogue.findings), (*dialogue.doubts, *dialogue.guesses), shown_tasks, (), ended_on)
    routines = {
        name: services.get(name, [name]) for name in {*found.services, *names.services, *services} - found.parts
    }
    survey = Survey(
        doubts=dialogue.doubts,
        tables=survey_tables(exports),
        totals=survey_totals(work),
        covered=covered,
        work=survey_work(work, proposed, tables["tasks"], exports.history, routines, renaming),
        currency=settings.get("currency", ""),
        ended_on=ended_on,
    )
    return texts, draft, survey


def _table_texts(
    tables: dict[str, list[dict[str, Any]]], own: dict[str, OwnRows], dialogue: Dialogue
) -> dict[str, str]:
    if left_alone := [name for name in tables if own[name].is_left_alone]:
        dialogue.doubts.append(f"Not redrafted, since only a CSV file with our columns is: {', '.join(left_alone)}.")
    return {
        f"{name}.csv": table_text(SCHEMAS[name], rows, own[name].headers)
        for name, rows in tables.items()
        if name not in left_alone
    }


def _nothing_to_plan(reason: str, dialogue: Dialogue) -> TaskplanError:
    advice = "Check the columns, name a longer export, or run `taskplan init` without --from and fill in its tables."
    return TaskplanError("\n".join([*dialogue.findings, f"{reason} {advice}"]))


def _allow_rejects(share: float, dialogue: Dialogue) -> dict[str, Any]:
    if share <= Settings().max_rejected_share:
        return {}
    dialogue.doubts.append(
        f"{share:.0%} of the rows cannot be read, and the plan does without them (`max_rejected_share`). If they are work "
        "that was done, parts will seem to last too long: `taskplan check` lists them."
    )
    return {"max_rejected_share": min(math.ceil(share * 20 + 1) / 20, 1)}
