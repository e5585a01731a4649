"""Listing a fleet's parts. A part is one component in one position of one machine."""

import re

import polars as pl

from taskplan.schemas.tables.inputs import ANY_MODEL

COMPONENT = ["machine", "component"]
PART = [*COMPONENT, "position"]
"""`position` is "" where the machine has one such part, so that joins need not match nulls."""
ESTIMATE = ["task_model", "component"]
EVERY_POSITION = "all"
_SHORT_WORDS = {"left": "l", "lh": "l", "lhs": "l", "right": "r", "rh": "r", "rhs": "r", "front": "f", "both": "all"}
_EMPTY_WORDS = ("no", "nr", "pos", "position")
_SAME_CORNERS = {"lf": "fl", "rf": "fr", "lrear": "rl", "rearl": "rl", "lr": "rl", "rrear": "rr", "rearr": "rr"}


def list_components(machines: pl.DataFrame, tasks: pl.DataFrame, *columns: str | pl.Expr) -> pl.DataFrame:
    """One row for each component of each machine, with the `task_model` and these `columns` of its row of tasks."""
    named = _named_machines(tasks)
    rows = tasks.select("component", task_model="model").join(named, on=ESTIMATE, how="anti")
    of_machine = machines.join(named, on="machine")
    of_model = machines.join(rows, left_on="model", right_on="task_model", coalesce=False)
    general = machines.join(rows.filter(task_model=ANY_MODEL), how="cross")
    components = pl.concat([of_machine, of_model, general]).unique(COMPONENT, keep="first")
    if columns:
        components = components.join(tasks.select("component", *columns, task_model="model"), on=ESTIMATE)
    return components.sort(COMPONENT)


def _named_machines(tasks: pl.DataFrame) -> pl.DataFrame:
    """Each `machine` that a row of tasks names, with the row's `component` and `task_model`."""
    names = pl.col("machines") if "machines" in tasks.columns else pl.lit(None, pl.String)
    rows = tasks.with_columns(machine=names.str.split("|")).select("machine", "component", task_model="model")
    return rows.drop_nulls("machine").explode("machine")


def are_planned(machines: pl.DataFrame, tasks: pl.DataFrame, records: pl.DataFrame) -> pl.Series:
    """Whether a row of tasks covers each record's machine and component, both of which are categorical."""
    covered = list_components(machines, tasks).select(pl.col(COMPONENT).cast(pl.Categorical), is_planned=True)
    found = records.select(COMPONENT).join(covered, on=COMPONENT, how="left", maintain_order="left")
    return found["is_planned"].fill_null(False)


def list_parts(machines: pl.DataFrame, tasks: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """One row for each part. Positions are those of tasks, else those that the records or events in `history` name."""
    components = list_components(machines, tasks, "positions")
    seen = _positions_seen(components, history)
    components = components.join(seen, on=COMPONENT, how="left", maintain_order="left")
    has_several = pl.col("positions").is_not_null() | pl.col("seen").is_not_null()
    several = components.filter(has_several)
    names = [_position_names(stated, seen or []) for stated, seen in several.select("positions", "seen").rows()]
    several = several.with_columns(position=pl.Series(names, dtype=pl.List(pl.String))).explode("position")
    single = components.filter(~has_several).with_columns(position=pl.lit(""))
    return pl.concat([single, several]).drop("positions", "seen").sort(PART)


def position_key(name: str) -> str:
    """What the usual spellings of one position share: L, LH, l/h and left all give "l"."""
    words = re.findall(r"[^\W_]+", re.sub(r"\b([lr])[/.]h\b|[ -]?\bhand\b|\bside\b", r"\1", name.lower()))
    key = "".join(_SHORT_WORDS.get(word, word.lstrip("0") or word) for word in words if word not in _EMPTY_WORDS)
    return _SAME_CORNERS.get(key, key) or name.lower()


def split_positions(text: str | None) -> list[str]:
    return list(dict.fromkeys(name.strip() for name in (text or "").split("|") if name.strip()))


def with_position_keys(rows: pl.DataFrame) -> pl.DataFrame:
    """Add the `key` of each row's single `position`."""
    keys = {name: position_key(name) for name in rows["position"].unique()}
    return rows.with_columns(key=pl.col("position").replace(keys) if keys else "position")


def _positions_seen(components: pl.DataFrame, history: pl.DataFrame) -> pl.DataFrame:
    """For each machine and component, the list of positions `seen`: its own, and those usual on its model."""
    named = history.select(PART).filter(pl.col("position") != "").unique().cast(pl.String)
    named = (
        named.with_columns(pl.col("position").str.split("|"))
        .explode("position")
        .with_columns(pl.col("position").str.strip_chars())
        .pipe(with_position_keys)
        .with_columns(pl.col("position").min().over("component", "key"))
        .filter(~pl.col("key").is_in(["", EVERY_POSITION]))
        .unique()
        .join(components.select(*COMPONENT, "model"), on=COMPONENT)
    )
    # A position that has not failed yet on one machine is still there, if most machines of its model have it.
    kind = ["model", "component"]
    holders = pl.len().over(*kind, "position")
    is_usual = (holders > 1) & (2 * holders >= pl.col("machine").n_unique().over(kind))
    usual = named.filter(is_usual).select(*kind, "position").unique().join(components, on=kind)
    return (
        pl.concat([named.select(PART), usual.select(PART)])
        .group_by(COMPONENT)
        .agg(seen=pl.col("position").unique().sort())
    )


def _position_names(stated: str | None, seen: list[str]) -> list[str]:
    """`stated` is the cell of tasks: names, a count, or nothing."""
    if stated is None:
        names = seen
    elif stated.isdecimal():
        numbers = [str(number) for number in range(1, int(stated) + 1)]
        names = list(dict.fromkeys([*seen, *numbers]))[: len(numbers)]
    else:
        names = split_positions(stated)
    return names if len(names) > 1 else [""]
