from pensiun.cli import run

run()
