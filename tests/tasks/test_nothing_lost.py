"""Whatever the order of exports and runs, no record and no cent is lost or doubled."""

import os
import shutil
import tempfile
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, invariant, rule, run_state_machine_as_test

from tests.support.runs import reconcile_in_process, run_in_process
from tests.support.workspaces import FILES, HISTORY_HEADER, calendar, day, ingest, write, write_workspace

PARTS = [("M1", "belt"), ("M1", "filter"), ("M2", "filter"), ("007", "belt")]
AMOUNTS = st.integers(1, 500_000)
DAYS_AGO = st.integers(0, 9)
WORK = st.lists(
    st.tuples(st.sampled_from(PARTS), DAYS_AGO, st.sampled_from(["preventive", "corrective"]), AMOUNTS),
    min_size=2,
    max_size=4,
)
PICK = st.integers(0, 99)


@dataclass(frozen=True)
class Order:
    """A work order as the plant's own system now has it."""

    machine: str
    component: str
    offset: int
    kind: str
    cents: int
    status: str = "done"
    is_redated: bool = False


def cents(amount):
    return round(100 * amount)


class Plant(RuleBasedStateMachine):
    """`orders` is the test's own ledger. taskplan sees only the exports."""

    def __init__(self):
        super().__init__()
        self.workspace = write_workspace(
            Path(tempfile.mkdtemp()),
            machines_csv=FILES["machines.csv"].replace("south", "north"),
            calendar_csv=calendar(["north"], weeks=16),
            orders_csv=HISTORY_HEADER,
            taskplan_toml="repeat_within_days = 3\nhorizon_days = 42\n",
        )
        self.orders, self.today, self.saves = {}, 0, 0
        self.newest_file, self.newest_numbers = None, []

    def teardown(self):
        shutil.rmtree(self.workspace)

    def enter(self, work):
        numbers = [f"W{len(self.orders) + n}" for n in range(len(work))]
        for number, (part, days_ago, kind, amount) in zip(numbers, work, strict=True):
            self.orders[number] = Order(*part, self.today - days_ago, kind, amount)
        return numbers

    def change(self, number, **changes):
        self.orders[number] = replace(self.orders[number], **changes)

    def picked(self, pick):
        return list(self.orders)[pick % len(self.orders)]

    def line(self, number):
        order = self.orders[number]
        part = f"{order.machine},{order.component}"
        return f"{day(order.offset)},{part},{order.kind},{number},{order.status},{order.cents / 100:.2f},\n"

    def export(self, numbers, file=None):
        self.saves += 1
        self.newest_file, self.newest_numbers = file or f"history/export-{self.saves}.csv", numbers
        path = write(self.workspace, self.newest_file, HISTORY_HEADER + "".join(map(self.line, numbers)))
        os.utime(path, (1e9 + 60 * self.saves,) * 2)

    def done(self, first_day, last_day):
        return {
            number: order
            for number, order in self.orders.items()
            if order.status == "done" and first_day <= day(order.offset) <= last_day
        }

    def assert_as_ledger(self, rows, first_day, last_day):
        """`rows` hold a machine, a component, a date, work orders and a cost."""
        done, found, owed = self.done(first_day, last_day), Counter(), Counter()
        for machine, component, date, _, cost in rows:
            found[machine, component, date] += cents(cost)
        for order in done.values():
            owed[order.machine, order.component, day(order.offset)] += order.cents
        assert found == owed
        assert sorted(number for row in rows if row[3] for number in row[3].split(" | ")) == sorted(done)

    def assert_reconciled(self, summary, lines):
        period, amounts = (summary.first_day, summary.last_day), summary.amounts
        self.assert_as_ledger(lines.select("machine", "component", "date", "work_order", "actual_cost").rows(), *period)
        actual = sum(order.cents for order in self.done(*period).values())
        variances = sum(cents(amount) for name, amount in amounts.items() if name.startswith("variance_"))
        assert cents(amounts["actual_cost"]) == actual == cents(amounts["planned_cost"]) + variances

    @initialize(work=WORK)
    def first_export(self, work):
        self.export(self.enter(work))

    @rule(work=WORK, pick=PICK)
    def export_new_work_with_an_overlap(self, work, pick):
        self.export([*list(self.orders)[pick % len(self.orders) :], *self.enter(work)])

    @rule(pick=PICK, amount=AMOUNTS)
    def correct_a_cost(self, pick, amount):
        self.change(self.picked(pick), cents=amount)
        self.export([self.picked(pick)])

    @rule(pick=PICK)
    def correct_a_date(self, pick):
        """Once at most: an order seen on three days is taken as a standing order."""
        if not (order := self.orders[self.picked(pick)]).is_redated:
            self.change(self.picked(pick), offset=order.offset - 2, is_redated=True)
        self.export([self.picked(pick)])

    @rule(pick=PICK)
    def cancel(self, pick):
        self.change(self.picked(pick), status="cancelled")
        self.export([self.picked(pick)])

    @rule(work=WORK, amount=AMOUNTS)
    def save_a_longer_corrected_export_over_the_last(self, work, amount):
        self.change(self.newest_numbers[0], cents=amount)
        self.export([*self.newest_numbers, *self.enter(work)], self.newest_file)

    @rule(work=WORK)
    def save_other_work_over_the_last_and_restore_what_it_drops(self, work):
        self.export(self.enter(work), self.newest_file)
        ingest(self.workspace)
        for copy in self.workspace.glob("reports/dropped-*.csv"):
            copy.rename(self.workspace / "history" / copy.name)

    @rule()
    def run_and_let_a_week_pass(self):
        run = run_in_process(self.workspace, day(self.today))
        self.assert_reconciled(run.summary.reconciliation, run.table("reconciliation_lines"))
        owed = sum(order.cents for order in self.done(day(-99), day(self.today)).values())
        assert cents(run.table("history_review")["actual_cost"].sum()) == owed
        self.today += 7

    @rule(days_ago=st.integers(1, 12))
    def reconcile_in_two_periods(self, days_ago):
        periods = (day(-99), day(self.today - days_ago)), (day(self.today - days_ago + 1), day(self.today))
        for reconciliation in reconcile_in_process(self.workspace, day(self.today), *periods):
            self.assert_reconciled(reconciliation.summary, reconciliation.tables["reconciliation_lines"])

    @invariant()
    def the_store_agrees_with_the_ledger(self):
        intake, events, _ = ingest(self.workspace)
        rows = events.select("machine", "component", "date", "work_order", "cost").rows()
        self.assert_as_ledger(rows, day(-99), day(self.today))
        assert intake.total("loaded") == len(self.done(day(-99), day(self.today)))
        assert intake.total("read") == sum(map(intake.total, ("loaded", "duplicates", "ignored")))


def walks(examples, steps):
    return settings(
        max_examples=examples,
        stateful_step_count=steps,
        derandomize=True,
        deadline=None,
        phases=[Phase.generate],
        suppress_health_check=list(HealthCheck),
    )


def test_a_few_short_walks():
    run_state_machine_as_test(Plant, settings=walks(3, 6))


@pytest.mark.slow
def test_longer_walks():
    run_state_machine_as_test(Plant, settings=walks(3, 14))


@pytest.fixture
def plant():
    plant = Plant()
    plant.first_export([(PARTS[0], 5, "corrective", 210_001), (PARTS[1], 9, "preventive", 8_033)])
    plant.the_store_agrees_with_the_ledger()
    yield plant
    plant.teardown()


def test_one_walk_through_every_step(plant):
    work = [(PARTS[0], 1, "corrective", 199_999), (PARTS[0], 0, "corrective", 7), (PARTS[1], 0, "preventive", 8_101)]
    for step, *arguments in [
        (plant.run_and_let_a_week_pass,),
        (plant.export_new_work_with_an_overlap, work, 1),
        (plant.correct_a_cost, 2, 123_456),
        (plant.save_a_longer_corrected_export_over_the_last, work, 654_321),
        (plant.correct_a_date, 4),
        (plant.cancel, 0),
        (plant.save_other_work_over_the_last_and_restore_what_it_drops, work),
        (plant.run_and_let_a_week_pass,),
        (plant.reconcile_in_two_periods, 8),
    ]:
        step(*arguments)
        plant.the_store_agrees_with_the_ledger()


@pytest.mark.parametrize("change", [{"cents": 5}, {"status": "cancelled"}], ids=["corrected", "cancelled"])
def test_restoring_an_old_exports_rows_does_not_undo_a_later_export(plant, change):
    first_file = plant.newest_file
    plant.change("W0", **change)
    plant.export(["W0"])
    ingest(plant.workspace)
    plant.newest_file = first_file
    plant.save_other_work_over_the_last_and_restore_what_it_drops([(PARTS[2], 0, "preventive", 8_000)])
    plant.the_store_agrees_with_the_ledger()


def test_without_a_plan_a_vast_history_is_reconciled_whole_only_on_request(workspace, monkeypatch):
    rows = "".join(f"{day(-10 * number)},M1,belt,corrective\n" for number in range(1, 6))
    write(workspace, "history/orders.csv", f"date,machine,component,kind\n{rows}")
    monkeypatch.setattr("taskplan.tasks.reconcile.stage.MOST_EVENTS_WITHOUT_PLAN", 3)
    newest, whole = reconcile_in_process(workspace, day(0), (None, None), (day(-100), None))
    assert newest.summary.first_day == day(-30)
    assert [found.tables["reconciliation_lines"].height for found in (newest, whole)] == [3, 5]
