"""Job ids, and the tables that tie them to parts and to the work that came back."""

import polars as pl

from taskplan.schemas.tables.columns import day, flag, number, optional, shared, shared_optional, table, text

ID_PREFIX = "TP"
ID_LETTERS = "23456789BCDFGHJKLMNPQRSTVWXZ"
"""No vowels, so that an id is never a word, and no 0 or 1 to misread."""
ID_LENGTH = 8
"""With the prefix it fits Maximo's work order number."""
ORDER_PREFIXES = (ID_PREFIX, "TQ", "TV", "TW", "TX", "TZ")
"""A job's order is numbered by its id. If that order is cancelled, the next one takes the next prefix."""
ID_IN_TEXT = rf"(?i)(?:^|[^a-z0-9])(?:{'|'.join(ORDER_PREFIXES)})([{ID_LETTERS}]{{{ID_LENGTH}}})(?:$|[^a-z0-9])"
"""Its group is the id without its prefix."""
CLOSED_STATES = ("done", "closed")
"""A job in one of these needs no order."""
BOOKINGS = dict.fromkeys(("site", "machine", "component", "position", "job_id"), pl.String()) | {
    "run_number": pl.Int32(),
    **dict.fromkeys(("date", "as_of", "until", "known_on"), pl.Date()),
}
"""A plan's dates for its jobs. It was made `as_of` one day, ruled `until` another, and knew of the part's renewal `known_on`."""

JOBS = table(
    "jobs",
    "One-off jobs: repairs that can wait, findings and alerts.",
    {
        **shared("machine"),
        "component": text("The job's name. If the machine has a part of that name, this is that part's next job."),
        "duration_minutes": number("One technician's work."),
        "not_before": optional(day("The first day on which it can be done, as when its spare arrives.")),
        "due": optional(day("The day by which it should be done.")),
        "cost_per_day": optional(number("What each day's wait costs.")),
        "spare_cost": optional(number("Its cost without labour. Empty means its part's, or none.")),
        "work_order": optional(text("The order that it already has, and whose record closes it.")),
    },
    key=["machine", "component"],
)
ONE_OFF_JOBS = table(
    "one_off_jobs",
    "The rows of jobs, and what has become of each.",
    {
        **JOBS.columns,
        "is_one_off": flag("Whether it names no part or routine of its machine."),
        "entered_on": optional(
            day("The as-of date of the first run that saw it. Earlier work on its part is not this job.")
        ),
        "closed_on": optional(day("The day of the record or mark that closed it.")),
    },
)
OPEN_ORDERS = table(
    "open_orders",
    "The exports' open work orders.",
    {"name": text("Its number, or else its row."), **shared_optional("work_order", "machine", "component", "date")},
)
ISSUED_JOBS = table(
    "issued_jobs",
    "Every job id that the workspace has given out.",
    {
        **shared("job_id", "machine", "component"),
        "position": text("Which of the machine's several such parts; an empty text where it has one."),
        "is_done": flag("Whether the last run's job ledger had it closed."),
    },
)
RETURNED_JOBS = table(
    "returned_jobs", "The records of work done that carry a job id.", shared("job_id", "machine", "component", "date")
)
