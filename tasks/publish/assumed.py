"""Saying that a run rests on figures that are marked as assumed."""

from taskplan.schemas.tables.inputs import Fleet


def warn_of_assumed_figures(fleet: Fleet) -> list[str]:
    """One warning, or none if no row has anything under `assumed`."""
    places = []
    for name in ("tasks", "crews", "calendar", "machines"):
        marks = getattr(fleet, name)["assumed"].drop_nulls().unique(maintain_order=True)
        if columns := dict.fromkeys(column.strip() for mark in marks for column in mark.split("|") if column.strip()):
            places.append(f"{', '.join(columns)} in {name}")
    if not places:
        return []
    return [
        f"This plan rests on assumed figures, so its costs and saving are only a first guess: {'; '.join(places)}. "
        "Put in the real ones, and clear each from its row's `assumed` column."
    ]
