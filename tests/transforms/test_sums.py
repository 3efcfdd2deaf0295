"""Work side by side keeps its order and its errors."""

import random
import time

import pytest

from pensiun.transforms.sums import side_by_side


def test_work_comes_in_order():
    def slow(number):
        time.sleep(random.Random(number).random() / 500)
        return number

    assert list(side_by_side(slow, range(40))) == list(range(40))


def test_an_error_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(side_by_side(lambda number: 1 / (5 - number), range(9)))
