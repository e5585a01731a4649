"""A seeded state machine: months of runs, failures, exports and changes, held after every run against a model of a CMMS."""

import csv
import random
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

import polars as pl
import pytest

import taskplan
from taskplan.schemas.tables.outputs import VARIANCES
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, day, write

LAG_DAYS, TOLERANCE_DAYS, SKIPPED_SHARE = 9, 14, 0.1
HOURS_A_DAY, BUSY_FROM_DAY = 10, -84
"""Before its busy season, the machine ran half as much."""
TASKS = """\
model,component,duration_minutes,spare_cost,failure_cost,renews,max_interval_days,max_interval_usage,current_interval_days,includes,positions,meter
A,check,20,5,,no,7,,,,,
A,rope,30,200,0,,28,,,,left|right,
A,seal,60,3000,0,,56,,,,,
B,look,20,10,,no,14,,,,,
B,service,90,150,,no,28,,,look,,
B,oil,20,80,,no,,450,,,,hours
B,greasing,15,5,,no,,,35,,,
"""
# A part is a component and a position: each component is on one machine only.
CHECK, SEAL, LOOK, SERVICE, OIL, GREASING = (
    (name, "") for name in ("check", "seal", "look", "service", "oil", "greasing")
)
LEFT, RIGHT, LEAK = ("rope", "left"), ("rope", "right"), ("leak", "")
LIMIT_DAYS = {CHECK: 7, LEFT: 28, RIGHT: 28, SEAL: 56, LOOK: 14, SERVICE: 28, OIL: 450 / HOURS_A_DAY}
LAST_DONE = {CHECK: 0, LEFT: -21, RIGHT: -21, SEAL: -14, LOOK: 0, SERVICE: -14, OIL: -21, GREASING: -7}


def are_near(one_day, other):
    return abs((one_day - other).days) <= TOLERANCE_DAYS


@dataclass
class Order:
    part: tuple[str, str]
    date: date
    status: str = "open"
    done_on: date | None = None
    cost: float = 0
    kind: str = "preventive"
    is_exported: bool = False
    """Whether taskplan has been given its record."""
    is_marked: bool = False

    @property
    def is_job(self):
        return self.kind == "preventive" and self.status != "cancelled"


class Plant:
    """The CMMS, the crew and the planner. It learns of jobs only from the exported files."""

    def __init__(self, folder, seed):
        self.folder, self.random, self.today, self.files = folder, random.Random(seed), day(1), 0
        self.machines = {"A": "M1", "B": "M2"}
        self.orders = {
            f"W{n}": Order(part, day(ago), "done", day(ago)) for n, (part, ago) in enumerate(LAST_DONE.items())
        }
        write(folder, "tasks.csv", TASKS)
        write(folder, "crews.csv", "crew,cost_per_hour\nown,60\n")
        write(folder, "calendar.csv", f"site,date,crew,technicians,minutes,repeat\nnorth,{day(-70)},own,1,480,weekly\n")
        write(folder, "taskplan.toml", f"horizon_days = 70\nrecord_lag_days = {LAG_DAYS}\nkeep_runs = 1\ngap = 0.01\n")
        self.export_records()
        self.replan()

    def named(self, part):
        return {
            "machine": self.machines["A" if part in (CHECK, LEFT, RIGHT, SEAL, LEAK) else "B"],
            "component": part[0],
        }

    def open_orders(self, part):
        own = [(name, order) for name, order in self.orders.items() if order.part == part and order.status == "open"]
        return sorted((pair for pair in own if pair[1].date > self.today), key=lambda pair: pair[1].date)

    def next_visit(self):
        return self.today + timedelta(7 - self.today.weekday())

    def do(self, order):
        order.status, order.done_on, order.cost = "done", self.today, round(self.random.uniform(10, 900), 2)

    def fail(self, part):
        """The part breaks today, and is replaced under a corrective order."""
        name, order = f"F{len(self.orders)}", Order(part, self.today, kind="corrective")
        self.orders[name] = order
        self.do(order)
        return name, order

    def failures(self, part):
        return [order for order in self.orders.values() if (order.part, order.kind) == (part, "corrective")]

    def work_next_visit(self, never_skipped=(CHECK,)):
        self.today = self.next_visit()
        self.work_today(never_skipped)

    def work_today(self, never_skipped=()):
        for order in (order for order in self.orders.values() if (order.status, order.date) == ("open", self.today)):
            if any(are_near(failure.done_on, self.today) for failure in self.failures(order.part)):
                continue  # The crew leaves a new part alone.
            if order.part in never_skipped or self.random.random() > SKIPPED_SHARE:
                self.do(order)
        self.today += timedelta(1)

    def export_records(self, until=date.max, *, with_failures=True):
        for name, order in self.orders.items():
            is_wanted = with_failures or order.is_job
            if is_wanted and order.status == "done" and not order.is_exported and order.done_on <= until:
                order.is_exported = True
                self.write_record(name, order)

    def write_record(self, name, order):
        """The right rope's orders come back under a number of their own, without the job's id."""
        number = f"R{list(self.orders).index(name)}" if order.part == RIGHT else name
        cells = (
            order.done_on,
            *self.named(order.part).values(),
            order.part[1],
            order.kind,
            number,
            order.status,
            order.cost,
        )
        path = self.folder / f"history/{self.files:03}.csv"
        text = path.read_text() if path.exists() else "date,machine,component,position,kind,work_order,status,cost\n"
        write(self.folder, f"history/{path.name}", text + ",".join(map(str, cells)) + "\n")

    def write_fleet(self):
        rows = (f"{name},north,{model},100,{'M2' * (name == 'P2')}\n" for model, name in self.machines.items())
        write(self.folder, "machines.csv", "machine,site,model,stop_cost,former_names\n" + "".join(rows))
        days = range(-364, (self.today - AS_OF).days + 1, 7)
        hours = {n: 5000 + HOURS_A_DAY * (n + max(BUSY_FROM_DAY - n, 0) // 2) for n in days}
        readings = (f"{day(n)},{self.machines['B']},{reading},hours\n" for n, reading in hours.items())
        write(self.folder, "meters/hours.csv", "date,machine,reading,meter\n" + "".join(readings))

    def replan(self):
        """Run, send the plan, and check all that must always hold."""
        self.write_fleet()
        self.files += 1
        self.run = run_in_process(self.folder, self.today)
        self.take_in(taskplan.export(self.folder, "maximo", days=365))
        for check in (check_orders, check_ages, check_limits, check_books, check_failures):
            check(self)

    def take_in(self, export):
        assert export.run == self.run.name, "the export is of another run"
        for name, change, when, component, position in export.changes.select(
            "job_id", "change", "date", "component", "position"
        ).rows():
            assert (name in self.orders) == (change != "new"), f"{name} is sent as {change}"
            order = self.orders.setdefault(name, Order((component, position or ""), when))
            assert order.status != "cancelled", f"{name} was cancelled, and is sent again"
            assert not order.is_exported, f"{name} was done, and is sent as {change}"
            if order.status == "open":
                order.date, order.status = when, "cancelled" if change == "cancelled" else "open"
        rows = csv.DictReader(export.content.decode().splitlines()[1:])
        cancelled = {row["WONUM"] for row in rows if row["STATUS"] == "CAN"}
        assert cancelled == set(export.changes.filter(change="cancelled")["job_id"])

    def known_days(self, part, *, with_pending=False):
        """The days of the part's work that taskplan was told of; or also those that it may still hope for."""
        days = []
        for order in (
            order for order in self.orders.values() if order.part in (part, SERVICE if part == LOOK else part)
        ):
            if order.is_exported or order.is_marked:
                days.append(order.done_on)
            elif with_pending and order.is_job and 0 <= (self.today - order.date).days <= LAG_DAYS:
                days.append(order.date)
        return days

    def planned_days(self, part, *tables):
        rows = pl.concat(self.run.rows_by_part(name).select("component", "position", "date") for name in tables)
        return sorted(rows.filter(pl.col("date") > self.today, component=part[0], position=part[1])["date"])


def check_orders(plant):
    """One open order for each job, and no other; and dear work is not ordered again just after it was done."""
    tables = (plant.run.rows_by_part(name).drop_nulls("job_id") for name in ("schedule", "pending"))
    jobs = {
        row["job_id"]: ((row["component"], row["position"]), row["date"]) for rows in tables for row in rows.to_dicts()
    }
    awaited = {
        name: (order.part, order.date)
        for name, order in plant.orders.items()
        if order.is_job and not order.is_exported and not order.is_marked
    }
    assert awaited == jobs, f"{plant.today}: the CMMS and the plan differ"
    assert len(set(jobs.values())) == len(jobs), f"{plant.today}: two orders for one job"
    assert set(plant.run.table("job_ledger").filter(pl.col("state").is_in(["planned", "pending"]))["job_id"]) == set(
        jobs
    )
    assert plant.planned_days(GREASING, "schedule"), f"{plant.today}: the habit is given up"


def check_ages(plant):
    for part in plant.run.rows_by_part("parts").to_dicts():
        name = (part["component"], part["position"])
        assert part["renewed_on"] == max(plant.known_days(name), default=None), (
            f"{plant.today}: the last work on {name}"
        )


def check_limits(plant):
    """A limit that the plan passes is listed as late, and one in days that it keeps is not."""
    late = set(plant.run.rows_by_part("late").select("component", "position").rows())
    for part, limit_days in LIMIT_DAYS.items():
        days = [max(plant.known_days(part, with_pending=True)), *plant.planned_days(part, "schedule", "included")]
        ends = [*days, plant.run.summary.sites[0].planned_until - timedelta(7)]
        is_passed = any((later - earlier).days > limit_days for earlier, later in pairwise(ends))
        assert is_passed == (part in late) or (part == OIL and not is_passed), f"{plant.today}: the limit of {part}"


def check_books(plant):
    """What was spent is what was exported, the variances explain it, and no job is judged twice or unfairly."""
    books, lines = plant.run.summary.reconciliation, plant.run.rows_by_part("reconciliation_lines")
    if not books.has_plan:
        return
    done = {name: order for name, order in plant.orders.items() if order.is_exported and order.done_on > day(1)}
    amounts = books.amounts
    assert amounts["actual_cost"] - amounts["imputed_cost"] == pytest.approx(
        sum(order.cost for order in done.values()), abs=0.02
    )
    assert amounts["actual_cost"] - amounts["planned_cost"] == pytest.approx(
        sum(amounts[name] for name in VARIANCES), abs=0.005
    )
    judged = lines.drop_nulls("planned_date")
    assert not judged.select("component", "position", "planned_date").is_duplicated().any()
    kept = judged.filter(pl.col("outcome").is_in(["on_time", "early", "late"]))
    marked = {name for name, order in plant.orders.items() if order.is_marked and order.done_on > day(1)}
    jobs = {name for name, order in done.items() if order.is_job}
    assert sorted(kept["job_id"]) == sorted({*jobs, *marked}), f"{plant.today}: the jobs done"


def check_failures(plant):
    """Each failure that was exported is counted once, and excuses one job that was left undone near it, if there is one."""
    lines = plant.run.rows_by_part("reconciliation_lines")
    for part in (LEFT, RIGHT, SEAL):
        own = lines.filter(component=part[0], position=part[1])
        days = [order.done_on for order in plant.failures(part) if order.is_exported]
        assert sorted(own.filter(outcome="failure")["date"]) == days, f"{plant.today}: the failures of {part}"
        undone = own.filter(pl.col("outcome").is_in(["missed", "pending", "overtaken"]))["planned_date"]
        excuses = {failed_on for failed_on in days for due in undone if are_near(failed_on, due)}
        assert own.filter(outcome="overtaken").height == len(excuses), f"{plant.today}: the overtaken jobs of {part}"


def plain_week(plant):
    plant.work_next_visit()
    plant.export_records()
    plant.replan()


def mark_while_exports_are_late(plant):
    plant.work_next_visit()
    plant.replan()
    plant.work_next_visit()
    visit = plant.today - timedelta(1)
    taskplan.change(plant.folder, "done", **plant.named(CHECK), date=visit)
    next(order for order in plant.orders.values() if (order.part, order.done_on) == (CHECK, visit)).is_marked = True
    plant.export_records(until=visit - timedelta(7))
    plant.replan()
    plain_week(plant)


def mark_and_undo(plant):
    (name, order), *_ = plant.open_orders(SEAL)
    visit = order.date
    while visit - plant.today > timedelta(14):
        plain_week(plant)
        (name, order), *_ = plant.open_orders(SEAL)
        visit = order.date
    mark = taskplan.change(plant.folder, "done", **plant.named(SEAL), date=plant.today)
    order.is_marked, order.done_on = True, plant.today
    plant.replan()
    taskplan.undo(plant.folder, mark)
    order.is_marked, order.done_on = False, None
    plant.replan()
    assert plant.open_orders(SEAL)[0] == (name, order) and order.date == visit


def move_and_undo(plant):
    visit = plant.next_visit()
    part = plant.random.choice([part for part in (SEAL, OIL, GREASING) if plant.open_orders(part)[0][1].date > visit])
    before = plant.planned_days(part, "schedule")
    move = taskplan.change(plant.folder, "move", **plant.named(part), date=before[0], to_date=visit)
    plant.replan()
    assert plant.planned_days(part, "schedule")[0] == visit
    taskplan.undo(plant.folder, move)
    plant.replan()
    assert plant.planned_days(part, "schedule")[0] == before[0], "the undone move stays"


def move_and_do_early(plant):
    (_, order), *_ = plant.open_orders(SEAL)
    to_date = plant.next_visit() + timedelta(7 * (order.date == plant.next_visit()))
    taskplan.change(plant.folder, "move", **plant.named(SEAL), date=order.date, to_date=to_date)
    plant.replan()
    plant.today += timedelta(1)
    plant.do(order)
    plant.export_records()
    plant.replan()
    assert plant.planned_days(SEAL, "schedule")[0] > plant.today + timedelta(21), "it is ordered again"


def reopen_an_order(plant):
    done = []
    while not done:
        plain_week(plant)
        visit, parts = plant.today - timedelta(1), (LEFT, SEAL, SERVICE, OIL, GREASING)
        done = [(name, order) for name, order in plant.orders.items() if order.done_on == visit and order.part in parts]
    name, order = plant.random.choice(done)
    order.status, order.is_exported = "open", False
    plant.write_record(name, order)
    order.done_on = None
    plant.replan()
    assert plant.open_orders(order.part)[0] == (name, order), "the reopened order is not booked again"


def mistype_the_year(plant):
    run_in_process(plant.folder, date(date.today().year + 2, 1, 3))
    plain_week(plant)


def rename_on_a_service_day(plant):
    while plant.open_orders(SERVICE)[0][1].date != plant.next_visit():
        plain_week(plant)
    plant.today, plant.machines["B"] = plant.next_visit(), "P2"
    plant.replan()
    plant.work_today()
    plant.export_records()
    plant.replan()


def ask_for_a_one_off_job(plant):
    visit = plant.next_visit() + timedelta(7)
    write(plant.folder, "jobs.csv", f"machine,component,duration_minutes,not_before,due\nM1,leak,45,{visit},{visit}\n")
    plant.replan()
    assert plant.planned_days(LEAK, "schedule") == [visit]
    while not plant.known_days(LEAK):
        plain_week(plant)
    assert not plant.planned_days(LEAK, "schedule"), "it is ordered again"


def see_a_sent_order_under_its_own_number(plant):
    """The CMMS lists an order that was sent, still open and without its id. It is neither cancelled nor sent again."""
    (name, order), *_ = plant.open_orders(GREASING)
    plant.write_record("OWN-1", order)
    plant.replan()
    assert plant.run.table("schedule").filter(work_order="OWN-1")["job_id"].to_list() == [name]


def fail_between_jobs(plant):
    """It is exported at once, so the next job only moves."""
    plant.today += timedelta(1)
    plant.fail(SEAL)
    plain_week(plant)
    assert plant.planned_days(SEAL, "schedule")[0] > plant.today + timedelta(21), "a new part is replaced"


def fail_just_before_jobs(plant):
    """Both ropes break in the week before their jobs. The orders are exported late, and one is then corrected."""
    failed = []
    for visit, part in sorted((plant.open_orders(part)[0][1].date, part) for part in (LEFT, RIGHT)):
        while plant.next_visit() < visit:
            plant.work_next_visit()
        plant.today = max(plant.today, visit - timedelta(plant.random.randint(2, 4)))
        failed.append(plant.fail(part))
    plant.work_next_visit()
    plant.export_records(with_failures=False)
    plant.replan()
    plant.export_records()
    plant.replan()
    name, order = plant.random.choice(failed)
    order.done_on, order.cost = order.done_on + timedelta(1), order.cost + 100
    plant.write_record(name, order)
    plain_week(plant)


MOVES = (
    fail_between_jobs,
    fail_just_before_jobs,
    ask_for_a_one_off_job,
    see_a_sent_order_under_its_own_number,
    mark_while_exports_are_late,
    mark_and_undo,
    move_and_undo,
    move_and_do_early,
    reopen_an_order,
    mistype_the_year,
    rename_on_a_service_day,
)


def play(folder, seed):
    """Every move once, in the seed's order."""
    plant = Plant(folder, seed)
    for move in (plain_week, *plant.random.sample(MOVES, len(MOVES)), plain_week):
        move(plant)
    return plant


@pytest.mark.slow
def test_orders_limits_and_books_hold_whatever_meets(tmp_path):
    plant = play(tmp_path, 0)
    outcomes = plant.run.summary.reconciliation.outcomes
    assert plant.today > day(56) and outcomes["on_time"] > 15 and outcomes["overtaken"] >= 2
