"""The inputs that are worth finding out first, in words."""

from taskplan.schemas.wording import money
from taskplan.store.runs import PublishedRun

NOTE = "These move the plan's yearly cost most."
_MOST_NAMED = 3


def describe_doubts(run: PublishedRun) -> list[str]:
    currency = run.summary.currency
    return [
        f"{name[0].upper() + name[1:] if basis == 'fitted' else name}, "
        f"{'if it is half or twice what is assumed' if basis == 'assumed' else 'within what is known of it'}: "
        f"from {money(less, currency)} less to {money(more, currency)} more"
        for name, basis, less, more in run.table("sensitivity").head(_MOST_NAMED).rows()
    ]
