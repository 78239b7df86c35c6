from itertools import count, islice
from threading import Event

import pytest

from zonelight.sim.lib.background import in_background, read_ahead


def test_the_next_item_is_made_while_one_is_in_use_and_few_are():
    made, second = [], Event()

    def items():
        for n in count():
            made.append(n)
            if n == 1:
                second.set()
            yield n

    ahead = read_ahead(items())
    assert next(ahead) == 0 and second.wait(60)
    assert list(islice(ahead, 9)) == list(range(1, 10))
    ahead.close()
    assert len(made) <= 12


def test_an_error_in_reading_comes_after_the_items_before_it():
    ahead = read_ahead(12 // n for n in (3, 2, 0))
    assert [next(ahead), next(ahead)] == [4, 6]
    with pytest.raises(ZeroDivisionError):
        next(ahead)


def test_work_is_done_later_in_order_and_before_the_end():
    done, go = [], Event()
    with in_background(lambda n: go.wait(60) and done.append(n)) as later:
        later(0)
        assert done == []
        go.set()
        for n in range(1, 20):
            later(n)
            assert len(done) >= n - 1
    assert done == list(range(20))


@pytest.mark.parametrize("numbers", [(0, 1, 1, 1, 1), (1, 0)])
def test_an_error_in_the_work_reaches_the_caller(numbers):
    with pytest.raises(ZeroDivisionError), in_background(lambda n: 1 / n) as later:
        for n in numbers:
            later(n)


def test_more_calls_may_wait_on_request():
    done, go = [], Event()
    with in_background(lambda n: go.wait(60) and done.append(n), more=4) as later:
        for n in range(6):
            later(n)
        assert done == []
        go.set()
        later(6)
        assert done
