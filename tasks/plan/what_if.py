"""Running a what-if study in parallel processes, and saving it. Nothing published is touched."""

import math
import multiprocessing
import signal
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from taskplan.models.planning.instance.sites import build_instance, split_sites
from taskplan.models.reliability.fleet.estimates import estimate_fleet
from taskplan.models.solver.solve import warm_up
from taskplan.models.what_if.scenarios import scenario_faults
from taskplan.models.what_if.study import Study, compare
from taskplan.pages.render import what_if_html
from taskplan.reading.formats.documents import parse_toml, read_instance
from taskplan.reading.formats.files import read_bytes
from taskplan.reading.formats.limits import MAX_SETTINGS_BYTES
from taskplan.reading.names import key, suggestion
from taskplan.runtime.children import main_hidden
from taskplan.runtime.threads import cpu_count
from taskplan.schemas.config.scenarios import Scenarios
from taskplan.schemas.formats.instance import Instance
from taskplan.schemas.problems import InputError, Problem, TaskplanError
from taskplan.schemas.wording import counted
from taskplan.store.published.folder import replace_file
from taskplan.store.published.in_force import plans_in_force
from taskplan.store.published.runs import REPORTS_FOLDER, WHAT_IF_FOLDER, latest_run
from taskplan.store.text import csv_bytes, file_names, parquet_bytes
from taskplan.tasks.ingest.intake import load_history
from taskplan.tasks.progress import progress
from taskplan.tasks.run import start_run


@dataclass(frozen=True)
class Subject:
    instance: Instance
    folder: Path
    """Where its study is saved by default."""
    as_of: date | None = None
    currency: str = ""


def study_site(
    target: Path,
    site: str | None,
    as_of: date | None,
    *,
    scenarios: Path | None,
    visit_price: float | None,
    crew: str | None,
    time_limit_seconds: float,
    gap: float,
    workers: int | None,
    out: Path | None,
) -> pl.DataFrame:
    """The study's table, which is also saved. The arguments are those of `taskplan.what_if`."""
    if visit_price is not None and not 0 <= visit_price < math.inf:
        raise TaskplanError(f"The price of a visit is 0 or more; {visit_price} is not.")
    asked, subject = read_scenarios(scenarios), load_subject(target, site, as_of)
    price = asked.visit_price if visit_price is None else visit_price
    study = Study(subject.instance, subject.as_of, crew, price, time_limit_seconds, gap)
    table = run_study(study, asked, str(scenarios), workers)
    save_study(table, subject, out or subject.folder)
    return table


def load_subject(target: Path, site: str | None, as_of: date | None) -> Subject:
    """The instance to study, from an instance file or a workspace's site.

    A site is planned afresh: no pins, nothing frozen. By default as of the latest run.
    """
    if not target.is_dir():
        return Subject(read_instance(target), Path(f"{WHAT_IF_FOLDER}-{target.stem}"))
    last = latest_run(target)
    with start_run(target.absolute(), "what-if", as_of or (last.summary.as_of if last else None)) as run:
        past = load_history(run.workspace, run.fleet, run.inputs.files)
        estimation = estimate_fleet(run.fleet, past.events, run.as_of, past.context)
    sites = {
        inputs.site: inputs
        for inputs in split_sites(run.fleet, estimation, run.as_of, plans_in_force(run.workspace, run.as_of).values())
    }
    chosen = [name for name in sites if site is None or key(name) == key(site)]
    if len(chosen) != 1:
        fault = (
            "Name a site with --site."
            if site is None
            else f"There is no site {site!r}. {suggestion(site, sites)}".strip()
        )
        raise TaskplanError(f"{fault} The sites are {', '.join(list(sites)[:30])}.")
    instance = build_instance(sites[chosen[0]])
    instance = instance.model_copy(
        update={"tasks": tuple(task.model_copy(update={"pins": ()}) for task in instance.tasks)}
    )
    return Subject(
        instance,
        target / REPORTS_FOLDER / WHAT_IF_FOLDER / file_names(sites)[chosen[0]],
        run.as_of,
        run.fleet.settings.currency,
    )


def read_scenarios(path: Path | None) -> Scenarios:
    return parse_toml(read_bytes(path, str(path), MAX_SETTINGS_BYTES), str(path), Scenarios) if path else Scenarios()


def run_study(study: Study, asked: Scenarios, file: str, workers: int | None) -> pl.DataFrame:
    if not study.instance.orders:
        raise TaskplanError(f"{study.instance.name} has no future visits to vary. Add some to its calendar.")
    cases = study.cases(asked)
    problems = [
        Problem(f"{file}, scenario {scenario.name!r}" if question == "scenarios" else "--crew", *fault)
        for question, scenario in cases
        for fault in scenario_faults(study.instance, scenario, study.as_of)
    ]
    if problems:
        raise InputError(dict.fromkeys(problems))
    progress.info(
        f"Solving {counted(len(cases), 'case')} of {study.instance.name}, for at most {study.time_limit_seconds:g} s each."
    )
    warm_up()  # Compiled once, here, and not by every worker.
    size, context = min(workers or cpu_count(), len(cases)), multiprocessing.get_context("spawn")
    # Ctrl-C ends the workers at once, and silently.
    with (
        main_hidden(),
        ProcessPoolExecutor(size, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_DFL)) as pool,
    ):
        return compare(list(pool.map(study.solve, *zip(*cases, strict=True))))


def save_study(table: pl.DataFrame, subject: Subject, folder: Path) -> None:
    replace_file(folder / "what_if.csv", csv_bytes(table))
    replace_file(folder / "what_if.html", what_if_html(table, subject.instance.name, subject.currency).encode())
    labelled = table.with_columns(site=pl.lit(subject.instance.name), as_of=pl.lit(subject.as_of, pl.Date))
    replace_file(folder / "what_if.parquet", parquet_bytes(labelled))
    progress.info(f"Saved the table and its plot: {folder / 'what_if.html'}")
