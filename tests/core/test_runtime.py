"""Instruction sets, threads, processes and signals."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import pytest

from fastrisk import _core
from fastrisk._base.threads import checkpoint, map_blocks, thread_count
from fastrisk.errors import InputError

ROOT = Path(__file__).parents[2]


def python(*words, **environment):
    command = [sys.executable, *words]
    options = {"capture_output": True, "text": True, "cwd": ROOT, "timeout": 900}
    return subprocess.run(command, env=os.environ | environment, check=False, **options)


@pytest.mark.parametrize("name", [name for name in _core.AVAILABLE if name != _core.ACTIVE])
def test_the_kernels_on_each_other_instruction_set(name):
    chosen = python("-c", "from fastrisk import _core; print(_core.ACTIVE)", FASTRISK_CPU=name)
    assert chosen.stdout.strip() == name
    rerun = python(
        "-m", "pytest", "-q", "-m", "kernel", "-p", "no:cacheprovider", FASTRISK_CPU=name
    )
    assert rerun.returncode == 0, rerun.stdout[-5000:]


def test_an_unknown_instruction_set_is_refused():
    refused = python("-c", "import fastrisk.options", FASTRISK_CPU="sse9")
    assert "FASTRISK_CPU must be one of baseline, avx2, avx512" in refused.stderr


def test_array_functions_need_numpy_alone_and_leave_subnormals_be():
    code = """if True:
        import sys, fastrisk as fr
        fr.value_at_risk([1, 2]), fr.options.price
        print({"pandas", "scipy"} & set(sys.modules), sys.float_info.min / 4 > 0)"""
    assert python("-c", code).stdout.strip() == "set() True"


def test_the_thread_count(monkeypatch):
    monkeypatch.setenv("FASTRISK_NUM_THREADS", "5")
    assert (thread_count(), thread_count(3)) == (5, 3)
    monkeypatch.setenv("FASTRISK_NUM_THREADS", "many")
    with pytest.raises(InputError, match="FASTRISK_NUM_THREADS"):
        thread_count()


@pytest.mark.parametrize("threads", [1, 2, 7])
def test_blocks_come_back_in_order_and_the_first_failure_wins(threads):
    assert map_blocks(lambda x: -x, range(50), threads) == [-x for x in range(50)]
    with pytest.raises(KeyError, match="13"):
        map_blocks(lambda x: x if x < 13 else {}[x], range(50), threads)


def test_an_interrupt_stops_the_other_threads():
    running, before = threading.Event(), threading.active_count()

    def work(_):
        if threading.current_thread() is threading.main_thread():
            running.wait()
            raise KeyboardInterrupt
        running.set()
        while True:
            checkpoint()

    with pytest.raises(KeyboardInterrupt):
        map_blocks(work, range(4), 3)
    assert threading.active_count() == before
