"""Many whole fits at once, each as one task on one worker."""

import logging
from collections.abc import Callable, Sequence
from typing import Any

from tracefit.errors import TracefitError

log = logging.getLogger("tracefit")


def run_all(client: Any, function: Callable[..., Any], calls: Sequence[tuple[Any, ...]], what: str) -> list[Any]:
    """The result of `function` for each tuple of arguments, in their order. `what` names them in the log."""
    from distributed import as_completed

    from tracefit.pipeline.cluster import jobs

    task = jobs.guarded(), jobs.versions(), function.__module__, function.__name__
    futures = [client.submit(*task, *call, pure=False, priority=-index) for index, call in enumerate(calls)]
    results = {}
    try:
        for future in as_completed(futures, loop=client.loop):
            try:
                reply = future.result()
            except TracefitError:
                raise
            except Exception as error:
                raise TracefitError(f"One of the fits failed: {type(error).__name__}: {error}") from error
            if "refused" in reply:
                raise TracefitError(f"Refused: {reply['refused']}. Install the same versions everywhere.")
            results[future.key] = reply["result"]
            log.info(f"Fitted {len(results)} of {len(calls)} {what}.")
    finally:
        if client.status == "running":
            client.cancel(futures)
    return [results[future.key] for future in futures]
