"""One row for each part and routine, summed over sites: what is proposed, why, and what has been decided."""

from typing import Any

import polars as pl

from taskplan.schemas.wording import counted, examples, figure
from taskplan.store.published.runs import PublishedRun

KEY = ["model", "component"]
_SAME_INTERVAL = 1.1
"""Visits round an interval, so two within this factor are the same proposal."""
_SUMMED = (
    *("parts", "present_jobs_per_year", "present_failures_per_year", "planned_failures_per_year"),
    *(
        "present_cost_per_year",
        "planned_cost_per_year",
        "saving_per_year",
        "saving_per_year_low",
        "saving_per_year_high",
    ),
)
_TELLING_VERDICTS = {
    "no sign of help": "Ask what it guards against before you lengthen it.",
    "more repairs soon after it": "Read those orders: they may be its findings, or damage done by it.",
}
Row = dict[str, Any]


def review_rows(run: PublishedRun, site: str | None = None) -> pl.DataFrame:
    """The most at stake first. A row's `group` is `change`, `held`, `question` or `quiet`; its `number` is its place."""
    savings = run.table("savings")
    rows = _over_sites(_as_if_not_held(savings if site is None else savings.filter(site=site)))
    tasks = run.table("tasks").select(
        *KEY,
        "meter",
        "machines",
        "review_decision",
        "accepted_interval_days",
        "stated_interval_days",
        "current_interval_days",
        "renews",
    )
    verdicts = run.table("routine_effects").select(*KEY, "verdict").unique(KEY)
    stops = run.table("estimates").select(*KEY, "stop_share")
    rows = rows.join(tasks, KEY, "left").join(verdicts, KEY, "left").join(stops, KEY, "left")
    # A routine that fell behind is still planned at its interval in tasks. Its evidence counts what was done.
    is_behind = (pl.col("renews") == "no") & (pl.col("present_interval_days") > pl.col("current_interval_days"))
    rows = rows.with_columns(
        pl.when(is_behind, ~pl.col("is_change")).then("current_interval_days").otherwise(name).alias(name)
        for name in ("present_interval_days", "proposed_interval_days")
    ).with_columns(interval_change=_interval_change())
    is_question = (
        pl.col("ask_for").is_not_null()
        | (pl.col("standing") == "not tied")
        | pl.col("verdict").is_in([*_TELLING_VERDICTS])
        | (pl.col("status") == "changed since accepted")
    )
    group = (
        pl.when(status="held")
        .then(pl.lit("held"))
        .when("is_change")
        .then(pl.lit("change"))
        .when(is_question)
        .then(pl.lit("question"))
        .otherwise(pl.lit("quiet"))
    )
    at_stake = [
        pl.col("saving_per_year").abs() * pl.col("is_change"),
        pl.col("present_cost_per_year"),
        pl.sum_horizontal("present_jobs_per_year", "present_failures_per_year"),
    ]
    rows = rows.sort(KEY[::-1]).sort(at_stake, descending=True, maintain_order=True)
    each = rows.to_dicts()
    rows = rows.with_columns(status=pl.Series(map(_status, each), dtype=pl.String))
    has_cost = (pl.col("present_cost_per_year") != 0) | (pl.col("planned_cost_per_year") != 0)
    return rows.with_row_index("number").with_columns(
        pl.when(has_cost).then(pl.col("^.*_cost_per_year$")),
        pl.when(pl.col("saving_per_year") != 0).then(pl.col("^saving_per_year.*$")),  # Else none is claimed.
        pl.when(pl.col("renews").ne_missing("no")).then(pl.col("^.*_failures_per_year$")),
        group=group,
        evidence=pl.Series(map(_evidence, each), dtype=pl.String),
    )


def _as_if_not_held(savings: pl.DataFrame) -> pl.DataFrame:
    """A held row with the proposal that it forgoes. Its saving has no range."""
    saved, fewer = pl.col("forgone_saving_per_year").fill_null(0), pl.col("forgone_failures_per_year").fill_null(0)
    is_held = pl.col("forgone_decision").is_not_null()
    return savings.with_columns(
        *(
            pl.when(is_held).then(f"forgone_{name}").otherwise(f"proposed_{name}").alias(f"proposed_{name}")
            for name in ("interval_days", "interval_usage")
        ),
        pl.when(~is_held).then(pl.col("saving_per_year_low", "saving_per_year_high")),
        pl.col("saving_per_year") + saved,
        pl.col("planned_cost_per_year") - saved,
        pl.col("planned_failures_per_year") - fewer,
        decision=pl.coalesce("forgone_decision", "decision"),
    )


def _over_sites(savings: pl.DataFrame) -> pl.DataFrame:
    """Amounts are summed. Intervals and words are those of the site with the median part, of the sites that change."""
    savings = savings.with_columns(is_change=pl.col("decision").fill_null("keep") != "keep")
    sums = savings.group_by(KEY).agg(
        *(pl.when(pl.col(name).count() > 0).then(pl.sum(name)) for name in _SUMMED),
        least_days=pl.col("proposed_interval_days").filter("is_change").min(),
        most_days=pl.col("proposed_interval_days").filter("is_change").max(),
        sites=pl.len(),
        changing_sites=pl.sum("is_change"),
    )
    middle = (
        savings.filter(pl.col("is_change") == pl.col("is_change").any().over(KEY))
        .sort("proposed_interval_days", "site", nulls_last=True)
        .filter((2 * pl.col("parts").cum_sum() >= pl.sum("parts")).over(KEY))
        .unique(KEY, keep="first")
    )
    proposed = {
        f"proposed_{name}": pl.when("is_change").then(f"proposed_{name}").otherwise(f"present_{name}")
        for name in ("interval_days", "interval_usage")
    }
    return middle.drop("site", *_SUMMED).with_columns(**proposed).join(sums, KEY)


def _interval_change() -> pl.Expr:
    """What becomes of the median interval. The `decision` goes by the number of jobs, and may differ."""
    today, proposed = pl.col("present_interval_days").round(), pl.col("proposed_interval_days").round()
    return (
        pl.when(today.eq_missing(proposed))
        .then(pl.lit("keep"))
        .when(today.is_null())
        .then(pl.lit("start"))
        .when(proposed.is_null())
        .then(pl.lit("stop"))
        .when(proposed < today)
        .then(pl.lit("shorten"))
        .otherwise(pl.lit("lengthen"))
    )


def _evidence(row: Row) -> str:
    """Why, and what would settle it."""
    words = (row["evidence"] or "").rstrip(".")
    sentences = [f"{words[0].upper()}{words[1:]}."] if words else []
    stated, kept = row["stated_interval_days"], row["present_interval_days"]
    if stated and kept and max(stated, kept) > _SAME_INTERVAL * min(stated, kept):
        sentences.append(f"Its orders say every {counted(round(stated), 'day')}, which the log does not keep.")
    if row["machines"]:
        sentences.append(f"For {examples(row['machines'].split('|'))}.")
    if row["verdict"]:
        sentences += [f"The log's verdict: {row['verdict']}.", _TELLING_VERDICTS.get(row["verdict"], "")]
    elif not words and row["renews"] != "no":
        sentences.append("No life is known, so only its limit is kept.")
    if row["is_change"] and not row["standing"]:
        sentences.append("Its hard limit needs more jobs than the log shows.")
    elif row["is_change"] and row["interval_change"] != row["decision"]:
        jobs = "more" if row["decision"] in ("start", "shorten") else "fewer"
        sentences.append(f"In all it gets {jobs} jobs than today, as machines and visits differ.")
    if row["is_change"] and row["stop_share"]:
        sentences.append("The saving counts shared stops, which need the plan's dates.")
    if row["ask_for"]:
        sentences.append("Enter the real figure to settle it.")
    elif row["standing"] == "not tied":
        sentences.append("Check its records and prices.")
    elif row["standing"] == "unconfirmed":
        sentences.append("With no steady year to compare, no saving is claimed.")
    if 0 < row["changing_sites"] < row["sites"]:
        sentences.append(f"It changes at {row['changing_sites']:,} of {row['sites']:,} sites.")
    if row["most_days"] and row["most_days"] > _SAME_INTERVAL * row["least_days"]:
        sentences.append(f"By site, from {figure(row['least_days'])} to {figure(row['most_days'])} days.")
    return " ".join(filter(None, sentences))


def _status(row: Row) -> str:
    """`held`, `accepted`, `changed since accepted` or `open`."""
    agreed, proposed = row["accepted_interval_days"], row["proposed_interval_days"] or 0
    if row["review_decision"] == "accepted" and agreed is not None:
        return (
            "accepted" if max(agreed, proposed) <= _SAME_INTERVAL * min(agreed, proposed) else "changed since accepted"
        )
    return row["review_decision"] or "open"


def interval_changes(run: PublishedRun) -> dict[str, pl.DataFrame]:
    """The sheets of a workbook for a CMMS's own schedule. Held rows stand apart, so that nobody keys them in."""
    rows = review_rows(run).filter("is_change")
    sheet = rows.select(
        machine_model=pl.col("model").replace("*", "all"),
        task="component",
        change="interval_change",
        interval_today_days="present_interval_days",
        new_interval_days="proposed_interval_days",
        meter="meter",
        interval_today_on_meter="present_interval_usage",
        new_interval_on_meter="proposed_interval_usage",
        saving_a_year="saving_per_year",
        saving_from="saving_per_year_low",
        saving_to="saving_per_year_high",
        decision="status",
        by_the_lives="confirmation",
        evidence="evidence",
    ).with_columns(pl.col(pl.Float64).round())
    is_held = pl.col("decision") == "held"
    return {"Interval changes": sheet.filter(~is_held), "Held": sheet.filter(is_held)}
