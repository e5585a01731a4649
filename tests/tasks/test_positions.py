"""A machine's several filters stay apart from the history to the reconciliation."""

import polars as pl

from tests.support.runs import reconcile_in_process, run_in_process
from tests.support.workspaces import AS_OF, FILES, append, calendar, day, write_workspace


def three_filters(folder, rows):
    """Each is best replaced every 28 days, for 80."""
    return write_workspace(
        folder,
        machines_csv="machine,site,model\nM1,north,A\n",
        tasks_csv=FILES["tasks.csv"].splitlines()[0] + ",positions\nA,filter,30,50,1000,28,56,0.01,,,left|mid|right\n",
        calendar_csv=calendar(["north"]),
        orders_csv="date,machine,component,kind,position,cost\n" + "".join(map(line, rows)),
        taskplan_toml='risk = "three_point"\ngap = 0\nmatch_tolerance_days = 10\n',
    )


def line(row):
    offset, position, cost = row
    return f"{day(offset)},M1,filter,preventive,{position},{cost}\n"


def first_dates(schedule):
    return dict(schedule.group_by("position").agg(pl.col("date").min()).rows())


def test_each_position_is_planned_published_replanned_and_reconciled_by_itself(tmp_path):
    workspace = three_filters(tmp_path, [(-21, "left", 80), (-14, "mid", 80), (0, "right", 80)])
    first = run_in_process(workspace, AS_OF)
    published = pl.read_csv(first.folder / "schedule.csv", try_parse_dates=True)
    assert first_dates(published) == {"left": day(7), "mid": day(14), "right": day(28)}

    # On the middle filter's day, the right one is replaced instead.
    append(workspace, "history/orders.csv", line((7, "LEFT", 85)) + line((13, "right", 90)))
    second = run_in_process(workspace, day(15))
    lines = second.table("reconciliation_lines").filter(pl.col("outcome") != "expected")
    assert sorted(lines.select("position", "outcome", "planned_cost", "actual_cost").rows()) == [
        ("left", "on_time", 80, 85),
        ("mid", "missed", 80, 0),
        ("right", "unplanned", 0, 90),
    ]
    assert dict(second.table("parts").select("position", "age_days").rows()) == {"left": 8, "mid": 29, "right": 2}
    dates = first_dates(second.table("schedule"))
    assert (dates["left"], dates["mid"]) == (day(35), day(21))
    assert set(second.table("changes")["position"]) == {"mid", "right"}


def test_a_cost_shared_among_positions_loses_no_cent(tmp_path):
    (reconciliation,) = reconcile_in_process(three_filters(tmp_path, [(-5, "all", 100)]), AS_OF, (day(-9), AS_OF))
    assert reconciliation.summary.amounts["actual_cost"] == 100
