"""Work side by side keeps its order and its errors, however it is nested."""

import random
import time

import pytest

from pensiun.transforms.sums import side_by_side


def test_nested_work_is_done_once_and_comes_in_order():
    done = []

    def inner(pair):
        time.sleep(random.Random(str(pair)).random() / 500)
        done.append(pair)
        return pair

    def outer(first):
        return list(side_by_side(inner, ((first, second) for second in range(9))))

    expected = [[(first, second) for second in range(9)] for first in range(5)]
    assert list(side_by_side(outer, range(5))) == expected
    assert sorted(done) == [pair for pairs in expected for pair in pairs]


def test_an_error_in_nested_work_reaches_the_caller():
    def outer(first):
        return list(side_by_side(lambda second: 1 / (first - second), range(3, 9)))

    with pytest.raises(ZeroDivisionError):
        list(side_by_side(outer, range(6)))
