"""The user's comments in a redrafted `taskplan.toml`."""

from taskplan.drafting.sources.comments import with_comments

DRAFTED = """\
# Drafted.
currency = "#"

[[sources]]
files = "history/a*"
kinds = { A = "corrective" }
unused = ["x", "y"]

[[sources]]
files = "history/b*"
kinds = { A = "corrective" }

[sources.keywords]
belt = ["belt"]
seal = ["seal"]
"""
EDITED = """\
# Ours.
# Drafted.
currency = "#"  # For now.

[[sources]]  # The old system.
files = "history/a*"
kinds = { A = "corrective" }
unused = [
  "x",  # Empty.
  "y",
]

[[sources]]
files = "history/b*"
# Ask the stores.
kinds = { A = "corrective" }

[sources.keywords]
belt = ["belt"]  # Not the seat's.
seal = ["seal"]
# The end.
"""


def test_comments_stay_where_they_are():
    assert with_comments(DRAFTED, EDITED, ["# Drafted."]) == EDITED
    assert with_comments(DRAFTED, "", []) == DRAFTED


def test_a_comment_outlasts_a_change_of_its_setting():
    changed = with_comments(DRAFTED.replace('["belt"]', '["belt", "band"]'), EDITED, ["# Drafted."])
    assert 'belt = ["belt", "band"]  # Not the seat\'s.\n' in changed
    gone = with_comments(DRAFTED.replace('belt = ["belt"]\n', ""), EDITED, ["# Drafted."])
    assert "# belt: Not the seat's.\n[sources.keywords]" in gone


def test_a_text_holds_no_comment():
    query = '[[sources]]\nquery = """\nselect 1\n# of orders\n"""\n'
    redrafted = '[[sources]]\nquery = "select 1\\n# of orders\\n"\n'
    assert with_comments(redrafted, query, []) == redrafted
