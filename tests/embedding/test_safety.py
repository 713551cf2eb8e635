"""Living inside someone else's process."""

import _thread
import gc
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import fastrisk as fr
from fastrisk._base.threads import checkpoint, map_blocks
from fastrisk.cli.models import NAMES
from tests.support import fingerprint, history, mixed_book

MARKET = fr.Market(history())


@pytest.fixture(scope="module")
def expected():
    return fingerprint()


@pytest.fixture
def interruptible():
    """A process that a shell starts in the background inherits an ignored SIGINT. And Python drops
    an interrupt that lands in a callback of the garbage collector, such as Hypothesis installs."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    gc.disable()
    yield
    gc.enable()
    signal.signal(signal.SIGINT, before)


def test_many_threads_at_once(expected):
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(fingerprint, [1, 2, 3, 7] * 2)) == {expected}


def test_one_prepared_book_serves_many_threads():
    prepared = mixed_book().prepare(MARKET)
    moves = np.random.default_rng(0).normal(0, 0.003, (16, 20_000, len(prepared.factors)))
    out = np.empty(moves.shape[:2])
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(lambda k: prepared.revalue(moves[k], out=out[k]), range(16)))
    assert (out.ravel() == prepared.revalue(np.concatenate(moves))).all()


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "method", sorted({"fork", "spawn"} & {*multiprocessing.get_all_start_methods()})
)
def test_a_child_process_after_a_threaded_call(expected, method):
    with multiprocessing.get_context(method).Pool(1) as pool:
        assert pool.apply_async(fingerprint).get(timeout=120) == expected


@pytest.mark.usefixtures("interruptible")
@pytest.mark.parametrize("threads", [1, 3])
@pytest.mark.parametrize("job", ["measure", "backtest"])
def test_ctrl_c_stops_a_run_of_hours_and_leaves_the_library_usable(expected, job, threads):
    options = [fr.Option("call", "EURUSD", 1, 1.3, k / 1e5) for k in range(50_000)]
    book, before = fr.Portfolio(options, base="USD"), threading.active_count()
    model = fr.models.MonteCarlo(scenarios=5_000_000, window=10)
    (timer := threading.Timer(1, _thread.interrupt_main)).start()
    with pytest.raises(KeyboardInterrupt):
        (fr.measure if job == "measure" else fr.backtest.run)(
            book,
            MARKET,
            model,
            threads=threads,
            **{"start": "2020-01-02"} if job == "backtest" else {},
        )
    timer.join()
    assert threading.active_count() <= before
    assert fingerprint() == expected


@pytest.mark.usefixtures("interruptible")
def test_ctrl_c_reaches_a_caller_that_only_waits_for_its_workers():
    both, abandoned = threading.Barrier(2), []

    def work(_):
        both.wait()
        if threading.current_thread() is not threading.main_thread():
            abandoned.append(True)
            for step in range(3000):
                if step == 30:
                    _thread.interrupt_main()
                time.sleep(0.01)
                checkpoint()
            abandoned.clear()

    with pytest.raises(KeyboardInterrupt):
        map_blocks(work, [0, 1], 2)
    assert abandoned


@pytest.mark.skipif(sys.platform != "linux", reason="reads and limits the address space")
def test_a_failed_allocation_is_a_memory_error():
    code = """if True:
        import resource, numpy as np, fastrisk as fr
        pnl = np.zeros(20_000_000)
        calls = [fr.tail_risk, lambda x: fr.rolling_value_at_risk(x, 19_000_000), fr.value_at_risk]
        for call in calls:  # with room for its result, but not for the kernel's workspace
            used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
            resource.setrlimit(resource.RLIMIT_AS, (used + 220_000_000, resource.RLIM_INFINITY))
            try:
                call(pnl)
            except MemoryError as error:
                print(str(error).split()[0])
        print(fr.value_at_risk(pnl[:100]))"""
    printed = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert printed.split() == ["cannot"] * 3 + ["0.0"]


@pytest.mark.filterwarnings("ignore::fastrisk.errors.FastriskWarning")
@pytest.mark.parametrize("name", NAMES.values())
def test_markets_books_models_and_results_pickle(name):
    parts = fr.sample.book(), fr.sample.market(), getattr(fr.models, name)()
    risk = fr.measure(*parts)
    assert fr.measure(*pickle.loads(pickle.dumps(parts))).to_dict() == risk.to_dict()
    copy = pickle.loads(pickle.dumps(risk))
    assert (copy.to_dict(), copy.loss.cdf(np.ones(1))) == (
        risk.to_dict(),
        risk.loss.cdf(np.ones(1)),
    )


def test_rolling_results_pickle():
    run = fr.backtest.run(mixed_book(), MARKET, fr.models.Historical())
    for result in (
        run,
        run.validate(),
        fr.backtest.study(MARKET, "EURUSD", period_days=5, scenarios=100),
    ):
        assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()
