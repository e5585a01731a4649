"""Drafting again keeps all that the user changed, and renews the rest."""

import csv
import tomllib

import pytest

import taskplan
from taskplan.schemas.problems import TaskplanError
from tests.drafting.test_columns import orders, write
from tests.drafting.test_draft import TUTORIAL, read
from tests.drafting.test_parts import at_random, drafted

FILES = ("machines.csv", "tasks.csv", "crews.csv", "calendar.csv", "taskplan.toml")


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def change_rows(path, change, delimiter=","):
    with path.open(encoding="utf-8", newline="") as file:
        rows = change(list(csv.DictReader(file)))
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list({name: 0 for row in rows for name in row}), delimiter=delimiter)
        writer.writeheader()
        writer.writerows(rows)


def texts(folder):
    return [(folder / name).read_text(encoding="utf-8") for name in FILES]


def test_with_no_corrections_nothing_changes_and_nothing_is_asked_again(tmp_path):
    taskplan.init(tmp_path, TUTORIAL, ask=lambda question: "80" if "cost" in question else "")
    before = texts(tmp_path)
    draft = taskplan.init(tmp_path, redraft=True)
    assert texts(tmp_path) == texts(draft.kept_in) == before


def test_a_corrected_column_gives_new_machines_and_figures_and_keeps_the_users(tmp_path):
    rows = [
        row | {"Press": f"{row['Machine']}x", "Machine": f"L{n % 2}", "Cost": 900, "Paid": 300}
        for n, row in enumerate(orders())
    ]
    plant = tmp_path / "plant"
    taskplan.init(plant, write(tmp_path / "log.csv", rows))
    settings = plant / "taskplan.toml"
    edit(settings, '"Machine"', '"Press"')
    edit(settings, '"Cost"', '"Paid"')
    edit(settings, "[[sources]]", '# Ask stores.\nhorizon_days = 200\nholidays = { "*" = "DE" }\n[[sources]]')

    def enter_figures(tasks):
        belt = next(row for row in tasks if row["component"] == "belt")
        belt |= {"failure_cost": "7777,5", "assumed": "spare_cost", "supplier": "Acme"}
        return [
            *tasks,
            {"model": "*", "component": "seal", "duration_minutes": 20, "spare_cost": 5, "failure_cost": 50},
        ]

    change_rows(plant / "tasks.csv", enter_figures, ";")
    change_rows(plant / "crews.csv", lambda crews: [crews[0] | {"cost_per_hour": 85}])
    for _ in range(2):
        taskplan.init(plant, redraft=True)
        fleet, tasks, records = read(plant)
        assert sorted(fleet.machines["machine"]) == [f"P-{n}x" for n in range(6)]
        assert records["cost"].unique().to_list() == [300]
        assert (tasks["belt"]["failure_cost"], tasks["seal"]["spare_cost"]) == (7777.5, 5)
        assert "failure_cost" not in (tasks["belt"]["assumed"] or "")
        assert tasks["belt"]["spare_cost"] + tasks["belt"]["duration_minutes"] / 60 * 85 == pytest.approx(300, abs=1)
        assert (fleet.crews["cost_per_hour"][0], fleet.settings.horizon_days, fleet.settings.holidays) == (
            85,
            200,
            {"*": "DE"},
        )
        assert settings.read_text(encoding="utf-8").count("# Ask stores.") == 1
        assert "Acme" in (plant / "tasks.csv").read_text(encoding="utf-8")


def test_corrected_codes_models_and_removed_rows_last(tmp_path):
    taskplan.init(tmp_path, TUTORIAL)
    edit(tmp_path / "taskplan.toml", 'ZM01 = "corrective"', 'ZM01 = "corrective", ZM09 = "ignore"')
    change_rows(
        tmp_path / "machines.csv",
        lambda rows: [row | {"model": row["model"].replace("Cartoner", "Boxer")} for row in rows],
    )
    change_rows(tmp_path / "tasks.csv", lambda rows: [row for row in rows if row["component"] != "knife"])
    for _ in range(2):
        assert not taskplan.init(tmp_path, redraft=True).problems
        fleet, tasks, _ = read(tmp_path)
        assert set(fleet.machines["model"]) == {"Boxer", "Wrapper"} <= set(fleet.tasks["model"])
        assert "knife" not in tasks
        assert fleet.settings.sources[0].kinds["ZM09"] == "ignore"


def test_without_the_copy_of_the_draft_all_that_is_not_assumed_is_kept(tmp_path):
    taskplan.init(tmp_path, TUTORIAL)
    (tmp_path / ".as-drafted.json").unlink()
    (tmp_path / "lists/assets.csv").unlink()
    change_rows(
        tmp_path / "tasks.csv",
        lambda rows: [row | {"spare_cost": 11, "assumed": "duration_minutes", "duration_minutes": 1} for row in rows],
    )
    before, entry = read(tmp_path)[0], tomllib.loads(texts(tmp_path)[-1])["sources"]
    for _ in range(2):
        taskplan.init(tmp_path, redraft=True)
        fleet = read(tmp_path)[0]
        assert fleet.machines["machine", "site", "model"].equals(before.machines["machine", "site", "model"])
        assert fleet.tasks["spare_cost"].unique().to_list() == [11]
        assert fleet.tasks["duration_minutes"].min() > 1
        assert tomllib.loads(texts(tmp_path)[-1])["sources"] == entry


def test_a_wrong_correction_is_named_and_nothing_is_written(tmp_path):
    plant = tmp_path / "plant"
    taskplan.init(plant, write(tmp_path / "log.csv", orders()))
    edit(plant / "taskplan.toml", '"Machine"', '"Machin"')
    before = texts(plant)
    with pytest.raises(TaskplanError, match="Did you mean 'Machine'"):
        taskplan.init(plant, redraft=True)
    assert texts(plant) == before


def test_a_faulty_list_of_machines_is_named(tmp_path):
    taskplan.init(tmp_path, TUTORIAL)
    change_rows(tmp_path / "machines.csv", lambda rows: [rows[0] | {"site": ""}, *rows[1:]])
    with pytest.raises(TaskplanError, match=r"machines\.csv.*site"):
        taskplan.init(tmp_path, redraft=True)


def test_asset_columns_of_an_unknown_list_are_doubted(tmp_path):
    drafted(tmp_path, at_random(["replace hose"]))
    with (tmp_path / "plant" / "taskplan.toml").open("a", encoding="utf-8") as settings:
        settings.write('\n[asset_columns."lists/assets.csv"]\nsite = "Plant"\n')
    assert any("which is no asset list" in text for text in taskplan.init(tmp_path / "plant", redraft=True).guesses)
