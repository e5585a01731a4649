"""Listing the machines, with the site, model and dates that an asset list or the history gives each."""

import re
from collections import Counter
from datetime import date
from typing import Any

from taskplan.drafting.columns.profiles import Profile
from taskplan.drafting.dialogue import Dialogue
from taskplan.drafting.sources.exports import Export, Exports
from taskplan.drafting.vocabulary import NO
from taskplan.reading.cells.dates import AmbiguousDatesError, parse_date, settle_order
from taskplan.reading.formats.error_cells import describe_error
from taskplan.reading.names import any_of, folded, key, spellings
from taskplan.schemas.tables.assumed import assumed_columns
from taskplan.schemas.wording import counted, examples

ONE_SITE = "main site"
ONE_MODEL = "machine"
_LEAST_AGREEMENT = 0.9
_MOST_SITES_PER_MACHINE = 0.7
_HANDFUL = 3
_GONE = any_of("""retired decommission dispos scrap sold! inactiv inaktiv inativ stillgelegt verschrottet baja! baixad
    vendid vendu reforme dismess""")

Row = dict[str, Any]


def list_machines(exports: Exports, dialogue: Dialogue) -> list[Row]:
    """The rows of `machines`. Where there is an asset list, `listing` is "active", "inactive" or "missing"."""
    logs = [*exports.history, *exports.meters]
    written = Counter(name for export in logs for name in export.machines if name and not describe_error(name))
    names = spellings(name for name, _ in written.most_common())
    machines: dict[str, Row] = {own: {"machine": name} for own, name in sorted(names.items())}
    listed: dict[str, bool] = {}
    for assets in exports.assets:
        column = max(
            assets.given.get("machine") or assets.profiles,
            key=lambda own: (len(names.keys() & map(key, own.counts)), own.suggests("machine")),
        )
        assets.columns, assets.costs = {"machine": column}, []
        if not names.keys() & map(key, column.counts):
            dialogue.findings.append(f"{assets.place}: left out, as it names none of the history's machines.")
            continue
        for name in column.counts:
            machines.setdefault(key(name), {})["machine"] = name
        listed |= _in_service(assets, column)
        assets.columns |= _describe(machines, assets, column, is_list=True)
        if unfit := [own[0].header for role, own in assets.given.items() if own and role not in assets.columns]:
            dialogue.doubts.append(f"{assets.place}: {unfit[0]!r} is not used, as it lacks one clear value a machine.")
        dialogue.findings.append(
            f"{assets.place}: an asset list; "
            + ", ".join(f"{name} from {own.header!r}" for name, own in assets.columns.items())
            + "."
        )
    for export in exports.history:
        if "machine" in export.columns and (
            used := _describe(machines, export, export.columns["machine"], is_list=False)
        ):
            dialogue.findings.append(
                f"{export.place}: "
                + ", ".join(f"each machine's {name} from {own.header!r}" for name, own in used.items())
                + "."
            )
    rows = _join_spellings(list(machines.values()), written, set(listed), dialogue)
    is_whole_fleet = len(names.keys() & map(key, listed)) > len(names) / 2
    for row in rows:
        if row["machine"] in listed:
            row["listing"] = "active" if listed[row["machine"]] else "inactive"
            row["active"] = "yes" * listed[row["machine"]]
        elif is_whole_fleet:
            row["listing"] = "missing"
    _fill_gaps(rows, dialogue)
    sites, models = ({row[name] for row in rows} for name in ("site", "model"))
    dialogue.findings.append(
        f"{counted(len(rows), 'machine')} of {counted(len(models), 'model')} at {counted(len(sites), 'site')}."
    )
    return rows


def _in_service(assets: Export, names: Profile) -> dict[str, bool]:
    """Each listed machine is in service, unless the list's status says that it has gone."""
    status = max(assets.profiles, key=lambda own: own.suggests("asset_status"))
    cells = status.values if status.suggests("asset_status") > 0 else [""] * len(names.values)
    is_yes_or_no = status.is_flag and status.suggests("status") <= 0
    gone = {cell for cell in set(cells) if (NO if is_yes_or_no else _GONE).search(folded(cell))}
    return {name: cell not in gone for name, cell in zip(names.values, cells, strict=True) if name in names.counts}


def _join_spellings(rows: list[Row], written: Counter[str], listed: set[str], dialogue: Dialogue) -> list[Row]:
    """Names that differ only in spaces and dashes are one machine's, unless an asset list or their details part them."""
    usual: dict[str, Row] = {}
    joined = {}
    for row in sorted(rows, key=lambda row: (row["machine"] not in listed, -written[row["machine"]])):
        name = row["machine"]
        first = usual.setdefault(re.sub(r"(?<=[^\W\d])[ _-]+(?=\w)|(?<=\d)[ _-]+(?=[^\W\d])", "", key(name)), row)
        agrees = all(first.get(role, row[role]) == row[role] for role in row if role != "machine")
        if first is not row and agrees and name not in listed and "|" not in name:
            first |= row | first | {"former_names": f"{first.get('former_names', '')}|{name}".lstrip("|")}
            joined[name] = first["machine"]
    if joined:
        pairs = examples([f"{name!r} is {own!r}" for name, own in joined.items()])
        dialogue.guesses.append(f"Spellings of one machine (`former_names`): {pairs}.")
    return [row for row in rows if row["machine"] not in joined]


def _describe(machines: dict[str, Row], export: Export, names: Profile, *, is_list: bool) -> dict[str, Profile]:
    """Fill in what the table says of each machine, and return the columns used."""
    taken = [names, *(() if is_list else (own for name, own in export.columns.items() if name != "order_site"))]
    taken += [own for columns in export.given.values() for own in columns]
    used: dict[str, Profile] = {}
    for role in ("site", "model", "installed_on", "retired_on", "name"):
        scores = {
            own: _score(role, own, is_list=is_list) for own in export.profiles if own not in (*taken, *used.values())
        }
        likely = sorted((own for own in scores if scores[own] > 0), key=lambda own: -scores[own])
        for column in export.given.get(role, likely):
            values = _by_machine(names, column)
            read = _as_dates(values) if role.endswith("_on") else values
            if read and (role in export.given or role != "site" or not _is_each_machines_own(values, column)):
                for machine, value in read.items():
                    machines.get(machine, {}).setdefault(role, value)
                used[role] = column
                break
    return {role: column for role, column in used.items() if role != "name"}


def _score(role: str, column: Profile, *, is_list: bool) -> float:
    if role.endswith("_on") != column.is_date:
        return 0
    if role == "name":
        return column.suggests("name") * (is_list or column.suggests("machine") > 0)
    if role == "model":
        # A model that nearly every machine has to itself pools nothing; its class is the better group.
        score = max(column.suggests("model"), 0.5 * column.suggests("group") * is_list)
        return score * (0.3 if is_list and column.uniqueness > 0.6 else 1)
    return column.suggests(role)


def _is_each_machines_own(values: dict[str, str], column: Profile) -> bool:
    """Such a place is a room or a position. Only a handful of machines may each be at a site that is so called."""
    is_handful = len(values) <= _HANDFUL and column.suggests("site") == 1
    return len(set(values.values())) > _MOST_SITES_PER_MACHINE * len(values) and not is_handful


def _by_machine(names: Profile, column: Profile) -> dict[str, str]:
    """Each machine's commonest value, or nothing if the column describes the work and not the machine."""
    pairs = Counter(pair for pair in zip(names.values, column.values, strict=True) if pair[1] in column.counts)
    values: dict[str, str] = {}
    agreeing = 0
    for (machine, value), rows in pairs.most_common():
        agreeing += rows * (key(values.setdefault(key(machine), value)) == key(value))
    return values if agreeing >= _LEAST_AGREEMENT * pairs.total() else {}


def _as_dates(values: dict[str, str]) -> dict[str, date]:
    try:
        order = settle_order(values.values())
    except AmbiguousDatesError:
        return {}
    return {machine: day for machine, cell in values.items() if (day := parse_date(cell, order))}


def _fill_gaps(rows: list[Row], dialogue: Dialogue) -> None:
    """Machines whose names differ only in their numbers are taken to be alike."""
    sites = Counter(row["site"] for row in rows if "site" in row)
    site = sites.most_common(1)[0][0] if sites else ONE_SITE
    families = [[_family(row.get(name, "")) for row in rows] for name in ("name", "machine")]
    family = next((own for own in families if all(own) and len(set(own)) <= 0.7 * len(rows)), [ONE_MODEL] * len(rows))
    peers = {own: row["model"] for row, own in zip(rows, family, strict=True) if "model" in row and own != ONE_MODEL}
    for row, own in zip(rows, family, strict=True):
        row.pop("name", None)
        row["assumed"] = "|".join(name for name in ("site", "model") if name not in row and (name == "model" or sites))
        row.setdefault("site", site)
        row.setdefault("model", peers.get(own, own))
    for name in ("site", "model"):
        spelt = spellings(row[name] for row in rows)
        for row in rows:
            row[name] = spelt[key(row[name])]
    if guessed := Counter(row["model"] for row in rows if "model" in assumed_columns(row["assumed"])):
        listed = examples([f"{model!r} ({count:,})" for model, count in guessed.most_common()])
        dialogue.guesses.append(f"Machines with no model are grouped by their names: {listed}.")
    if placed := sum("site" in assumed_columns(row["assumed"]) for row in rows):
        dialogue.guesses.append(f"{counted(placed, 'machine')} with no site: put at {site}.")


def _family(name: str) -> str:
    start = re.match(r"[^\W\d_]+(?: [^\W\d_]{2,})*", name)
    return start[0] if start else ""
