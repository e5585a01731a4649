"""The planner's changes. In code they are edits, since `changes` is the published table of what a run moved."""

from datetime import timedelta

import polars as pl

from taskplan.schemas.tables.columns import day, optional, shared, shared_optional, table, text

EDITS_FILE = "changes.csv"
JOB_ACTIONS = ("move", "pin", "keep_out")
VISIT_ACTIONS = ("cancel", "shorten")
MARK_ACTIONS = ("done", "failed", "repaired")
ACTIONS = (*JOB_ACTIONS, *VISIT_ACTIONS, *MARK_ACTIONS, "undo")
RECENT = timedelta(31)
"""A plan lists the changes that are dated no longer ago than this."""

EDITS = table(
    "changes (yours)",
    "The workspace's `changes.csv`: what the planner changed by hand. Of two rows at odds, the later holds.",
    {
        "action": text(
            "Of a job: `move`, `pin` or `keep_out`. Of a visit: `cancel` or `shorten`. Of a part: `done`, `failed` "
            "(and replaced) or `repaired` (failed, and left as old as it was). Or `undo`.",
            among=ACTIONS,
        ),
        "date": optional(day("The visit, or the day of the work or failure.")),
        **shared_optional("site", "machine", "component"),
        "position": optional(text("Which of several such parts. Empty means the oldest; to keep out, all.")),
        "to_date": optional(day("The visit to move to.")),
        "crew": optional(
            text("Who must do the job; or whose visit is cancelled or shortened. Empty means any, or all.")
        ),
        **shared_optional("minutes"),
        "note": optional(text("Why.")),
        "made_at": optional(text("When the change was made.")),
        "id": optional(text("Shared by the rows of one change, and by the `undo` row that takes it back.")),
        "renewed_before": optional(day("The part's last renewal known then. No record up to that day is this work.")),
        "made_by": optional(text("Who made it: the name of their login, where there was one.")),
        **shared("row"),
    },
)
KEPT_OUT = {"machine": pl.String, "component": pl.String, "position": pl.String, "date": pl.Date, "to_date": pl.Date}
"""The columns that say which parts may not be planned on which visits. `to_date` is a move's."""
