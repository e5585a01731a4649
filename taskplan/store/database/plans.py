"""Earlier plans in the store, so that old published folders can be deleted."""

from datetime import date

import polars as pl

from taskplan.store.database.connection import Store, insert
from taskplan.store.published.in_force import RunDates, withdrawn
from taskplan.store.published.runs import PublishedRun


def adopt(store: Store, runs: list[PublishedRun]) -> None:
    """Copy in the plans of the runs not yet here. The published folder is the commit; this catches up with it."""
    known = {number for (number,) in store.execute("SELECT run_number FROM published_runs").fetchall()}
    for run in (run for run in runs if run.number not in known):
        store.execute("INSERT INTO published_runs VALUES (?, ?)", [run.number, run.name])
        held = set(store.sql("SELECT DISTINCT site FROM plans").pl()["site"])
        sites = [site for site in run.summary.sites if site.planned_as_of and not (site.reused and site.site in held)]
        names = [site.site for site in sites]
        # An empty plan ends that of a site which the run no longer has. A reconciliation only repeats plans.
        ended = sorted(held - {site.site for site in run.summary.sites}) if run.summary.command != "reconcile" else []
        plans = {"site": names + ended, "as_of": [site.planned_as_of for site in sites] + [run.as_of] * len(ended)}
        frames = {
            "plans": pl.DataFrame(plans, schema={"site": pl.String, "as_of": pl.Date}),
            "planned_jobs": run.rows_by_part("schedule"),
            "planned_parts": run.rows_by_part("parts"),
        }
        for table, frame in frames.items():
            rows = frame.filter(pl.col("site").is_in(names + ended)).with_columns(run_number=run.number)
            insert(store, table, rows.select(store.table(table).columns))


def load_plans(store: Store) -> pl.DataFrame:
    """The `run_number`, `site` and `as_of` of each plan that is not withdrawn."""
    runs = store.sql(
        "SELECT run_number, as_of, started_at::DATE FROM ledger WHERE published IS NOT NULL AND command != 'reconcile'"
    )
    gone = withdrawn(RunDates(*run) for run in runs.fetchall())
    return store.sql("SELECT * FROM plans").pl().filter(~pl.col("run_number").is_in(list(gone)))


def load_bookings(store: Store, as_of: date, tolerance_days: int, wanted_ids: list[str]) -> pl.DataFrame:
    """The `BOOKINGS` of the plans up to this day, with their crews and costs.

    Those too far off to have been done under their plan are left out, but for the last of each wanted id.
    """
    plans = load_plans(store).filter(pl.col("as_of") <= as_of).sort("as_of", "run_number")
    store.register(
        "ruled", plans.with_columns(until=pl.col("as_of").shift(-1).over("site").fill_null(as_of)).to_arrow()
    )
    store.register("wanted", pl.DataFrame({"job_id": wanted_ids}, {"job_id": pl.String}).to_arrow())
    query = """
        WITH jobs AS (
            -- Release 0.2 also stored the work that a job includes: the rows of its runs that have no stop cost.
            FROM planned_jobs QUALIFY stop_cost IS NOT NULL OR count(stop_cost) OVER (PARTITION BY run_number) = 0
        ), booked AS (
            SELECT *, date <= until + $1::INTEGER AS is_near FROM jobs JOIN ruled USING (run_number, site)
            WHERE is_near OR job_id IN (FROM wanted)
            QUALIFY is_near OR row_number() OVER (PARTITION BY job_id ORDER BY as_of DESC, run_number DESC) = 1
        )
        -- The plans of earlier releases kept only the part's age.
        SELECT b.* EXCLUDE (is_near), coalesce(p.renewed_on, b.as_of - round(p.age_days)::INTEGER, b.as_of) AS known_on
        FROM booked b LEFT JOIN planned_parts p USING (run_number, site, machine, component, position)
    """
    return store.sql(query, params=[tolerance_days]).pl()


def load_parts(store: Store, windows: pl.DataFrame) -> pl.DataFrame:
    """The parts of the plans in `windows`."""
    store.register("windows", windows.to_arrow())
    return store.sql("SELECT p.* FROM planned_parts p JOIN windows w USING (run_number, site)").pl()
