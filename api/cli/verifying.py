"""The verify command."""

from argparse import Namespace

from pensiun.cli.terminal import show
from pensiun.store.folders import Store
from pensiun.store.manifest import damage


def verify(arguments: Namespace) -> int:
    store, status = Store(arguments.store), 0
    for run in [store.find(arguments.run)] if arguments.run else store.require_runs():
        problems = list(damage(run))
        show(f"{run.name}: {'DAMAGED' if problems else 'intact'}")
        for state, name in problems:
            show(f"  {state}: {name}")
            status = 1
    return status
