"""The report command."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from pensiun.audit.issuing import ENDINGS, Order, issue
from pensiun.cli.drafting import DETAILS
from pensiun.cli.outputs import kind_of_output, named_output, require_apart
from pensiun.cli.terminal import say, show, show_table
from pensiun.schemas.errors import PensiunError, counted, describe, refusal
from pensiun.store.folders import Store
from pensiun.store.run import Run


def report(arguments: Namespace) -> int:
    kind_of_output(arguments, *ENDINGS, inputs=(arguments.template,))
    store = Store(arguments.store)
    order = Order(
        arguments.out,
        arguments.kind,
        arguments.lang,
        arguments.method,
        arguments.details,
        arguments.template,
        arguments.members,
    )
    if len(arguments.configs) > 1:
        return _report_many(arguments.configs, store, order)
    if arguments.configs:
        runs, order = (
            [_run_of(arguments.configs[0], store)],
            _for_config(arguments.configs[0], order),
        )
    else:
        runs = [Run(store.find(name)) for name in arguments.runs or ["latest"]]
        order = replace(order, out=named_output(order.out, name=runs[0].facts.name))
    _write(runs, order)
    return 0


def _run_of(config: Path, store: Store) -> Run:
    from pensiun.flows import status

    name, day = status.case_of(config)
    if final := name and day and store.final_run(name, day):
        return Run(final)
    if not (present := status.runs_of_present_inputs(config, store)):
        raise refusal("config-not-valued", config)
    return Run(present[-1])


def _for_config(config: Path, order: Order) -> Order:
    from pensiun.flows.status import case_of

    beside, is_document = config.with_name(DETAILS), order.out.suffix.lower() != ".xlsx"
    details = order.details or (beside if is_document and beside.exists() else None)
    return replace(
        order, out=named_output(order.out, name=case_of(config)[0] or config.stem), details=details
    )


def _write(runs: Sequence[Run], order: Order) -> tuple[str, int]:
    issued = issue(runs, order)
    of = " and ".join(
        f"run {run.id}, {run.facts.name} at {run.facts.valuation_date}" for run in runs
    )
    show(f"Wrote {order.out}: {issued.what} of {of}")
    for warning in issued.warnings:
        say(f"Warning: {warning.message}")
    if issued.is_draft:
        say("It says DRAFT until its run is final: see `pensiun approve`.")
    if issued.blanks:
        where = order.details or "a file for --details"
        say(f"{counted(len(issued.blanks), 'blank')} left, marked in yellow. Give in {where}:")
        say(f"  {', '.join(issued.blanks)}")
    return "final" if all(run.is_final for run in runs) else "draft", len(issued.blanks)


def _report_many(configs: Sequence[Path], store: Store, order: Order) -> int:
    orders = {config: _for_config(config, order) for config in configs}
    require_apart([each.out for each in orders.values()], "name")
    rows: list[tuple[object, ...]] = []
    failures = []
    for config, own in orders.items():
        try:
            run = _run_of(config, store)
            store.refuse_writing(own.out)
            own.out.parent.mkdir(parents=True, exist_ok=True)  # {name} may be a folder's.
            rows.append((config, own.out, *_write([run], own)))
        except (PensiunError, OSError) as error:
            failures.append(
                f"Error in {config}: {describe(error) if isinstance(error, OSError) else error}"
            )
            rows.append((config, None, "failed", None))
    show()
    show_table(("config", "report", "state", "blanks"), rows)
    for failure in failures:
        say(failure)
    return int(bool(failures))
