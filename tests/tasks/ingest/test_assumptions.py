import taskplan
from tests.support.workspaces import FILES, day, write_workspace

KEYWORDS = '[[sources]]\nfiles = "history/orders.csv"\nkeywords = { belt = ["belt"] }\n'


def checked(folder, rows, settings="", limit="", header="date,machine,kind,description"):
    orders = f"{header}\n" + "".join(f"{day(-offset)},{row}\n" for offset, row in enumerate(rows, 1))
    tasks = FILES["tasks.csv"].replace("2000,,,,,", f"2000,,,,{limit},")
    return taskplan.check(
        write_workspace(folder, orders_csv=orders, tasks_csv=tasks, taskplan_toml=KEYWORDS + settings)
    )


def test_routine_work_that_counts_as_a_replacement_is_named_until_it_is_explained(tmp_path):
    rows = ["M1,preventive,monthly PM belt"] * 5
    (warning,) = checked(tmp_path, rows).warnings
    assert "5 preventive records" in str(warning) and "'monthly PM belt' (5)" in str(warning)
    explained = checked(tmp_path, rows, 'effect_words = { inspected = ["PM"] }')
    assert (explained.warnings, explained.intake.services) == ((), 5)


def test_a_single_such_record_is_named_only_if_a_legal_limit_rests_on_it(tmp_path):
    rows = ["M2,preventive,belt", *["M1,preventive,replace belt"] * 20]
    assert not checked(tmp_path, rows).warnings
    assert "The legal limit rests on one for M2." in str(checked(tmp_path, rows, limit=365).warnings[0])


def test_a_failure_whose_text_is_an_error_cell_is_rejected_and_not_ignored(tmp_path):
    report = checked(tmp_path, ["M1,corrective,#NAME?", *["M1,preventive,replace belt"] * 30])
    assert [problem.row for problem in report.rejected] == [2] and report.intake.total("ignored") == 0


def test_unused_columns_in_other_words_are_named(tmp_path):
    report = checked(
        tmp_path, ["M1,preventive,replace belt,no,12"], header="date,machine,kind,description,Done?,Betrag"
    )
    assert {warning.column for warning in report.warnings} == {"Done?", "Betrag"}
