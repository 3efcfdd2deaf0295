import pytest

import pensiun
from pensiun.data.synthetic import example_files


def second_year(example, folder):
    """A tenth of the example's members, and so of its money."""
    for name, text in example_files(example, 0.1).items():
        (folder / name).write_text(text.replace("e9", "e8"), encoding="utf-8")
    pensiun.value(folder / "valuation.toml", store=folder)
    return pensiun.value(folder / "valuation-2025.toml", store=folder), folder


@pytest.fixture(scope="session")
def fund(tmp_path_factory):
    return second_year("pension-fund", tmp_path_factory.mktemp("fund"))


@pytest.fixture(scope="session")
def company(tmp_path_factory):
    return second_year("psak219", tmp_path_factory.mktemp("company"))
