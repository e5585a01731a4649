"""The settings of a `[[sources]]` entry that is a SQL query."""

import re
from typing import Annotated, Literal, Self

from pydantic import Field, field_validator, model_validator

from taskplan.schemas.base import Frozen


class QuerySettings(Frozen):
    query: str | None = None
    """In place of `files`: one SELECT on a [database](databases.md)."""
    name: str | None = None
    """The query's name in reports: `cmms` shows as `history/sql:cmms`."""
    connection_env: str | None = None
    """The name of the environment variable that holds the query's connection string."""
    holds: Literal["history", "meters"] = "history"
    """What the query's rows are: "history" or "meters"."""
    changed_on: str | None = None
    """The query's column with the time of each row's last change. Without it, every run fetches all rows."""
    key: tuple[str, ...] = ()
    """With `changed_on`: the query's columns that identify a work order or reading. Several rows may share a key."""
    overlap_hours: Annotated[float, Field(ge=0, le=1e5)] = 24
    """Rows changed this long before the newest change already seen are fetched again, for edits that were saved late."""
    full_fetch_days: Annotated[float, Field(ge=0, le=1e5)] = 7
    """All rows are fetched again after this many days, for edits that did not move `changed_on`."""
    timeout_seconds: Annotated[float, Field(gt=0, le=86_400)] = 120
    """How long to wait for the query's rows."""

    @property
    def stored_as(self) -> str:
        """The name that the query has wherever a file has its path."""
        return f"{self.holds}/sql:{self.name}"

    @field_validator("key", mode="before")
    @classmethod
    def _one_column_needs_no_list(cls, key: object) -> object:
        return [key] if isinstance(key, str) else key

    @field_validator("connection_env", mode="before")
    @classmethod
    def _is_a_variable(cls, name: object) -> object:
        # The value is not repeated, as it may be the connection string itself.
        if name is not None and not (isinstance(name, str) and re.fullmatch(r"[A-Za-z_]\w*", name)):
            raise ValueError('give the name of an environment variable, such as "CMMS_URL", not the connection string')
        return name

    @model_validator(mode="after")
    def _query_is_complete(self) -> Self:
        if not self.query:
            given = [name for name, own in QuerySettings.model_fields.items() if getattr(self, name) != own.default]
            faults = [f"{name} is only for an entry with a query. Add the query, or remove it" for name in given]
        else:
            checks = {
                'give the query a name of letters, digits, - and _, such as name = "cmms"': re.fullmatch(
                    r"[\w-]+", self.name or ""
                ),
                'name the variable with the connection string, such as connection_env = "CMMS_URL"': self.connection_env,
                "give both changed_on and key, or neither": bool(self.changed_on) == bool(self.key),
            }
            faults = [fault for fault, is_sound in checks.items() if not is_sound]
        if faults:
            raise ValueError("\n".join(faults))
        return self
