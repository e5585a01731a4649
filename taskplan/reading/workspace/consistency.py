"""Checking the workspace's tables against each other, and giving each name one spelling throughout."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from taskplan.models.history.arrays import distinct
from taskplan.models.history.inclusions import all_included
from taskplan.models.history.parts import split_positions
from taskplan.models.history.services import IS_ROUTINE
from taskplan.models.planning.replanning.handover import former_names
from taskplan.reading.names import header_key, identifier, key, spellings, suggestion
from taskplan.schemas.problems import Problem
from taskplan.schemas.seasons import months_of
from taskplan.schemas.tables.inputs import ANY_MODEL

_POSITIONS = r"^[1-9][0-9]{0,2}$|[^|\s]\s*\|.*[^|\s]"


def machine_spellings(machines: pl.DataFrame) -> dict[str, str]:
    """Each machine's name, by the key of that name, of its former ones and of its name in the CMMS."""
    others = former_names(machines) | dict(machines.select("cmms_name", "machine").drop_nulls().rows())
    return {key(other): name for other, name in others.items()} | spellings(machines["machine"])


def respell(column: pl.Series, known: Iterable[str] | dict[str, str]) -> pl.Series:
    """Each name as the `known` ones spell it, where it is among them. They may be given by key."""
    by_key = known if isinstance(known, dict) else spellings(known)
    changed = {name: right for name in distinct(column) if (right := by_key.get(key(name), name)) != name}
    return column.replace(changed) if changed else column


@dataclass
class Tables:
    """The tables that could be read. A faulty cell is null, and has been reported already."""

    frames: dict[str, pl.DataFrame] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    warnings: list[Problem] = field(default_factory=list)

    def reconcile(self) -> None:
        for table, column in (
            ("machines", "site"),
            ("machines", "model"),
            ("machines", "line"),
            ("tasks", "component"),
            ("tasks", "meter"),
            ("crews", "crew"),
        ):
            self._refer(table, column, table)
        self._refer("tasks", "model", "machines", is_fatal=False)
        self._refer("crews", "site", "machines", is_fatal=False)
        self._refer("calendar", "site", "machines")
        self._refer("calendar", "crew", "crews")
        self._refer("pins", "machine", "machines")
        self._check_jobs()
        self._refer("pins", "component", "tasks")
        self._refer("pins", "crew", "crews")
        if "machines" in self.frames and self.frames["machines"].is_empty():
            self.problems.append(Problem(self.files["machines"], "it has no rows", "Add at least one."))
        self._check_machines()
        self._check_tasks()
        self._check_services()
        self._check_rates()
        self._check_stops()

    def _rows(self, table: str, condition: pl.Expr) -> list[dict[str, Any]]:
        return self.frames[table].filter(condition).to_dicts() if table in self.frames else []

    def _report(self, table: str, row: dict[str, Any], column: str, message: str, fix: str) -> None:
        self.problems.append(Problem(self.files[table], message, fix, row["row"], column))

    def _names(self, table: str, column: str) -> list[str]:
        return self.frames[table][column].drop_nulls().unique(maintain_order=True).to_list()

    def _refer(self, table: str, column: str, home: str, *, is_fatal: bool = True) -> None:
        """Spell a column as its `home` table does, and report each name that the home lacks, once."""
        if table not in self.frames or home not in self.frames:
            return
        known = self._names(home, column) + ([ANY_MODEL] if column == "model" else [])
        known += (
            self._names("jobs", column) if column == "component" and table != home and "jobs" in self.frames else []
        )
        frame = self.frames[table] = self.frames[table].with_columns(respell(self.frames[table][column], known))
        strangers = frame.filter(~pl.col(column).is_in(known)).group_by(column, maintain_order=True).agg("row")
        for name, rows in strangers.rows():
            others = f" (so in {len(rows) - 1} more rows)" if rows[1:] else ""
            message = f"{column} {name!r} is not in {self.files[home]}{others}"
            fix = suggestion(name, known) + ("Fix the name, or add it there." if is_fatal else "The row is not used.")
            (self.problems if is_fatal else self.warnings).append(
                Problem(self.files[table], message, fix, rows[0], column, f"unknown_{column}")
            )

    def _check_jobs(self) -> None:
        if not {"jobs", "machines", "tasks"} <= set(self.frames) or self.frames["jobs"].is_empty():
            return
        jobs = self.frames["jobs"]
        self.frames["jobs"] = jobs.with_columns(
            respell(jobs["machine"], machine_spellings(self.frames["machines"].drop_nulls("machine"))),
            respell(
                jobs["component"],
                spellings(self._names("jobs", "component")) | spellings(self._names("tasks", "component")),
            ),
        )
        self._refer("jobs", "machine", "machines")
        for row in self._rows("jobs", pl.col("machine").str.contains("|", literal=True)):
            self._report("jobs", row, "machine", "a job's machine cannot have | in its name", "Rename the machine.")
        is_respelt_twin = ~pl.struct("machine", "component").is_first_distinct()
        for row in self._rows(
            "jobs",
            is_respelt_twin
            & jobs.select(pl.struct(pl.col("machine", "component").str.to_lowercase()).is_first_distinct()).to_series(),
        ):
            self._report(
                "jobs", row, "machine", f"{row['machine']!r} has this job in an earlier row", "Keep one of the two."
            )

    def _check_machines(self) -> None:
        for row in self._rows("machines", pl.col("retired_on") < pl.col("installed_on")):
            message = f"{row['retired_on']} is before installed_on, {row['installed_on']}"
            self._report("machines", row, "retired_on", message, "Fix one of the two dates.")
        owners = {
            key(row["machine"]): row["machine"] for row in self._rows("machines", pl.col("machine").is_not_null())
        }
        for row in self._rows("machines", pl.col("former_names").is_not_null()):
            for name in filter(str.strip, row["former_names"].split("|")):
                if (owner := owners.setdefault(key(name), row["machine"])) != row["machine"]:
                    message = f"{name.strip()!r} is also a name of machine {owner!r}"
                    self._report("machines", row, "former_names", message, "A name can stand for only one machine.")
        for row in self._rows("machines", pl.col("cmms_name").is_not_null()):
            if (owner := owners.setdefault(key(row["cmms_name"]), row["machine"])) != row["machine"]:
                message = f"{row['cmms_name']!r} is also a name of machine {owner!r}"
                self._report("machines", row, "cmms_name", message, "A name can stand for only one machine.")
        if not {"machines", "tasks"} <= set(self.frames):
            return
        models = self._names("tasks", "model")
        bare_names = set(map(header_key, models))
        is_usual_to_have_rows = 2 * len(models) >= len(self._names("machines", "model")) and bool(models)
        for row in self._rows("machines", ~pl.col("model").is_in(models) & pl.col("model").is_first_distinct()):
            # Beside the star, or where most have none, a model with no rows is usual;
            # but not one that differs from another only in punctuation.
            if header_key(row["model"]) in bare_names or (is_usual_to_have_rows and ANY_MODEL not in models):
                message = f"model {row['model']!r} has no row of its own in {self.files['tasks']}"
                fix = suggestion(row["model"], models) + "Fix it, or add its rows."
                self.warnings.append(
                    Problem(self.files["machines"], message, fix, row["row"], "model", "model_without_tasks")
                )

    def _check_tasks(self) -> None:
        for row in self._rows("tasks", pl.col("t_failure_days") <= pl.col("nominal_days")):
            message = f"T_failure ({row['t_failure_days']:g}) is not above nominal_days ({row['nominal_days']:g})"
            self._report(
                "tasks",
                row,
                "t_failure_days",
                message,
                "It is the age of certain failure: raise it, or leave it empty.",
            )
        for row in self._rows(
            "tasks", pl.col("positions").is_not_null() & ~pl.col("positions").str.contains(_POSITIONS)
        ):
            message = f"{row['positions']!r} is neither a count from 1 to 999 nor a list of names"
            self._report("tasks", row, "positions", message, "Write a count such as 6, or names such as left|right.")
        for row in self._rows("tasks", pl.col("max_interval_usage").is_not_null() & pl.col("meter").is_null()):
            fix = "Name the meter that it is counted on, such as hours."
            self._report("tasks", row, "meter", "it is empty, but max_interval_usage is given", fix)
        if not {"tasks", "crews"} <= set(self.frames):
            return
        known, respelt = spellings(self._names("crews", "crew")), {}
        for row in self._rows("tasks", pl.col("crews").is_not_null()):
            names = [identifier(name) for name in row["crews"].split("|") if name.strip()]
            respelt[row["crews"]] = "|".join(known.get(key(name), name) for name in names) or None
            for name in (name for name in names if key(name) not in known):
                fix = suggestion(name, known.values()) + "Split several crews by |."
                self._report("tasks", row, "crews", f"crew {name!r} is not in {self.files['crews']}", fix)
        self.frames["tasks"] = self.frames["tasks"].with_columns(pl.col("crews").replace(respelt))

    def _check_stops(self) -> None:
        is_first = pl.col("line").is_not_null() & pl.struct("site", "line").is_first_distinct()
        for row in self._rows("machines", is_first & pl.col("stop_cost").is_null().all().over("site", "line")):
            message = f"no machine of line {row['line']!r} has a stop_cost, so its jobs are not grouped"
            fix = "Give one of them the cost of stopping the line."
            self.warnings.append(
                Problem(self.files["machines"], message, fix, row["row"], "stop_cost", "line_without_stop_cost")
            )
        if "tasks" not in self.frames:
            return
        dear = []
        for row in self._rows("machines", pl.col("stop_cost") > 0):
            costs = self.frames["tasks"].filter(pl.col("model").is_in([row["model"], ANY_MODEL]), ~IS_ROUTINE)[
                "failure_cost"
            ]
            if 2 * (costs * (row["failure_cost_factor"] or 1) < row["stop_cost"]).sum() > len(costs):
                dear.append(row)
        if dear:
            others = f" (so in {len(dear) - 1} more rows)" if dear[1:] else ""
            message = (
                f"a planned stop, at {dear[0]['stop_cost']:,g}, costs more than most failures of this machine{others}"
            )
            fix = (
                f"A failure is charged no stop: check that failure_cost in {self.files['tasks']} holds its lost output."
            )
            self.warnings.append(
                Problem(self.files["machines"], message, fix, dear[0]["row"], "stop_cost", "stop_dearer_than_failure")
            )

    def _check_services(self) -> None:
        intervals = pl.col("max_interval_days", "max_interval_usage", "current_interval_days")
        for row in self._rows("tasks", IS_ROUTINE & pl.all_horizontal(intervals.is_null())):
            fix = "Say how often it is done in current_interval_days, or give its hard limit here or in max_interval_usage."
            self._report("tasks", row, "max_interval_days", "it is empty, but renews is no", fix)
        for name in ("tolerance_days", "due_on", "season"):
            for row in self._rows("tasks", pl.col(name).is_not_null() & ~IS_ROUTINE):
                self._report("tasks", row, name, "it is only for a routine", "Clear it, or set renews to no.")
        for name in ("due_on", "season"):
            for row in self._rows("tasks", pl.col(name).is_not_null() & pl.col("max_interval_usage").is_not_null()):
                self._report("tasks", row, name, "a limit on a meter cannot wait for it", "Clear one of the two.")
        for row in self._rows("tasks", pl.col("season").is_not_null()):
            if months_of(row["season"]) is None:
                self._report(
                    "tasks", row, "season", f"{row['season']!r} is no season", "Write it like May-Sep or Nov-Feb."
                )
        respelt = {}
        for row in self._rows("tasks", pl.col("includes").is_not_null()):
            is_beside = pl.col("model").is_in([row["model"], ANY_MODEL]) | pl.lit(row["model"] == ANY_MODEL)
            beside = self._rows("tasks", is_beside & pl.col("component").is_not_null())
            known = spellings(other["component"] for other in beside)

            def included(text: str | None, known: dict[str, str] = known) -> list[str]:
                return [known.get(key(name), name) for name in split_positions(text)]

            respelt[row["includes"]] = "|".join(included(row["includes"])) or None
            for name in (name for name in included(row["includes"]) if key(name) not in known):
                fix = suggestion(name, known.values()) + "Split several components by |."
                self._report("tasks", row, "includes", f"{name!r} is no component of this model", fix)
            direct = {other["component"]: included(other["includes"]) for other in (*beside, row)}
            if row["component"] in all_included(direct, row["component"]):
                fix = "Only the larger job names the smaller."
                self._report("tasks", row, "includes", f"{row['component']!r} would include itself", fix)
        if respelt:
            self.frames["tasks"] = self.frames["tasks"].with_columns(pl.col("includes").replace(respelt))

    def _check_rates(self) -> None:
        if not {"calendar", "crews"} <= set(self.frames):
            return
        rates, crews = set(self.frames["crews"].select("crew", "site").rows()), self._names("crews", "crew")
        for row in self._rows("calendar", pl.struct("site", "crew").is_first_distinct() & pl.col("crew").is_in(crews)):
            if row["site"] and not {(row["crew"], None), (row["crew"], row["site"])} & rates:
                message = f"crew {row['crew']!r} has no rate for site {row['site']!r}"
                self._report(
                    "calendar", row, "crew", message, f"Add one to {self.files['crews']}, for this site or with none."
                )
