"""Runs a Prefect server, prints its address, and stops it when standard input closes."""

from pensiun.flows.servers import lasting_server

# isort: split
import sys

from prefect.settings import get_current_settings

with lasting_server():
    print(get_current_settings().api.url, flush=True)
    sys.stdin.read()
