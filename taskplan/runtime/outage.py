"""Keeping a flow's result when Prefect's server goes away before it can be told."""

import logging
from collections.abc import Callable
from contextvars import ContextVar
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from prefect import Flow

Arguments = ParamSpec("Arguments")
Returned = TypeVar("Returned")

_results: ContextVar[list[Any]] = ContextVar("results")


def keeps_result(function: Callable[Arguments, Returned]) -> Callable[Arguments, Returned]:
    """For a flow's function: hand its result to `outliving_server` as soon as it returns."""

    @wraps(function)
    def perform(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Returned:
        return _keep(function(*arguments, **keywords))

    return perform


def _keep(result: Returned) -> Returned:
    """Apart from the flow's function, which Dask pickles with all that it names."""
    _results.get([]).append(result)
    return result


def outliving_server(flow: Flow[Any, Any], *arguments: Any, **parameters: Any) -> Any:
    """Call the flow. Once its work is done, a failure to report that is only a warning."""
    results: list[Any] = []
    token = _results.set(results)
    try:
        return flow(*arguments, **parameters)
    except Exception as error:
        if not results:
            raise
        logging.getLogger("taskplan").warning(
            f"The work is done, but Prefect's server could not be told ({type(error).__name__}). "
            "Its flow run may stay marked as running."
        )
        return results[0]
    finally:
        _results.reset(token)
