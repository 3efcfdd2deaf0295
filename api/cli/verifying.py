"""The commands that vouch for runs: verify and approve."""

from argparse import Namespace

from pensiun.audit import approving
from pensiun.cli.terminal import say, show
from pensiun.schemas.diagnostics import diagnose
from pensiun.store import approvals
from pensiun.store.folders import Store
from pensiun.store.manifest import REMOVE_IT, damage


def verify(arguments: Namespace) -> int:
    store, status = Store(arguments.store), 0
    every = store.folders() or ([] if approvals.records(store.path) else store.require_runs())
    named = [folder for folder in every if folder.name == arguments.run]
    chosen = named or ([store.find(arguments.run)] if arguments.run else every)
    for run in chosen:
        problems = list(damage(run))
        show(f"{run.name}: {'DAMAGED' if problems else 'intact'}")
        for state, name in problems:
            show(f"  {state}: {name}" + f". {REMOVE_IT}" * (state == "added"))
            status = 1
    for record, fault in approvals.faults(store.path):
        if not arguments.run or record.run_id == chosen[0].name:
            show(f"Approval {record.number} of {record.run_id}: DAMAGED\n  {record.path}: {fault}")
            status = 1
    return status


def approve(arguments: Namespace) -> None:
    store = Store(arguments.store)
    run = store.find(arguments.run, prefers_final=False)
    replaced, followers = approving.approve(store.path, run, arguments.by, arguments.replace)
    facts = store.sound_runs()[run]
    show(f"Run {run.name} is final for {facts.name} at {facts.valuation_date}.")
    if replaced:
        show(f"It replaces run {replaced}, which is kept.")
    if followers:
        say(f"Warning: {diagnose('replaced-is-prior', run=replaced, runs=followers).message}")
