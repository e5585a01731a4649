"""The example workspace that `taskplan init` writes."""

import textwrap
from datetime import date, timedelta
from pathlib import Path

from pydantic_core import to_json

from taskplan.schemas.config.settings import Settings
from taskplan.schemas.problems import TaskplanError

_TABLES = {
    "machines.csv": """machine,site,model,installed_on,retired_on,cmms_site
WRAP-1,main plant,wrapper,{-900},,1000
WRAP-2,main plant,wrapper,{-700},,1000
FILL-1,main plant,filler,{-800},,1000
""",
    "tasks.csv": """model,component,duration_minutes,warmup_minutes,spare_cost,failure_cost,nominal_days,t_failure_days,\
failure_probability,max_interval_days,crews
*,drive belt,45,0,180,2100,300,600,0.5,,
wrapper,knife,30,5,140,1500,,,,,
filler,relief valve,60,0,260,900,700,1400,0.1,365,provider
""",
    "crews.csv": "crew,cost_per_hour,site\nplant,45,\nprovider,95,\n",
    "pins.csv": "machine,component,date,crew\n",
    "history/work_orders.csv": """date,machine,component,kind,work_order,status,cost,labour_minutes
{-760},WRAP-1,knife,corrective,WO-101,done,1620,55
{-660},WRAP-1,drive belt,corrective,WO-102,done,1980,80
{-560},WRAP-1,knife,preventive,WO-103,done,165,30
{-490},FILL-1,drive belt,preventive,WO-104,done,215,45
{-460},WRAP-2,knife,corrective,WO-105,done,1410,50
{-450},FILL-1,relief valve,preventive,WO-106,done,355,60
{-340},WRAP-1,drive belt,preventive,WO-107,done,210,40
{-300},WRAP-1,knife,corrective,WO-108,done,,
{-280},WRAP-2,drive belt,corrective,WO-109,done,2300,95
{-230},WRAP-2,knife,preventive,WO-110,done,160,25
{-190},FILL-1,drive belt,corrective,WO-111,done,2050,70
{-125},WRAP-2,knife,corrective,WO-112,done,1550,60
{-120},WRAP-1,knife,preventive,WO-113,done,170,35
{-110},FILL-1,relief valve,preventive,WO-114,done,360,60
{-60},WRAP-1,drive belt,preventive,WO-115,done,220,50
""",
}
_INTRODUCTION = """\
# A taskplan workspace. The rows in its tables are made-up examples: replace them with your own.
#
#   machines.csv   your machines, each at a site and of a model
#   tasks.csv      the parts to replace, with their time and costs; model * means every model
#   crews.csv      labour rates
#   calendar.csv   the visits: which crew is at which site on which day, for how long, and how that repeats
#   pins.csv       optional: jobs that must take place on a given visit
#   jobs.csv       optional: one-off jobs, such as repairs that can wait
#   history/       work orders; drop new exports here as they come
#
# Any table may be CSV, XLSX or Parquet. `taskplan check` lists what is wrong, and `taskplan run` plans.
# Every setting below is optional. Remove the # before one to change it.
"""
_EXAMPLES = {
    "failures_recorded_from": "2020-01-01",
    "date_order": '"day_first"',
    "decimal_mark": '","',
    "holidays": '"DE-BY"',
    "encoding": '"cp1252"',
}
_SOURCE_EXAMPLE = """
# A history file with other column names needs an entry like this one, below all other settings.
# `taskplan check` prints one for you to complete.
# [[sources]]
# files = "history/breakdowns_*.csv"
# kind = "corrective"
# columns = { date = "Finished", machine = "Asset", component = "Part", description = "Work done" }
"""


def write_starter(workspace: Path, today: date) -> None:
    """No file is ever overwritten."""
    days = {str(-offset): today - timedelta(offset) for offset in range(1000)}
    files = {name: text.format_map(days) for name, text in _TABLES.items()}
    files |= {"calendar.csv": _calendar(today), "taskplan.toml": _settings()}
    require_room(workspace, {Path(name).parts[0].partition(".")[0] for name in files})
    for name, text in files.items():
        (workspace / name).parent.mkdir(parents=True, exist_ok=True)
        (workspace / name).write_text(text, encoding="utf-8")


def require_room(workspace: Path, stems: set[str]) -> None:
    """Refuse a folder that holds a file or folder of one of these names, with any suffix."""
    if workspace.exists() and not workspace.is_dir():
        raise TaskplanError(f"{workspace} is a file. Name a new or empty folder.")
    if taken := sorted(path.name for path in workspace.glob("*") if path.stem.casefold() in stems):
        again = ", or draft it again from its own exports with --redraft" * (workspace / "history").is_dir()
        raise TaskplanError(f"{workspace} already holds {', '.join(taken)}. Name a new or empty folder{again}.")


def _calendar(today: date) -> str:
    monday = today + timedelta(7 - today.weekday())
    return (
        "site,date,crew,technicians,minutes,repeat,until\n"
        f"main plant,{monday},plant,2,120,every 2 weeks,\n"
        f"main plant,{monday},provider,1,180,every 8 weeks,\n"
    )


def _settings() -> str:
    blocks = [_INTRODUCTION]
    for name, field in Settings.documented_fields().items():
        comment = textwrap.fill(field.description or "", 110, initial_indent="# ", subsequent_indent="# ")
        blocks.append(f"{comment}\n# {name} = {_EXAMPLES.get(name) or to_json(field.default).decode()}\n")
    return "\n".join(blocks) + _SOURCE_EXAMPLE
