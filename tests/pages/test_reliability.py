import pytest

from tests.support.runs import run_in_process
from tests.support.workspaces import AS_OF, day, write_workspace


@pytest.mark.parametrize("effect", ["replaced", "repaired"])
def test_a_component_with_a_failure_but_no_fit_is_published(tmp_path, effect):
    machines = f"machine,site,model,installed_on\nM1,north,B,{day(-200)}\n007,south,B,{day(-200)}\n"
    orders = f"date,machine,component,kind,effect\n{day(-20)},M1,belt,corrective,{effect}\n"
    run = run_in_process(write_workspace(tmp_path, machines_csv=machines, orders_csv=orders), AS_OF)
    assert run.table("estimates").filter(component="belt")["failures", "policy"].row(0) == (1, "unplanned")
    assert "Too little history" in (run.folder / "report.html").read_text()
