"""The year's account against sums made from the file, and other work against a simulated truth."""

import numpy as np
import polars as pl
import pytest

from taskplan.pages.headlines.year import YearAccount
from taskplan.pages.review.rows import review_rows
from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, calendar, day, write, write_workspace

HEADER = "date,machine,kind,description,cost,status\n"
SOURCE = (
    '[[sources]]\nfiles = "history/*.csv"\nkeywords = { belt = ["belt"], seal = ["seal"] }\nkinds = { X = "ignore" }\n'
)


def plant(folder, rows, machines=3, **files):
    return write_workspace(
        folder,
        machines_csv="machine,site,model\n" + "".join(f"M{n},north,A\n" for n in range(machines)),
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost\nA,belt,60,100,2000\nA,seal,60,100,2000\n",
        orders_csv=HEADER + "".join(f"{day(offset)},{rest}\n" for offset, rest in rows),
        **{"calendar_csv": calendar(["north"], 52), "taskplan_toml": SOURCE} | files,
    )


def test_every_done_order_of_last_year_is_in_it_once(tmp_path):
    rows = [
        (-366, "M0,corrective,belt,9000,done"),
        (-365, "M0,corrective,belt and seal,300,done"),
        (-200, "M1,corrective,door jammed,70,done"),
        (-200, "M1,corrective,door jammed,70,done"),
        (-150, "M1,preventive,check belt,11,done"),
        (-100, "M2,preventive,wash,5,done"),
        (-90, ",corrective,yard light,2,done"),
        (-80, "M2,corrective,belt,9000,open"),
        (-70, "M2,X,meeting,9000,done"),
    ]
    workspace = plant(tmp_path, rows)
    write(workspace, "history/again.csv", f"{HEADER}{day(-100)},M2,preventive,wash,5,done\n")
    year = run_in_process(workspace, AS_OF).table("year").filter(pl.col("recorded_orders") > 0)
    assert set(year.select("machine", "work", "kind", "recorded_orders", "recorded_cost").rows()) == {
        ("M0", "belt", "corrective", 0.5, 150),
        ("M0", "seal", "corrective", 0.5, 150),
        ("M1", "other work", "corrective", 1, 70),
        ("M1", "belt", "preventive", 1, 11),
        ("M2", "other work", "preventive", 1, 5),
        (None, "other work", "corrective", 1, 2),
    }


@pytest.mark.parametrize("has_visits", [True, False])
def test_other_work_is_forecast_for_each_machine_and_is_in_the_budget(tmp_path, has_visits):
    random = np.random.default_rng(0)
    rates = random.gamma(2, 6, 40)
    rows = [
        (-int(offset), f"M{n},corrective,fault {number},100,done")
        for n, rate in enumerate(rates)
        for number, offset in enumerate(random.uniform(1, 1095, random.poisson(3 * rate)))
    ]
    visits = (
        calendar(["north"], 52) if has_visits else f"site,date,crew,technicians,minutes\nnorth,{day(-7)},plant,1,60\n"
    )
    run = run_in_process(plant(tmp_path, rows, 40, calendar_csv=visits), AS_OF)
    year = run.table("year").sort(pl.col("machine").str.slice(1).cast(int))
    assert year["present_cost"].sum() == pytest.approx(100 * rates.sum(), rel=0.1)
    errors = [np.abs(year[name].to_numpy() - rates).mean() for name in ("present_orders", "recorded_orders")]
    assert errors[0] < errors[1] and year["planned_cost"].equals(year["present_cost"], check_names=False)
    if has_visits:
        low, high = run.table("budget").select("budget_p10", "budget_p90").row(0)
        assert low < 100 * rates.sum() < high < 2 * low


def test_a_log_without_costs_shows_none_and_claims_nothing(tmp_path):
    run = run_in_process(plant(tmp_path, [(-10 * n, f"M{n % 3},corrective,door,,done") for n in range(1, 60)]), AS_OF)
    account = YearAccount.of(run)
    assert [line[:2] for line in account.lines()] == [["Preventive orders", "0"], ["Corrective orders", "36"]]
    assert run.summary.sites[0].saving_on_present is None and "no costs" in account.sentence()


def test_a_log_without_costs_cannot_tell_a_repair_from_its_lost_output(tmp_path):
    run = run_in_process(plant(tmp_path, [(-10 * n, f"M{n % 3},corrective,belt,,done") for n in range(1, 60)]), AS_OF)
    (label, _, as_today, _), year = YearAccount.of(run).lines()[-1], run.table("year")
    whole = year["present_cost"].sum() + year["present_lost_output"].sum()
    assert (label, as_today) == ("Cost, with lost output", f"{whole:,.0f}") and year["present_lost_output"].sum() > 0


def test_a_machine_that_has_all_but_stopped_is_told_from_one_in_its_quiet_season(tmp_path):
    rows = [(-days, "M0,corrective,door,10,done") for days in [10, 100, *range(190, 900, 3)]]
    rows += [(-days, "M1,corrective,door,10,done") for days in [5, *range(3, 900, 3)] if days % 365 > 190 or days == 5]
    rows += [(-days, "M2,corrective,door,10,done") for days in range(1, 900, 3)]
    forecast = dict(run_in_process(plant(tmp_path, rows), AS_OF).table("year")["machine", "present_orders"].rows())
    assert forecast["M0"] == pytest.approx(4, abs=0.1) and 35 < forecast["M1"] < 70


def test_a_short_plan_that_clears_a_backlog_is_not_scaled_up_to_a_year(tmp_path):
    workspace = plant(
        tmp_path, [(-1, "M0,corrective,door,10,done")], calendar_csv=calendar(["north"], 3, 480), taskplan_toml=""
    )
    write(
        workspace,
        "tasks.csv",
        "model,component,duration_minutes,spare_cost,renews,max_interval_days\nA,test,60,0,no,60\n",
    )
    write(workspace, "history/orders.csv", f"date,machine,component,kind\n{day(-1)},M0,door,corrective\n")
    jobs = run_in_process(workspace, AS_OF).table("year").filter(work="test")["planned_orders"]
    assert jobs.to_list() == pytest.approx([1 + 344 / 60] * 3)


def test_other_work_that_names_no_machine_counts_but_a_misspelt_machine_is_rejected(tmp_path):
    rows = [(-9, ",corrective,yard light,2,done"), (-8, "M99,corrective,door,7,done")]
    rows += [(-n, "M0,corrective,belt,1,done") for n in range(20, 30)]
    run = run_in_process(plant(tmp_path, rows, taskplan_toml=SOURCE + 'component = "other work"'), AS_OF)
    assert run.table("year").filter(pl.col("machine").is_null())["recorded_cost"].to_list() == [2]
    assert run.table("rejected")["row"].to_list() == [3]


def test_a_cost_that_covers_few_of_the_orders_says_so(tmp_path):
    workspace = plant(tmp_path, [(-5 * n, f"M{n % 3},corrective,door,,done") for n in range(1, 200)], taskplan_toml="")
    write(
        workspace,
        "history/orders.csv",
        "date,machine,component,kind\n" + "".join(f"{day(-5 * n)},M0,door,corrective\n" for n in range(1, 200)),
    )
    write(
        workspace,
        "tasks.csv",
        "model,component,duration_minutes,spare_cost,renews,current_interval_days\nA,test,60,5,no,400\n",
    )
    assert "Costs cover only 3 of next year's 7" in YearAccount.of(run_in_process(workspace, AS_OF)).coverage()


def test_entered_labour_counts_and_only_priced_orders_are_said_to_be_covered(tmp_path):
    rows = [(-10 * n, f"M{n % 3},corrective,belt,,done") for n in range(1, 60)]
    workspace = plant(
        tmp_path, rows, crews_csv="crew,cost_per_hour\nplant,80\n", calendar_csv=calendar(["north"], 52, 480)
    )
    write(
        workspace,
        "tasks.csv",
        "model,component,duration_minutes,spare_cost,failure_cost,renews,current_interval_days,assumed\n"
        "A,belt,60,100,2000,,,\nA,seal,45,0,,no,28,spare_cost\nA,wash,60,0,,no,28,spare_cost|duration_minutes\n",
    )
    account = YearAccount.of(run_in_process(workspace, AS_OF))
    seal, wash, belt = (account.rows.filter(work=work) for work in ("seal", "wash", "belt"))
    assert seal["planned_cost"].sum() == pytest.approx(60 * seal["planned_orders"].sum()) and seal.height == 3
    assert wash["planned_orders"].sum() > 30 and not wash["planned_cost"].count()
    priced = seal["planned_orders"].sum() + belt["planned_orders"].sum()
    assert f"Costs cover only {priced:.0f} of" in account.coverage()


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        (
            [("other work", "corrective", 20, 1000, 20, 1400), ("pump", "corrective", 5, 1000, 6, 1100)],
            "cost is 25% above last year's, most of all by other work (corrective): 1,400 for 20 orders, against 1,000 for 20",
        ),
        (
            [("test", "preventive", 100, 0, 100, 0), ("test", "preventive", 0, 0, 30, 0)],
            "30% above last year's, most of all by test (preventive): 130 orders, against 100 orders, as 30 fall on machines",
        ),
        ([("test", "preventive", 15, 100, 18, 110)], "No job is scheduled: the preventive orders (18) are other work"),
    ],
)
def test_a_year_unlike_the_last_names_its_largest_cause(rows, words):
    names = ["work", "kind", "recorded_orders", "recorded_cost", "present_orders", "present_cost"]
    year = pl.DataFrame(rows, names, orient="row").with_columns(
        planned_orders="present_orders", planned_cost="present_cost", planned_lost_output=0
    )
    note = YearAccount(year, pl.DataFrame(), None, "", has_empty_plan=len(rows) == 1).coverage()
    assert words in note and ("As today" in note) == (len(rows) > 1)


def test_a_routine_that_is_seldom_done_is_told_in_counts(tmp_path):
    workspace = plant(
        tmp_path, [(-days, f"M{n},corrective,belt,,done") for n in range(3) for days in range(1, 700, 50)]
    )
    write(workspace, "history/more.csv", f"{HEADER}{day(-100)},M0,preventive,seal,,done\n")
    tasks = (
        "model,component,duration_minutes,spare_cost,failure_cost,renews,current_interval_days\nA,seal,45,0,,no,73\n"
    )
    write(workspace, "tasks.csv", tasks + "A,belt,60,100,2000,,\n")
    run = run_in_process(workspace, AS_OF)
    assert review_rows(run).filter(component="seal")["present_interval_days"].to_list() == [73]
    finding = next(own for own in run.findings if own.code == "interval_contradicted")
    assert "every 73 days, and last year's jobs were 1, of 15 due" in finding.text
