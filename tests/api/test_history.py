import pytest

import taskplan
from tests.support.workspaces import AS_OF, day, write_workspace

ROWS = [
    (-300, "M1,belt,corrective,replaced,A,done"),
    (-298, "M1,belt,corrective,repaired,B,done"),
    (-200, "M1,belt,preventive,replaced,C,done"),
    (-200, "M1,belt,preventive,replaced,C,done"),
    (-150, "M1,belt,preventive,inspected,D,done"),
    (-100, "M1,belt,corrective,repaired,E,done"),
    (-50, "M1,belt,preventive,replaced,F,cancelled"),
    (5, "M1,belt,corrective,replaced,G,done"),
    (-40, "M2,belt,corrective,replaced,H,done"),
    (-30, "M1,filter,preventive,replaced,I,done"),
]


@pytest.fixture
def workspace(tmp_path):
    rows = "".join(f"{day(offset)},{rest}\n" for offset, rest in ROWS)
    header = "date,machine,component,kind,effect,work_order,status\n"
    return write_workspace(tmp_path, orders_csv=header + rows, taskplan_toml="repeat_within_days = 7")


def test_each_record_of_the_part_is_explained_and_its_lives_follow(workspace):
    story = taskplan.history(workspace, "m1", "BELT", AS_OF)
    assert (story.machine, story.component) == ("M1", "belt")
    assert story.records["row"].to_list() == list(range(2, 10))
    words = ["failure", "follow-up", "preventive", "duplicate", "inspected", "repaired", "cancelled", "as-of"]
    for word, outcome in zip(words, story.records["outcome"], strict=True):
        assert word in outcome
    # For 7 days after a failure another would be its follow-up, so the watch starts after them.
    assert story.lives.select("end", "entry_age", "age").rows() == [
        (day(-300), 0, 65),
        (day(-200), 7, 100),
        (day(-100), 0, 100),
        (AS_OF, 107, 200),
    ]


@pytest.mark.parametrize(("machine", "component", "hint"), [("M11", "belt", "M1"), ("007", "filter", "belt")])
def test_an_unknown_part_is_refused_with_those_that_exist(workspace, machine, component, hint):
    with pytest.raises(taskplan.TaskplanError, match=rf"\b{hint}\b"):
        taskplan.history(workspace, machine, component, AS_OF)
