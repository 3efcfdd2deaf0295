"""The verify command."""

from argparse import Namespace

from pensiun.cli.terminal import show
from pensiun.store.folders import Store
from pensiun.store.manifest import REMOVE_IT, damage


def verify(arguments: Namespace) -> int:
    store, status = Store(arguments.store), 0
    every = store.folders() or store.require_runs()
    named = [folder for folder in every if folder.name == arguments.run]
    for run in named or ([store.find(arguments.run)] if arguments.run else every):
        problems = list(damage(run))
        show(f"{run.name}: {'DAMAGED' if problems else 'intact'}")
        for state, name in problems:
            show(f"  {state}: {name}" + f". {REMOVE_IT}" * (state == "added"))
            status = 1
    return status
