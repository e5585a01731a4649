"""Nothing is lost without a word when exports follow, or are saved over, one another."""

from tests.support.workspaces import HISTORY_HEADER, day, ingest, write, write_workspace


def export(workspace, rows, name="orders.csv"):
    write(workspace, f"history/{name}", HISTORY_HEADER + "".join(f"{day(on)},{rest},\n" for on, rest in rows))
    intake, renewals, _ = ingest(workspace)
    return " ".join(intake.notes), renewals


def restore(workspace):
    for copy in (workspace / "reports").glob("dropped-*.csv"):
        copy.rename(workspace / "history" / copy.name)
    return ingest(workspace)[1]


def test_an_orders_other_components_days_and_lines_all_count(tmp_path):
    workspace = write_workspace(tmp_path)
    export(workspace, [(-90, "M1,belt,corrective,W,done,1900"), (-90, "M1,belt,corrective,W,done,200")])
    export(workspace, [(-80, "M1,filter,preventive,W,done,80")], "next.csv")
    for week in range(4):
        notes, renewals = export(workspace, [(7 * week - 40, "M2,belt,preventive,S,done,160")], f"week{week}.csv")
    assert sorted(renewals["cost"]) == [80, 160, 160, 160, 160, 2100]
    assert "4 rows counted as separate jobs of a standing order" in notes and "week3.csv, row 2 (order S)" in notes


def test_each_week_saved_over_the_last_can_be_loaded_again(tmp_path):
    workspace = write_workspace(tmp_path, orders_csv=HISTORY_HEADER)
    for week in range(4):
        notes, _ = export(workspace, [(7 * week - 60, f"M1,belt,corrective,W{week},done,2000")])
        assert ("no longer holds 1 earlier row" in notes) == (week > 0)
    assert list(restore(workspace)["work_order"]) == ["W0", "W1", "W2", "W3"]


def test_a_line_loaded_again_does_not_replace_the_line_that_stayed(tmp_path):
    workspace = write_workspace(tmp_path, orders_csv=HISTORY_HEADER)
    lines = [(-9, "M1,belt,corrective,W,done,1900"), (-9, "M1,belt,corrective,W,done,200")]
    export(workspace, lines)
    assert "no longer holds 1 earlier row" in export(workspace, lines[:1])[0]
    assert list(restore(workspace)["cost"]) == [2100]


def test_changed_and_rejected_rows_are_kept_apart_and_a_growing_file_is_quiet(tmp_path):
    workspace = write_workspace(tmp_path, orders_csv=HISTORY_HEADER, taskplan_toml="max_rejected_share = 1")
    rows = [(-9, "M1,belt,corrective,W,done,1900"), (-8, "M9,belt,corrective,X,done,7")]
    export(workspace, [*rows, (-7, "M2,belt,preventive,Y,open,")])
    rows.append((-6, "M2,belt,preventive,Y,done,5"))
    assert export(workspace, rows)[0] == ""
    notes, _ = export(workspace, [(-9, "M1,belt,corrective,W,done,2000"), rows[2]])
    assert "1 row changed" in notes and "1 ignored or rejected row" in notes and "dropped" not in notes
    assert "1900" in next(workspace.glob("reports/changed-*")).read_text()
    assert "M9" in next(workspace.glob("reports/unused-*")).read_text()


def test_an_orders_lines_in_a_copied_file_are_counted_once_and_without_a_note(tmp_path):
    workspace = write_workspace(tmp_path, orders_csv=HISTORY_HEADER)
    lines = [(-9, "M1,belt,corrective,W,done,1900"), (-9, "M1,belt,corrective,W,done,200")]
    export(workspace, lines)
    notes, renewals = export(workspace, lines, "again.csv")
    assert (notes, list(renewals["cost"])) == ("", [2100])
