"""What `what-if` prints."""

import polars as pl

from taskplan.cli.terminal import say, show_table
from taskplan.schemas.wording import QUESTION_WORDS, STATUS_WORDS, describe_study, figure, percent


def show_what_if(study: pl.DataFrame) -> None:
    for (question,), cases in study.partition_by("question", as_dict=True).items():
        is_priced = bool((cases["total_cost"] != cases["cost"]).any())
        say(f"\n{QUESTION_WORDS[question]}", "bold")
        show_table(
            ["Case", ">Visits", ">Index C", ">Cost", ">Gap", ">Planned share", ">Executions", *[">With visits"] * is_priced],
            (
                [
                    row["scenario"] + " *" * row["cheapest"], figure(row["visits"]), percent(row["index_c"], 0),
                    STATUS_WORDS[row["status"]] if row["cost"] is None else figure(row["cost"]), percent(row["gap"], 2),
                    percent(row["planned_share"]), figure(row["executions"]), *[figure(row["total_cost"])] * is_priced,
                ]
                for row in cases.to_dicts()
            ),
        )  # fmt: skip
        for finding in describe_study(cases.to_dicts()):
            say(finding)
