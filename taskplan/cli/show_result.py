"""What `solve` prints."""

from pathlib import Path

from taskplan.cli.terminal import say
from taskplan.schemas.instance import Instance
from taskplan.schemas.result import Result
from taskplan.schemas.wording import figure, percent


def show_result(instance: Instance, result: Result, out: Path | None) -> None:
    say(
        f"{instance.name}: {result.status}, cost {figure(result.objective, 2)}, gap {percent(result.gap, 4)}, {result.seconds:.2f} s"
    )
