"""A workspace that has been through many changes gives what a new one gives on the same files."""

import os
import random
import shutil

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from taskplan.models.reliability.fleet.estimates import estimate_fleet
from taskplan.reading.history.read_cache import ReadCache
from taskplan.reading.inputs import read_inputs
from taskplan.store.database.connection import open_store
from taskplan.store.database.packed_records import PACKED_FOLDER
from taskplan.tasks.ingest.intake import forget, take_in
from tests.support.workspaces import AS_OF, FILES, append, day, write, write_workspace

MACHINES, COMPONENTS = ("M1", "M2", "007"), ("belt", "filter", "pump", "belt|filter")


class Story:
    """A workspace, and the exports that its store should hold, from the oldest to the newest."""

    def __init__(self, folder, seed):
        self.random, self.folder, self.as_of = random.Random(seed), write_workspace(folder), AS_OF
        self.exports, self.saved, self.orders = {}, {}, 0
        (folder / "history/orders.csv").unlink()
        for _ in range(3):
            self.export(self.rows(30, -300, 0))

    def rows(self, count, first, last):
        pick, self.orders = self.random.choice, self.orders + count
        return [
            {
                "date": day(self.random.randint(first, last)),
                "machine": pick(MACHINES),
                "component": pick(COMPONENTS),
                "position": pick([None, None, "left", "right"]),
                "kind": pick(["preventive", "corrective"]),
                "work_order": pick([None, *[f"W{self.orders - number}"] * 4]),
                "status": "done",
                "cost": self.random.randint(1, 900),
            }
            for number in range(count)
        ]

    def export(self, rows):
        name = f"history/{self.random.getrandbits(32):x}.csv"
        self.exports[name], self.saved[name] = rows, 1_700_000_000 + 100 * len(self.saved)
        self.save(self.folder, name)

    def save(self, folder, name):
        path = write(folder, name, pl.DataFrame(self.exports[name]).write_csv())
        os.utime(path, (self.saved[name],) * 2)

    def present(self):
        return [name for name in self.exports if (self.folder / name).exists()]

    def earlier(self, count):
        return self.random.sample([row for rows in self.exports.values() for row in rows], count)

    def new_file(self):
        self.export(self.rows(8, 0, 7))

    def late_record(self):
        self.export(self.rows(1, -300, -100))

    def overlapping_export(self):
        self.export(self.earlier(15) + self.rows(3, 0, 7))

    def orders_corrected_or_cancelled(self):
        changes = [{"cost": 5}, {"date": day(-3)}, {"machine": "M2"}, {"status": "cancelled"}, {"status": "open"}]
        self.export([row | change for row, change in zip(self.earlier(10), changes * 2, strict=True)])

    def file_edited(self):
        """Only orders that no other file has: for the others it matters, by design, when the edit was made."""
        name = self.random.choice(self.present())
        shared = {row["work_order"] for other, rows in self.exports.items() if other != name for row in rows}
        edited = [row if row["work_order"] in shared else row | {"cost": row["cost"] + 1} for row in self.exports[name]]
        self.exports[name] = edited[1:] + self.rows(1, -300, 0)
        self.save(self.folder, name)

    def file_removed(self):
        (self.folder / (name := self.random.choice(self.present()))).unlink()
        return name

    def file_forgotten(self):
        del self.exports[name := self.file_removed()]
        with open_store(self.folder) as store:
            forget(store, self.folder, read_inputs(self.folder, self.as_of, with_history=False).valid_fleet(), name)

    def settings_changed(self):
        append(self.folder, "taskplan.toml", f"repeat_within_days = {self.random.randint(3, 20)}\n")

    def tasks_changed(self):
        append(self.folder, "tasks.csv", "*,pump,30,50,1000,,,,,\n")

    def machines_changed(self):
        write(self.folder, "machines.csv", FILES["machines.csv"].replace("M2,north,A", "m2,south,B"))

    def work_marked(self):
        write(self.folder, "changes.csv", f"action,date,machine,component\ndone,{day(-40)},M1,filter\n")

    def other_day(self):
        self.as_of = day(self.random.randint(-30, 30))

    def copies_damaged(self):
        lost, damaged = self.random.sample(sorted((self.folder / PACKED_FOLDER).iterdir()), 2)
        lost.replace(damaged)

    def from_scratch(self, folder):
        shutil.copytree(self.folder, folder, ignore=shutil.ignore_patterns("*.duckdb", ".taskplan", "history"))
        for name in self.exports:
            self.save(folder, name)
        return folder


CHANGES = (
    Story.new_file,
    Story.late_record,
    Story.overlapping_export,
    Story.orders_corrected_or_cancelled,
    Story.file_edited,
    Story.file_removed,
    Story.file_forgotten,
    Story.settings_changed,
    Story.tasks_changed,
    Story.machines_changed,
    Story.work_marked,
    Story.other_day,
    Story.copies_damaged,
)


def ingested(folder, as_of):
    with open_store(folder) as store:
        inputs = read_inputs(folder, as_of, read_cache=ReadCache(store))
        history = take_in(store, folder, inputs.valid_fleet(), inputs.files)
        stored = store.sql("SELECT * FROM events").pl().cast(history.events.schema)
    assert_frame_equal(stored, history.events, check_row_order=False, check_exact=True)
    assert len(list((folder / PACKED_FOLDER).iterdir())) == len(history.intake.sources)
    return inputs.fleet, history


def outcome(history):
    sources = [source.model_dump(exclude={"changed_at", "present"}) for source in history.intake.sources]
    return sources, history.intake.notes, history.events.rows(), sorted(history.other_records.rows())


def test_any_changes_give_what_a_new_workspace_gives(tmp_path, seed=0, compared_every=4):
    story = Story(tmp_path / "kept", seed)
    ingested(story.folder, story.as_of)
    for number, change in enumerate(story.random.sample(CHANGES, len(CHANGES))):
        change(story)
        fleet, kept = ingested(story.folder, story.as_of)
        if number % compared_every == 0:
            _, new = ingested(story.from_scratch(tmp_path / change.__name__), story.as_of)
            assert outcome(kept) == outcome(new), change.__name__
    first, second = (estimate_fleet(fleet, own.events, story.as_of, own.context) for own in (kept, new))
    assert first.estimates.equals(second.estimates) and first.parts.equals(second.parts)


@pytest.mark.parametrize("is_in_one_run", [False, True])
def test_respelling_a_machine_undoes_no_correction(tmp_path, is_in_one_run):
    story = Story(tmp_path, seed=0)
    wrong, other = (
        row | {"machine": "M2", "component": "belt", "work_order": name}
        for row, name in zip(story.rows(2, -9, 0), "XY", strict=True)
    )
    story.export([wrong, other])
    edited = list(story.exports)[-1]
    story.export([wrong | {"cost": 5000}])
    ingested(tmp_path, AS_OF)
    story.exports[edited] = [wrong, other | {"cost": 0}]
    story.save(tmp_path, edited)
    if is_in_one_run:
        story.machines_changed()
    before = ingested(tmp_path, AS_OF)[1].events
    story.machines_changed()
    after = ingested(tmp_path, AS_OF)[1].events
    assert [events.filter(work_order="X")["cost"].sum() for events in (before, after)] == [5000, 5000]
