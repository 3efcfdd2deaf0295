import shutil

import pytest
from stores import INTAKE

from pensiun.cli import main


@pytest.fixture(autouse=True)
def own_store(tmp_path, monkeypatch):
    """Each test has its own folder and store, and none of the developer's settings."""
    monkeypatch.chdir(tmp_path)
    for name in ("PENSIUN_STORE", "PENSIUN_DIRECT", "PREFECT_API_URL", "PREFECT_API_KEY"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def cli(capsys):
    """Runs the command in this process, and checks its exit status."""

    def run(*arguments, status=0):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        output = capsys.readouterr()
        assert code == status, output.err
        return output

    return run


@pytest.fixture
def plan(tmp_path):
    """Writes the intake plan, with `old` replaced by `new`, beside its clean census."""

    def write(old="", new="", more="", name="valuation.toml"):
        text = (INTAKE / "valuation.toml").read_text()
        assert old in text
        if not (tmp_path / "clean.csv").exists():
            shutil.copy(INTAKE / "clean.csv", tmp_path)
        (tmp_path / name).write_text(text.replace(old, new, 1) + more, encoding="utf-8")
        return tmp_path / name

    return write
