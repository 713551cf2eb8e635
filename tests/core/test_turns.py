import pickle

import pytest

from fastrisk._base import turns as _turns


@pytest.fixture
def held(monkeypatch):
    """Whether each step of some made-up lengths ran in a turn. The clock is the test's own."""
    clock = [0.0]
    monkeypatch.setattr(_turns, "perf_counter", lambda: clock[0])

    def take(turns, lengths):
        def work(seconds):
            clock[0] += seconds
            return turns._lock.locked()

        return turns.take(work, lengths)

    return take


def test_quick_days_take_turns_despite_imports_and_pauses(held):
    assert all(held(_turns.Turns(), [3.0, 0.001, 0.04, *[0.001] * 200, 0.1, 0.001]))
    assert all(held(_turns.Turns(25), [0.04] * 50))


def test_slow_days_stop_taking_turns_but_a_copy_starts_afresh(held):
    turns = _turns.Turns()
    assert held(turns, [0.03] * 5) == [True, True, True, False, False]
    assert held(turns, [0.001]) == [False]
    assert held(pickle.loads(pickle.dumps(turns)), [0.001]) == [True]


def test_an_error_ends_the_turn():
    turns = _turns.Turns()
    with pytest.raises(ZeroDivisionError):
        turns.take(lambda x: 1 / x, [1, 0])
    assert not turns._lock.locked()


def test_nobody_waits_for_a_step_of_hours():
    turns = _turns.Turns()
    assert turns.take(lambda _: turns.take(abs, [-1, -2]), [None]) == [[1, 2]]
