"""Simulates the untidy exports of the tutorial. Run `python -m docs.tutorial_export` to write them again."""

import csv
import random
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

FOLDER = Path(__file__).parent.parent / "data" / "tutorial"
FIRST_DAY, EXPORTED_ON = date(2021, 3, 1), date(2025, 3, 3)
PARTS = {
    # Weibull shape and scale in days, days between planned replacements, cost, hours, and how people spell it.
    "drive belt": (3.2, 300, 364, 240, 1.0, ("drive belt", "DRIVE BELT", "drive belts", "drive belt")),
    "bearing": (2.6, 520, None, 420, 2.5, ("bearing", "bearings", "brg", "Bearing", "bearing", "bearnig")),
    "knife": (3.5, 170, 91, 160, 0.5, ("knife", "knives", "KNIFE")),
    "sensor": (1.0, 700, None, 130, 1.0, ("sensor", "Sensor", "sensors")),
}
MACHINES = {f"PK-{n:02}": ("North" if n <= 7 else "South", "Wrapper" if n % 3 else "Cartoner") for n in range(1, 13)}
HEADER = ["WO No", "Raised", "Completed", "Asset No", "Job Type", "Work Done", "State", "Hrs Worked", "Total Cost"]

Job = tuple[int, str, str, str, float, float]
"""Day, machine, code, text, hours and cost."""


def _jobs(machine: str, luck: random.Random, days: int) -> Iterator[Job]:
    for shape, scale, every, cost, hours, names in PARTS.values():
        day = -luck.randrange(400)
        while day < days:
            life = 1 + int(luck.weibullvariate(scale, shape))
            day, name = day + min(life, every or life), luck.choice(names)
            if every and every < life:
                yield day, machine, "ZM02", f"planned change of {name}", hours, cost
            else:
                text = luck.choice(("{} failed, replaced", "replace broken {}", "Changed {} after breakdown"))
                yield day, machine, "ZM01", text.format(name), 1.5 * hours, 1.4 * cost
    for day in range(luck.randrange(4) * 7, days, 28):
        yield day, machine, "ZM02", f"4-weekly lubrication {machine}", 0.5, 45
    for day in luck.sample(range(days), 3):
        yield day, machine, "ZM01", luck.choice(("jam cleared", "reset after trip", "no fault found")), 0.5, 30


def write_exports(folder: Path) -> None:
    luck, days = random.Random(0), (EXPORTED_ON - FIRST_DAY).days
    jobs = sorted(job for machine in MACHINES for job in _jobs(machine, luck, days + 7) if job[0] >= 0)
    files: dict[str, list[list[str]]] = {"work_orders.csv": [], "work_orders_week10.csv": []}
    for number, (day, machine, code, text, hours, cost) in enumerate(jobs, 40001):
        dates = [f"{FIRST_DAY + timedelta(day - early):%d/%m/%Y}" for early in (luck.randrange(5), 0)]
        figures = [f"{value * luck.uniform(0.85, 1.15):.2f}".replace(".", ",") for value in (hours, cost)]
        row = [
            str(number),
            *dates,
            machine.lower() if luck.random() < 0.05 else machine,
            code,
            text,
            "Closed",
            *figures,
        ]
        if day < days + 7:
            files["work_orders.csv" if day < days else "work_orders_week10.csv"] += [row] * (1 + (luck.random() < 0.01))
    folder.mkdir(parents=True, exist_ok=True)
    tables = {name: [["Work order history (simulated)"], [], HEADER, *rows] for name, rows in files.items()}
    tables["assets.csv"] = [["Asset No", "Plant", "Asset Type"], *([name, *own] for name, own in MACHINES.items())]
    for name, rows in tables.items():
        with (folder / name).open("w", newline="", encoding="utf-8") as file:
            csv.writer(file, delimiter=";", lineterminator="\n").writerows(rows)


if __name__ == "__main__":
    write_exports(FOLDER)
