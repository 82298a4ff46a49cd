import numpy as np

from depmgam import reuse
from depmgam.reuse import reused, reusing


def counter():
    calls = []

    def total(values, owner=None):
        calls.append(owner)
        return values.sum()

    return total, calls


def test_a_step_is_repeated_only_for_other_values_or_another_object():
    (total, calls), one, other = counter(), [1], [1]
    with reusing():
        found = [
            reused(total, np.arange(size), owner)
            for size, owner in [(3, one), (3, one), (4, one), (3, other)]
        ]
    assert (found, len(calls)) == ([3, 3, 6, 3], 3)


def test_nothing_is_kept_outside_the_block_or_past_the_limit(monkeypatch):
    total, calls = counter()
    with reusing():
        reused(total, np.arange(3))
    reused(total, np.arange(3))
    monkeypatch.setattr(reuse, "_MOST_BYTES", 100)
    with reusing():
        reused(total, np.arange(100))
        reused(total, np.arange(100))
    assert len(calls) == 4


def test_other_objects_share_a_step_if_all_that_it_depends_on_is_equal():
    total, calls = counter()
    with reusing():
        for owner, shape in (([1], b"bay"), ([2], b"bay"), ([3], b"gulf")):
            reused(total, np.arange(3), owner, same_if=(np.arange(3), bytes(bytearray(shape))))
    assert calls == [[1], [3]]
