"""Accounting for the queries in the store."""

from taskplan.reading.inputs import query_names
from taskplan.schemas.formats.summary import SourceSummary
from taskplan.schemas.tables.inputs import Fleet
from taskplan.store.database.connection import Store
from taskplan.store.database.queries import load_fetches


def account_for_queries(sources: tuple[SourceSummary, ...], store: Store, fleet: Fleet) -> tuple[SourceSummary, ...]:
    """Add to each query when it was fetched, and whether it is stale. One that has no entry any more is not."""
    fetches, names = load_fetches(store), query_names(fleet)

    def completed(source: SourceSummary) -> SourceSummary:
        (fetched_at, has_failed), present = fetches[source.file], source.file in names
        return source.model_copy(update={"fetched_at": fetched_at, "present": present, "stale": has_failed and present})

    return tuple(completed(source) if source.file in fetches else source for source in sources)
