"""Failure codes, from an export to the report."""

import numpy as np
import pandas as pd
import pytest
from lifelines import WeibullFitter

from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, day, write_workspace

CAUSES = {"WORN": (4, 200), "<B>LEAK": (0.6, 900)}


def test_each_code_has_the_shape_that_lifelines_gives(tmp_path):
    random, orders, lives = np.random.default_rng(0), [], []
    for machine in range(20):
        now = -1500
        while now < 0:
            age, code = min((int(scale * random.weibull(shape)) + 1, code) for code, (shape, scale) in CAUSES.items())
            lives.append((min(age, -now), code if now + age <= 0 else None))
            now += age
            orders += [f"{day(now)},M{machine},belt,corrective,10,{code.lower()}\n"] * (now <= 0)
    workspace = write_workspace(
        tmp_path,
        machines_csv="machine,site,model,installed_on\n" + "".join(f"M{n},S,A,{day(-1500)}\n" for n in range(20)),
        tasks_csv="model,component,duration_minutes,spare_cost,failure_cost\n*,belt,30,10,900\n",
        crews_csv="crew,cost_per_hour\nown,60\n",
        calendar_csv=f"site,date,crew,technicians,minutes\nS,{day(7)},own,1,60\n",
        orders_csv="date,machine,component,kind,cost,Problem Code\n" + "".join(orders),
        taskplan_toml="repeat_within_days = 0\n",
    )
    run = run_in_process(workspace, AS_OF)
    modes = run.table("failure_modes")
    assert modes["code", "pattern"].rows() == [("WORN", "wear-out"), ("<B>LEAK", "early")]
    lives = pd.DataFrame(lives, columns=["age", "code"])
    for mode in modes.to_dicts():
        is_own = lives["code"] == mode["code"]
        assert (mode["failures"], mode["cost"]) == (is_own.sum(), 10 * is_own.sum())
        assert mode["shape"] == pytest.approx(WeibullFitter().fit(lives["age"], is_own).rho_, rel=0.01)
    assert "&lt;B&gt;LEAK" in (run.folder / "report.html").read_text(encoding="utf-8")


def test_a_log_without_codes_or_routines_shows_nothing(tmp_path):
    run = run_in_process(write_workspace(tmp_path), AS_OF)
    assert run.table("failure_modes").is_empty() and run.table("routine_effects").is_empty()
    report = (run.folder / "report.html").read_text(encoding="utf-8")
    assert "Failures by code" not in report and "Do the routines help" not in report
