"""The value command."""

import json
import logging
import os
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from pensiun.cli.checking import request_for
from pensiun.cli.messages import show_doubts
from pensiun.cli.summary import show_outcomes, show_summary, show_warnings
from pensiun.cli.terminal import say
from pensiun.flows.batch import Outcome, value_each
from pensiun.flows.checking import verdict
from pensiun.flows.inputs.files import Request
from pensiun.flows.steps import rehearse, run_steps
from pensiun.schemas.errors import PensiunError
from pensiun.store.folders import Store
from pensiun.store.run import Run


def value(arguments: Namespace) -> int:
    if len(arguments.configs) > 1 or arguments.dask:
        return _value_many(arguments)
    request = request_for(arguments.configs[0], arguments)
    run = run_steps(request) if arguments.direct else _as_flow(request)
    show_warnings(run)
    if arguments.json:
        print(json.dumps(_facts(Outcome(arguments.configs[0], run))))
    else:
        show_summary(run)
    show_doubts(run.diagnostics)
    return 0


@contextmanager
def _prefect() -> Iterator[None]:
    from pensiun.flows.privacy import FlowError
    from pensiun.flows.servers import server

    try:
        with server():
            yield
    except FlowError as error:
        raise PensiunError(*error.diagnostics or [error.detail]) from None


def _as_flow(request: Request) -> Run:
    if not os.environ.get("PREFECT_API_URL"):  # Bad input should not wait for a server to start.
        inputs, checked = rehearse(request)
        verdict.accept(checked, inputs, request.skip_invalid)
        del checked
    with _prefect():
        from pensiun.flows.valuation import valuation_flow

        config = Path(str(request.config))
        run: Run = valuation_flow(
            config, request.census, request.store, request.valuation_date, request.skip_invalid
        )
        return run


def _as_portfolio(arguments: Namespace) -> list[Outcome]:
    with _prefect():
        from pensiun.flows.portfolio import PlansFailedError, portfolio_flow, task_runner

        flow = portfolio_flow.with_options(task_runner=task_runner(arguments.dask))
        configs = [config.absolute() for config in arguments.configs]
        try:
            return flow(
                configs, Store(arguments.store).path, arguments.date, arguments.skip_invalid
            )
        except PlansFailedError as error:
            return list(error.outcomes)


def _value_many(arguments: Namespace) -> int:
    logging.getLogger("pensiun.steps").setLevel(logging.WARNING)
    if arguments.direct:
        outcomes = value_each([request_for(config, arguments) for config in arguments.configs])
    else:
        outcomes = _as_portfolio(arguments)
    order = [config.absolute() for config in arguments.configs]
    outcomes.sort(key=lambda outcome: order.index(outcome.config.absolute()))
    for outcome in outcomes:
        if outcome.run:
            show_warnings(outcome.run, heading=f"{outcome.config}:")
            show_doubts(outcome.run.diagnostics)
    if arguments.json:
        for outcome in outcomes:
            print(json.dumps(_facts(outcome)))
    else:
        show_outcomes(outcomes)
    for outcome in (outcome for outcome in outcomes if not outcome.run):
        say(f"Error in {outcome.config}: {outcome.error}")
    return 0 if all(outcome.run for outcome in outcomes) else 1


def _facts(outcome: Outcome) -> dict[str, Any]:
    run = outcome.run
    if run is None:
        return {"run_id": None, "path": None, "config": str(outcome.config), "error": outcome.error}
    return {
        "run_id": run.id,
        "path": str(run.path),
        "config": str(outcome.config),
        "name": run.facts.name,
        "valuation_date": run.facts.valuation_date,
        "members": run.facts.counts["valued"],
        "rejected": run.facts.counts["rejected"],
        "left": run.counts["left"],
        "doubts": run.doubts,
        "tokens": run.tokens,
        "is_new": run.is_new,
    }
