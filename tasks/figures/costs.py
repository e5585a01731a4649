"""Which assumed figures of tasks to ask for: those on which a decision waits, then by money at stake."""

from collections import defaultdict
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from taskplan.drafting.sources.earlier_draft import DOWNTIME_COLUMNS, read_earlier
from taskplan.drafting.work.figures import IS_FAILURE, Prices, part_figures
from taskplan.models.history.parts import COMPONENT, list_components
from taskplan.models.history.work import YEAR_DAYS
from taskplan.models.reliability.diagnostics.findings import describe_estimate
from taskplan.reading.inputs import read_inputs
from taskplan.schemas.problems import TaskplanError
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.tables.columns import empty
from taskplan.schemas.tables.inputs import ANY_MODEL, RECORDS, Fleet
from taskplan.schemas.tables.questions import Question, as_cell
from taskplan.schemas.tables.sheet import Edits
from taskplan.schemas.wording import examples, figure
from taskplan.store.published.runs import latest_run

Row = dict[str, Any]
MOST_QUESTIONS = 8
"""What a planner will answer in one sitting."""
_LEAST_SHARE = 0.01
"""Of all the money that rests on assumed figures. Less is not worth a question, unless a decision waits on it."""
_LOST_OUTPUT = "lost_output"
_WORDS = {
    "duration_minutes": "How many minutes of work is one job of “{}”?",
    "spare_cost": "What do the spares for one job of “{}” cost?",
    "failure_cost": "What does one failure of “{}” cost in all: part, labour and lost output?",
}


class _Topic(NamedTuple):
    """Rows that one answer serves: a model's parts for lost output, else a component's rows."""

    column: str
    name: str


def ask_costs(workspace: Path, tasks: pl.DataFrame, rate: float, as_of: date) -> list[Question]:
    """`tasks` are the rows of the file, with their numbers."""
    if tasks["assumed"].is_null().all() or (inputs := read_inputs(workspace, as_of)).fleet is None:
        return []
    fleet = inputs.fleet
    work = _with_downtime(workspace, _work([file.records for file in inputs.files], fleet, as_of))
    stakes, waiting = _stakes(workspace, tasks, work, rate), _waiting(workspace)
    by_component = {name: own for (name,), own in work.partition_by("component", as_dict=True).items()}

    @cache
    def lacks_only_lost_output(component: str) -> bool:
        return "failure_cost" not in part_figures(by_component[component], Prices(rate, None, 0))["assumed"]

    topics: dict[_Topic, list[Row]] = defaultdict(list)
    for row in tasks.drop_nulls(["model", "component"]).to_dicts():
        for column in (column for column in _WORDS if column in assumed_columns(row["assumed"])):
            name, component = f"{column} of {describe_estimate(row['model'], row['component'])}", row["component"]
            is_priced = column == "failure_cost" and component in by_component and lacks_only_lost_output(component)
            topic = _Topic(_LOST_OUTPUT, row["model"]) if is_priced else _Topic(column, component)
            topics[topic].append(row | {"stake": stakes.get(name, 0), "is_awaited": name in waiting})
    ranks = {
        topic: (any(row["is_awaited"] for row in rows), sum(row["stake"] for row in rows))
        for topic, rows in topics.items()
    }
    least = _LEAST_SHARE * sum(stake for _, stake in ranks.values())
    chosen = [topic for topic in sorted(ranks, key=ranks.__getitem__, reverse=True) if ranks[topic] > (False, least)]
    questions = []
    for topic in chosen[:MOST_QUESTIONS]:
        rows, (is_awaited, stake) = sorted(topics[topic], key=lambda row: -row["stake"]), ranks[topic]
        asked = _ask_loss(topic, rows, work, rate) if topic.column == _LOST_OUTPUT else _ask(topic, rows)
        why = f" About {figure(float(f'{stake:.2g}'))} a year rests on it." * (stake >= 1)
        questions.append(asked._replace(note=asked.note + why + " A decision waits on it." * is_awaited))
    return questions


def _ask(topic: _Topic, rows: list[Row]) -> Question:
    def cells(answer: float) -> Edits:
        return {(row["row"], topic.column): as_cell(answer) for row in rows}

    models = list(dict.fromkeys("every model" if row["model"] == ANY_MODEL else row["model"] for row in rows))
    text = _WORDS[topic.column].format(topic.name)
    values = sorted({row[topic.column] for row in rows} - {None})
    note = f"On {examples(models)}."
    if len(values) > 1:
        note += f" Now assumed to be from {figure(values[0])} to {figure(values[-1])}."
    return Question(":".join(topic), text, "tasks", cells, values[0] if len(values) == 1 else None, note=note)


def _ask_loss(topic: _Topic, rows: list[Row], work: pl.DataFrame, rate: float) -> Question:
    """The answer is turned into each part's costs as drafting would, had it been asked."""
    components, downtime = [row["component"] for row in rows], pl.col("downtime_hours")
    hours = work.filter(IS_FAILURE, downtime > 0, pl.col("component").is_in(components)).select(downtime.mean()).item()

    def cells(answer: float) -> Edits:
        prices = Prices(rate, answer, None, hours) if hours else Prices(rate, None, answer)
        return {
            (row["row"], column): as_cell(cost)
            for row in rows
            for column, cost in part_figures(work.filter(component=row["component"]), prices).items()
            if column in ("failure_cost", "repair_cost") and column in assumed_columns(row["assumed"])
        }

    machine = "a machine" if topic.name in (ANY_MODEL, "machine") else f"one {topic.name}"
    text = f"What does {'an hour’s standstill' if hours else 'a typical breakdown'} of {machine} cost in lost output?"
    note = f"It is added to the recorded cost of each failure of {examples(components)}."
    note += f" A breakdown lasts {hours or 0:,.1f} hours on average." * bool(hours)
    return Question(":".join(topic), text, "tasks", cells, note=note)


def _work(records: list[pl.DataFrame], fleet: Fleet, as_of: date) -> pl.DataFrame:
    """The records of work done, each with the `model` of its row of tasks. Of overlapping exports the last counts."""
    work = pl.concat(records or [empty(RECORDS)]).filter(~pl.col("is_copy"), pl.col("date") <= as_of, status="done")
    work = work.filter(pl.col("file") == pl.col("file").last().over(*COMPONENT, "date", "kind", "work_order"))
    models = list_components(fleet.machines, fleet.tasks).select(*COMPONENT, model="task_model")
    return work.join(models, on=COMPONENT, how="left")


def _with_downtime(workspace: Path, work: pl.DataFrame) -> pl.DataFrame:
    """Only drafting reads downtime, so it is that of the last draft."""
    (*job, hours), kept = DOWNTIME_COLUMNS, None
    with suppress(TaskplanError):
        kept = read_earlier(workspace).as_drafted.get("downtime")
    found = pl.DataFrame(kept, dict.fromkeys(job, pl.String) | {hours: pl.Float64})
    found = found.with_columns(pl.col("date").str.to_date("%F")).group_by(job).mean()
    return work.join(found, on=job, how="left")


def _stakes(workspace: Path, tasks: pl.DataFrame, work: pl.DataFrame, rate: float) -> dict[str, float]:
    """The money a year that rests on each figure, such as "spare_cost of belt": by the plan, or else by the log."""
    days = work.select((pl.col("date").max() - pl.col("date").min()).dt.total_days()).item()
    years = max((days or 0) / YEAR_DAYS, 1)
    counts = work.group_by("model", "component").agg(failures=IS_FAILURE.sum(), jobs=(~IS_FAILURE).sum())
    yearly = tasks.join(counts, on=["model", "component"]).select(
        "model",
        "component",
        duration_minutes=pl.col("jobs") * pl.col("duration_minutes") / 60 * rate / years,
        spare_cost=pl.col("jobs") * pl.col("spare_cost") / years,
        failure_cost=pl.col("failures") * pl.col("failure_cost") / years,
    )
    stakes = {
        f"{column} of {describe_estimate(row['model'], row['component'])}": row[column] or 0
        for row in yearly.to_dicts()
        for column in _WORDS
    }
    run = latest_run(workspace)
    return stakes | dict(run.table("sensitivity").select("input", "more_per_year").rows() if run else ())


def _waiting(workspace: Path) -> set[str]:
    """The figures without which the latest plan keeps today's practice."""
    run = latest_run(workspace)
    asked = run.table("savings").select("model", "component", "ask_for").drop_nulls().rows() if run else ()
    return {f"{column} of {describe_estimate(*names)}" for *names, columns in asked for column in columns.split(", ")}
