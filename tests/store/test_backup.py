"""Backups, and the workspaces that come out of them."""

import shutil
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor

import pytest

import taskplan
from taskplan.store import backup
from taskplan.store.lock import hold_workspace
from tests.support.runs import first_run, run_in_process
from tests.support.workspaces import append, day, write, write_workspace


@pytest.fixture
def plant(tmp_path):
    return write_workspace(tmp_path / "plant")


def test_the_unpacked_workspace_replans_and_exports_as_the_original(plant, tmp_path):
    first_run(plant)
    taskplan.export(plant, "csv")
    taskplan.change(plant, "move", machine="M1", component="filter", date=day(7), to_date=day(14))
    (plant / "history/orders.csv").unlink()  # Its rows are now in the store alone.
    taskplan.backup(plant, tmp_path / "plant.tar.gz")
    shutil.unpack_archive(tmp_path / "plant.tar.gz", restored := tmp_path / "restored")
    assert (restored / "published/latest/report.html").exists() and not (restored / ".taskplan/records").exists()
    one, other = (run_in_process(folder, day(1)) for folder in (plant, restored))
    assert one.name == other.name
    assert all(one.table(name).equals(other.table(name)) for name in ("schedule", "changes", "job_ledger", "estimates"))
    sent, sent_too = (taskplan.export(folder, "csv") for folder in (plant, restored))
    assert sent.content == sent_too.content and sent.changes.equals(sent_too.changes)
    assert sent_too.number == 2 and "moved" in sent_too.changes["change"]


def test_it_waits_for_a_run_and_follows_links(plant, tmp_path):
    (plant / "notes.txt").symlink_to(write(tmp_path, "elsewhere.txt", "kept"))
    (plant / "history/circle").symlink_to(plant)
    file, is_waiting = tmp_path / "plant.zip", threading.Event()
    with ThreadPoolExecutor(1) as thread, hold_workspace(plant, "run", 1, print):
        done = thread.submit(backup.back_up, plant, file, 60, lambda _: is_waiting.set())
        assert is_waiting.wait(60) and not file.exists()
        write(plant, "late.txt", "by the run")
    done.result()
    with zipfile.ZipFile(file) as archive:
        assert (archive.read("late.txt"), archive.read("notes.txt")) == (b"by the run", b"kept")


def test_the_last_backup_stays_if_no_consistent_one_can_be_made(plant, tmp_path, monkeypatch):
    file, pack = write(tmp_path, "plant.zip", "earlier"), backup._pack
    monkeypatch.setattr(backup, "_pack", lambda *arguments: (pack(*arguments), append(plant, "crews.csv", "\n")))
    with pytest.raises(taskplan.TaskplanError, match="keep changing"):
        taskplan.backup(plant, file)
    assert file.read_text() == "earlier" and sorted(tmp_path.iterdir()) == [plant, file]


@pytest.mark.parametrize(
    ("folder", "file", "words"),
    [("plant", "plant/b.zip", "outside"), ("plant", "b.csv", "ends in"), ("plant/history", "b.zip", "no workspace")],
)
def test_a_slip_is_refused(plant, tmp_path, folder, file, words):
    with pytest.raises(taskplan.TaskplanError, match=words):
        taskplan.backup(tmp_path / folder, tmp_path / file)
