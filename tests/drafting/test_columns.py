"""Columns are chosen by how their values behave. Every log here is invented."""

import random
import tomllib
from datetime import date, timedelta

import openpyxl
import polars as pl
import pytest

import taskplan
from taskplan.cli.show.draft import show_draft
from taskplan.reading.inputs import read_inputs
from tests.drafting.test_draft import read, save

START = date(2022, 1, 3)


def orders():
    """Six presses, each greased every 28 days and with a belt that fails at random."""
    luck, rows = random.Random(1), []
    for number in range(6):
        for text, kind, days in (
            ("Grease the slides", "PM", range(number, 700, 28)),
            ("Replace broken belt", "CM", luck.sample(range(690), 12)),
        ):
            rows += [
                {"Date": START + timedelta(day), "Machine": f"P-{number}", "Type": kind, "Text": text} for day in days
            ]
    return sorted(rows, key=lambda row: row["Date"])


def write(path, rows):
    return save(path, [list(rows[0]), *(row.values() for row in rows)])


def draft(tmp_path, rows, *others):
    """The draft, its entry, and the records of work done."""
    drafted = taskplan.init(tmp_path / "plant", [write(tmp_path / "log.csv", rows), *others])
    entry = tomllib.loads((tmp_path / "plant/taskplan.toml").read_text(encoding="utf-8"))["sources"][0]
    return drafted, entry, read(tmp_path / "plant")[2].filter(status="done")


def test_a_log_in_an_unknown_language_is_read_by_its_values(tmp_path):
    rows = [
        {"zq": row["Date"], "xa": {"PM": "K7", "CM": "K2"}[row["Type"]], "xb": row["Machine"], "xc": "uno duo tres quo"}
        | ({"xd": "TT", "xe": row["Date"]} if number % 5 else {"xd": "RR", "xe": ""})
        for number, row in enumerate(orders())
    ]
    _, entry, done = draft(tmp_path, rows)
    assert [entry["columns"][role] for role in ("machine", "kind", "status")] == ["xb", "xa", "xd"]
    assert entry["kinds"] == {"K7": "preventive", "K2": "corrective"}
    assert done.height == sum(row["xd"] == "TT" for row in rows)


def test_a_machine_is_the_most_varied_tag_and_work_is_not_done_in_the_future(tmp_path):
    rows = [
        {"Act": f"C0{n % 9 // 4}", "Room": row["Machine"], "Created On": row["Date"], "Text": row["Text"]}
        | {"End Date": row["Date"].replace(year=2150)}
        for n, row in enumerate(orders())
    ]
    columns = draft(tmp_path, rows)[1]["columns"]
    assert (columns["machine"], columns["date"]) == ("Room", "Created On")


def test_a_date_that_only_breakdowns_have_makes_no_status(tmp_path):
    rows = [
        row
        | {"Type": {"PM": "K7", "CM": "K2"}[row["Type"]], "Crew": f"T{row['Type'][0]}"}
        | {"Malfunction end": row["Date"] if row["Type"] == "CM" else ""}
        for row in orders()
    ]
    assert draft(tmp_path, rows)[2].height == len(rows)


def test_beside_open_an_unknown_status_is_done(tmp_path):
    rows = [row | {"Status": "Selesai" if n % 4 else "Open"} for n, row in enumerate(orders())]
    assert draft(tmp_path, rows)[2].height == len(rows) - len(rows[::4])


def test_a_notice_type_is_no_machine(tmp_path):
    rows = [
        {"Fecha": row["Date"], "Clase de aviso": {"PM": "Y1", "CM": "Y2"}[row["Type"]], "Texto": row["Text"]}
        | {"Ubicación técnica": f"10-20-{row['Machine'][-1]}"}
        for row in orders()
    ]
    _, entry, done = draft(tmp_path, rows)
    assert (done["machine"].n_unique(), entry["kinds"]) == (6, {"Y1": "preventive", "Y2": "corrective"})


def test_open_orders_of_a_spanish_sap_do_not_count(tmp_path):
    rows = [
        row | {"Status del sistema": ["CTEC NOTI", "ABIE KKMP", "LIB. NLIQ"][n % 3]} for n, row in enumerate(orders())
    ]
    assert draft(tmp_path, rows)[2].height == len(rows[::3])


@pytest.mark.parametrize("batch_share", [0, 0.15, 0.4])
def test_a_batch_closing_is_not_the_day_of_the_work(tmp_path, batch_share):
    luck = random.Random(0)
    rows = [row | {"Closed": date(2024, 3, 1) if luck.random() < batch_share else row["Date"]} for row in orders()]
    for row in rows:
        row["Date raised"] = row.pop("Date")
    assert draft(tmp_path, rows)[1]["columns"]["date"] == ("Date raised" if batch_share else "Closed")


@pytest.mark.parametrize("parts", [("year", "month", "day"), ("day", "month", "year"), ("month", "day", "year")])
def test_year_month_and_day_are_found_by_their_values(tmp_path, parts):
    rows = [{f"칸{n}": getattr(row["Date"], part) for n, part in enumerate(parts)} | row for row in orders()]
    days = [row.pop("Date") for row in rows]
    assert sorted(draft(tmp_path, rows)[2]["date"]) == days


@pytest.mark.parametrize(
    ("costs", "whole"),
    [
        ({"Labour cost": 70, "Material cost": 30}, 100),
        ({"Total labour cost": 70, "Total parts cost": 30, "Contractor cost": ""}, 100),
        ({"Lohnkosten": 70, "Materialkosten": 30, "Kosten": 100}, 100),
        ({"Cost": 100, "Parts cost": 30}, 100),
        ({"Total sum (plan)": 120, "Total sum (actual)": 100}, 100),
        ({"T.Total": "0:40:00"}, None),
    ],
)
def test_an_order_costs_its_whole_once(tmp_path, costs, whole):
    done = draft(tmp_path, [row | costs for row in orders()])[2]
    assert done["cost"].unique().to_list() == [whole]
    assert done["labour_minutes"].unique().to_list() == [None if whole else 40]


def test_a_check_column_is_no_part_and_yes_or_no_is_no_kind(tmp_path):
    rows = [
        row
        | {"Part": "belt" * (row["Type"] == "CM"), "Part check": "OK" if row["Type"] == "CM" else "EMPTY"}
        | {"Warranty repair": "yes" if number % 2 else "no", "Urgent": "no" if number % 3 else "yes"}
        for number, row in enumerate(orders())
    ]
    for row in rows:
        del row["Type"]
    columns = draft(tmp_path, rows)[1]["columns"]
    assert (columns["component"], columns.get("kind")) == ("Part", None)


@pytest.mark.parametrize(
    ("header", "planned", "unplanned"), [("Cat", "SERVICE", "REPAIR"), ("Is preventive", "TRUE", "FALSE")]
)
def test_services_are_no_failures(tmp_path, header, planned, unplanned):
    rows = orders()
    for row in rows:
        row[header] = planned if row.pop("Type") == "PM" else unplanned
    assert draft(tmp_path, rows)[2].filter(kind="corrective").height == 72


def test_only_what_is_no_maintenance_is_ignored(tmp_path):
    rows = orders()
    rows += [rows[0] | {"Type": "X9", "Text": "Guard bent"}, rows[0] | {"Type": "X8", "Text": "Capital project"}]
    kinds = draft(tmp_path, rows)[1]["kinds"]
    assert (kinds["X9"], kinds["X8"]) == ("corrective", "ignore")


def test_a_likely_column_that_is_not_read_is_a_doubt_in_the_settings(tmp_path):
    drafted, entry, _ = draft(tmp_path, [row | {"Status": n % 3} for n, row in enumerate(orders())])
    assert "status" not in entry["columns"]
    assert "'Status' may be the status" in drafted.guesses[0]
    assert "'Status' may be the status" in (tmp_path / "plant/taskplan.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize("is_swapped", [True, False])
def test_dates_that_a_spreadsheet_swapped_are_turned_back(tmp_path, is_swapped):
    book, rows = openpyxl.Workbook(), orders()
    book.active.append(list(rows[0]))
    for day, *rest in (row.values() for row in rows):
        swapped = f"{day:%m/%d/%Y}" if day.day > 12 else date(day.year, day.day, day.month)
        book.active.append([swapped if is_swapped else day, *rest])
    book.save(tmp_path / "log.xlsx")
    taskplan.init(tmp_path / "plant", tmp_path / "log.xlsx")
    assert sorted(read(tmp_path / "plant")[2]["date"]) == [row["Date"] for row in rows]
    settings = tmp_path / "plant/taskplan.toml"
    settings.write_text(settings.read_text(encoding="utf-8").replace("swap_dates = true", ""), encoding="utf-8")
    warnings = read_inputs(tmp_path / "plant").files[0].warnings
    assert any("swap_dates = true" in str(warning) for warning in warnings) == is_swapped


def test_a_stray_date_does_not_end_the_log(tmp_path):
    rows = orders()
    drafted = draft(tmp_path, [*rows, rows[0] | {"Date": rows[-1]["Date"] + timedelta(120)}])[0]
    assert drafted.ended_on == rows[-1]["Date"]
    assert any(f"row {len(rows) + 2}" in guess for guess in drafted.guesses)


def test_only_machines_that_are_not_listed_as_active_are_retired(tmp_path):
    rows = [row for row in orders() if row["Machine"] not in ("P-0", "P-1", "P-2") or row["Date"] < date(2022, 8, 1)]
    rows.append(rows[0] | {"Machine": "P-9"})
    listed = {"P-0": "Active", "P-1": "Scrapped", "P-3": "Active", "P-4": "Active", "P-9": "Active"}
    assets = [{"Asset": name, "Status": status, "Site": f"Bay {name}"} for name, status in listed.items()]
    done = draft(tmp_path, rows, write(tmp_path / "assets.csv", assets))[2]
    machines = read(tmp_path / "plant")[0].machines
    assert set(machines.filter(pl.col("retired_on").is_not_null())["machine"]) == {"P-1", "P-2"}
    assert machines["site"].n_unique() == 1
    assert done.height == len(rows)


def test_a_draft_of_many_untidy_files_is_told_in_350_words(tmp_path, capsys):
    files = [
        write(
            tmp_path / f"log {n}.csv",
            [row | {"Type": f"Q{i % 25}", f"Status {n}": i % 3} for i, row in enumerate(orders())],
        )
        for n in range(8)
    ]
    drafted = taskplan.init(tmp_path / "plant", files)
    show_draft(drafted, tmp_path / "plant")
    assert len(capsys.readouterr().out.split()) <= 350 < len(" ".join(drafted.guesses).split())


@pytest.mark.parametrize(
    ("header", "extra", "is_labour"),
    [("Operation Time (Minutes)", 0, True), ("Operation Time (Minutes)", 25, False), ("Points", 0, False)],
)
def test_labour_is_the_time_that_counts_every_technician(tmp_path, header, extra, is_labour):
    rows = []
    for number, row in enumerate(orders()):
        minutes, people = 30 + number % 50, 1 + number % 3
        rows.append(row | {"Duration (Minutes)": minutes, header: minutes * people + extra, "Heads": people})
    _, entry, done = draft(tmp_path, rows)
    expected = header if is_labour else "Duration (Minutes)"
    assert entry["columns"]["labour_minutes"] == expected
    assert done["labour_minutes"].sum() == sum(row[expected] for row in rows)


@pytest.mark.parametrize("waiting_hours", [0, 3])
def test_labour_that_is_only_end_less_start_is_doubted(tmp_path, waiting_hours):
    rows = [
        {"Start": f"{row['Date']} 08:15", "End": f"{row.pop('Date')} {9 + n % 7 + waiting_hours}:45"}
        | row
        | {"Duration": 1.5 + n % 7}
        for n, row in enumerate(orders())
    ]
    _, entry, _ = draft(tmp_path, rows)
    assert entry["columns"]["labour_hours"] == "Duration"
    assert ("from 'Start' to 'End'" in entry.get("doubts", {}).get("labour_hours_column", "")) == (not waiting_hours)


def test_a_postponed_order_is_open_though_it_has_a_date(tmp_path):
    rows = [row | {"Status": "Closed" if n % 10 else "Postponed"} for n, row in enumerate(orders())]
    rows = [row | {"Completed": row["Date"] if n % 30 else ""} for n, row in enumerate(rows)]
    _, entry, _ = draft(tmp_path, rows)
    assert entry["statuses"] == {"Postponed": "open"} and "statuses" not in entry.get("doubts", {})
