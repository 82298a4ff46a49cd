import gc
import pickle
import warnings
import weakref
from pathlib import Path

import numpy as np
import pytest
import shapely

from depmgam import reuse
from depmgam.errors import gathered, warn
from depmgam.reuse import Memory, Reuse, remembered, reused


def counter():
    calls = []

    def total(values, owner=None):
        calls.append(owner)
        return values.sum()

    return total, calls


def test_a_step_is_repeated_only_for_other_values_or_another_object():
    (total, calls), one, other = counter(), [1], [1]
    with Reuse():
        found = [
            reused(total, np.arange(size), owner)
            for size, owner in [(3, one), (3, one), (4, one), (3, other)]
        ]
    assert (found, len(calls)) == ([3, 3, 6, 3], 3)


def test_nothing_is_kept_outside_the_block_or_past_the_limit(monkeypatch):
    total, calls = counter()
    with Reuse():
        reused(total, np.arange(3))
    reused(total, np.arange(3))
    monkeypatch.setattr(reuse, "_MOST_BYTES", 100)
    with Reuse():
        reused(total, np.arange(100))
        reused(total, np.arange(100))
    assert len(calls) == 4


def test_equal_shapes_share_a_step_also_inside_a_tuple():
    total, calls = counter()
    with Reuse():
        for east in (1, 1, 2):
            reused(total, np.arange(3), ("bay", shapely.box(0, 0, east, 1)))
    assert [shape.area for _, shape in calls] == [1, 2]


CALLS = []


@pytest.fixture
def calls():
    CALLS.clear()
    return CALLS


@remembered
def doubled(values, *, label=None):
    CALLS.append(label)
    return {"given": values, "twice": 2 * values}


@remembered
def doubtful(refuse):
    CALLS.append(refuse)
    warn("few-hauls", "First.")
    warnings.warn("Second.", RuntimeWarning, stacklevel=1)
    if refuse:
        raise ValueError("Refused.")


def in_a_run(memory, step, *arguments, **options):
    with Reuse([memory]):
        return step(*arguments, **options)


def test_a_later_run_repeats_a_step_only_for_other_content_or_another_memory(calls):
    memory, values = Memory(), np.arange(3.0)
    for label in ("a", "a", "b", "a"):
        in_a_run(memory, doubled, values.copy(), label=label)
    values[0] = 5
    assert in_a_run(memory, doubled, values, label="a")["twice"].tolist() == [10, 2, 4]
    in_a_run(Memory(), doubled, values, label="a")
    assert calls == ["a", "b", "a", "a"]


def test_each_run_gets_a_copy_of_its_own_that_holds_its_own_arguments(calls):
    memory = Memory()
    for _ in range(3):
        found = in_a_run(memory, doubled, values := np.arange(3.0))
        assert found["given"] is values and found["twice"].tolist() == [0, 2, 4]
        found["twice"][:] = found["given"][:] = -1
    assert len(calls) == 1


def test_a_step_says_again_what_it_said_even_if_nobody_heard_it_at_first(calls):
    memory = Memory()
    with warnings.catch_warnings(action="ignore"):
        in_a_run(memory, doubtful, False)
    with gathered() as found, pytest.warns(RuntimeWarning, match="Second"):
        in_a_run(memory, doubtful, False)
    assert ([each.code for each in found], calls) == (["few-hauls"], [False])


def test_a_refusal_is_not_kept_and_loses_no_finding(calls):
    memory = Memory()
    for _ in range(2):
        with gathered() as found, pytest.warns(RuntimeWarning), pytest.raises(ValueError, match="Refused"):
            in_a_run(memory, doubtful, True)
        assert len(found) == 1
    assert len(calls) == 2


@pytest.mark.parametrize("label", [Path("depth.tif"), lambda: 1])
def test_a_step_that_is_given_a_file_or_a_closure_is_always_run(calls, label):
    memory = Memory()
    for _ in range(2):
        in_a_run(memory, doubled, np.arange(3.0), label=label)
    assert len(calls) == 2


def test_a_closure_is_always_run():
    memory, factor = Memory(), [1]
    step = remembered(lambda value: value * factor[0])
    in_a_run(memory, step, 3)
    factor[0] = 2
    assert in_a_run(memory, step, 3) == 6


def test_all_memories_share_one_limit_and_the_longest_idle_step_goes_first(calls, monkeypatch):
    monkeypatch.setattr(reuse, "_MEMORIES", weakref.WeakSet())
    monkeypatch.setattr(reuse, "_MOST_REMEMBERED_BYTES", 20_000)  # room for two of these
    memories = {"a": Memory(), "b": Memory(), "c": Memory()}
    for label in "abacab":
        in_a_run(memories[label], doubled, np.zeros(1000), label=label)
    assert calls == list("abcb")


def test_a_run_too_large_for_the_limit_keeps_its_first_steps(calls, monkeypatch):
    monkeypatch.setattr(reuse, "_MEMORIES", weakref.WeakSet())
    monkeypatch.setattr(reuse, "_MOST_REMEMBERED_BYTES", 20_000)
    memory = Memory()
    for _ in range(2):
        with Reuse([memory]):
            for label in "abc":
                doubled(np.zeros(1000), label=label)
    assert calls == list("abcc")


def test_no_pickle_holds_the_steps_and_nothing_else_holds_a_memory():
    in_a_run(memory := Memory(), doubled, np.arange(3.0))
    assert memory.steps and not pickle.loads(pickle.dumps(memory)).steps
    alive = weakref.ref(memory)
    del memory
    gc.collect()
    assert alive() is None
