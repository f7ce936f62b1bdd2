import gc
import os
import pickle
import threading
import time
import weakref

import numba
import numpy as np
import pytest

from benchmarks.groups.unequal import unequal
from xlcdo import InputError, __version__
from xlcdo._batch.jobs import perform
from xlcdo._cache import clear_cache
from xlcdo._progress import progress_to, report_progress
from xlcdo._threads import (
    THREADS_VARIABLE,
    Stream,
    converted,
    crew,
    gather,
    handover,
    mapped,
    thread_count,
    together,
)
from xlcdo._workbook.templates.data.samples import sample_portfolio
from xlcdo.udfs import CALIBRATE, CDO_BOUNDS, CDO_EXPLAIN, CDO_MAP, CDO_PRICE, CDO_RISK, NTD_SPREAD

PATIENCE = 20


@pytest.fixture(autouse=True)
def eager(monkeypatch):
    monkeypatch.setenv(THREADS_VARIABLE, "3")
    monkeypatch.setattr(crew, "_PATIENCE", 0.0)


def helpers_leave():
    deadline = time.monotonic() + PATIENCE
    while any(each.name == "xlcdo" for each in threading.enumerate()) and time.monotonic() < deadline:
        time.sleep(0.005)
    return time.monotonic() < deadline


def test_items_are_worked_on_together_and_collected_in_order():
    all_three, found = threading.Barrier(3, timeout=PATIENCE), []

    def work(item):
        all_three.wait()
        time.sleep(0.002 * (2 - item % 3))
        return item

    gather(work, iter(range(9)), found.append)
    assert found == list(range(9))


def test_a_stream_s_tasks_are_made_together_and_their_items_keep_their_order():
    all_three = threading.Barrier(3, timeout=PATIENCE)

    def make(task):
        all_three.wait()
        return [task, task + 1]

    assert mapped(str, converted(abs, Stream(make, [-10, -20, -30]))) == ["10", "9", "20", "19", "30", "29"]


def test_threads_with_nothing_else_to_do_help_in_an_inner_loop():
    all_three = threading.Barrier(3, timeout=PATIENCE)
    _, arrivals = together(lambda: None, lambda: mapped(lambda _: all_three.wait(), range(3)))
    assert sorted(arrivals) == [0, 1, 2]


def test_a_stream_begun_while_all_were_busy_is_shared_once_one_is_free(monkeypatch):
    assert helpers_leave()
    monkeypatch.setenv(THREADS_VARIABLE, "2")
    busy, begun, both = threading.Event(), threading.Event(), threading.Barrier(2, timeout=PATIENCE)

    def make(task):
        if task:
            both.wait()
        else:
            begun.set()
            helpers_leave()
        return [task]

    def streamed():
        busy.wait(PATIENCE)
        return mapped(abs, Stream(make, range(5)))

    assert together(streamed, lambda: (busy.set(), begun.wait(PATIENCE)))[0] == list(range(5))


def test_no_more_threads_work_than_were_asked_for(monkeypatch):
    assert helpers_leave()
    monkeypatch.setenv(THREADS_VARIABLE, "2")
    places = threading.Semaphore(2)

    def work(_):
        free = places.acquire(blocking=False)
        time.sleep(0.001)
        places.release()
        return free

    assert mapped(lambda _: all(mapped(work, range(5))), range(5)) == [True] * 5


def test_the_first_item_s_error_is_raised_and_no_thread_is_left():
    later_failed = threading.Event()

    def work(item):
        if item:
            later_failed.set()
        later_failed.wait(PATIENCE)
        raise InputError(f"item {item}")

    with pytest.raises(InputError, match="item 0"):
        mapped(work, range(50))
    assert helpers_leave()


@pytest.mark.parametrize("items", [range(5000), Stream(lambda task: [task], range(5000))])
@pytest.mark.parametrize("error", [InputError("first"), KeyboardInterrupt()])
def test_a_failure_or_ctrl_c_stops_the_long_work_beside_it(error, items):
    begun, done = threading.Event(), []

    def fail():
        begun.wait(PATIENCE)
        raise error

    def step(item):
        begun.set()
        time.sleep(0.005)
        done.append(item)

    with pytest.raises(type(error)):
        together(fail, *[lambda: mapped(step, items)] * 2)
    assert 0 < len(done) < 5000


def test_a_loop_s_arrays_are_freed_without_waiting_for_the_collector():
    all_three, array = threading.Barrier(3, timeout=PATIENCE), np.zeros(3)
    alive = weakref.ref(array)
    gc.disable()
    try:
        mapped(lambda _, held=array: all_three.wait(), range(3))
        del array
        assert helpers_leave()
        assert alive() is None
    finally:
        gc.enable()


def test_work_goes_on_where_no_thread_can_start(monkeypatch):
    def refuse(_):
        raise RuntimeError("can't start new thread")

    assert helpers_leave()
    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert mapped(abs, [-1, -2, -3]) == [1, 2, 3]


def test_progress_is_heard_only_on_the_caller_s_thread():
    all_three, heard = threading.Barrier(3, timeout=PATIENCE), []

    def work(item):
        all_three.wait()
        report_progress(0.5, f"item {item}")

    with progress_to(lambda _, stage: heard.append((threading.get_ident(), stage))):
        mapped(work, range(3))
    assert heard == [(threading.get_ident(), "item 0")]


def test_a_kernel_clears_the_mark_while_it_runs_and_takes_it_back():
    """Should numba change how it calls kernels, they would still be right, but slow on two cores."""
    mark = np.frombuffer(handover._mark, np.int64)
    read = numba.njit(nogil=True, pipeline_class=handover.HandingOver)(lambda word: word[0])
    assert helpers_leave()
    handover.in_python(True)
    assert (read(mark), mark[0]) == (0, 1)


@pytest.mark.parametrize("text", ["0", "two", "-1", "1.5"])
def test_a_bad_number_of_threads_is_refused(monkeypatch, text):
    monkeypatch.setenv(THREADS_VARIABLE, text)
    with pytest.raises(InputError, match=f"XLCDO_THREADS is '{text}'"):
        thread_count()


@pytest.mark.parametrize(("cores", "text", "threads"), [(4, "", 4), (64, "", 8), (64, "20", 20)])
def test_a_large_machine_has_eight_threads_unless_told_otherwise(monkeypatch, cores, text, threads):
    monkeypatch.setenv(THREADS_VARIABLE, text)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(cores), raising=False)
    assert thread_count() == threads


def test_a_batch_s_job_keeps_to_one_thread():
    assert perform(__version__, pickle.dumps(thread_count)) == (1, None)
    assert thread_count() == 3


TRADES = [["Attach", "Detach", "Maturity", "Coupon"], [0, 0.03, 2, 100], [0.03, 0.07, 2, 100]]
QUOTES = [
    ["Attach", "Detach", "Maturity", "Spread"],
    [0, 0.03, 2, 700],
    [0.03, 0.07, 2, 70],
    [0.07, 0.15, 2, 20],
]
SKEW = [["Detach", "Correlation"], [0.03, 0.4], [0.07, 0.5]]
DRAWN = "method=monte-carlo; paths=2000"


def same_on_one_thread_and_three(monkeypatch, work):
    found = []
    for threads in "13":
        monkeypatch.setenv(THREADS_VARIABLE, threads)
        clear_cache()
        found.append(work())
    return found[0] == found[1]


@pytest.mark.parametrize(
    ("model", "terms", "names"),
    [
        (SKEW, "recovery model=amraoui-hitier", 125),
        (SKEW, "delta rule=tlp", 125),
        (0.6, "recovery model=krekel", 125),
        (0.3, DRAWN, 125),
        ("student-t rho=0.3 nu=4", "method=fft", 125),
        ("student-t rho=0.3 nu=4", "method=lhp", 4),
        ("nig rho=0.2 alpha=0.6 beta=-0.1", DRAWN, 125),
        ("gaussian rho=0.3 rho_sector=0.5", "", 125),
        ("gumbel tau=0.2 tau_sector=0.4", DRAWN, 30),
        ("conditional-survival", "paths=1024", 12),
        ("conditional-survival", DRAWN, 12),
        ("integrated", "", 40),
        ("dynamic-integrated keep=expected-loss", "paths=2000", 3),
    ],
)
def test_threads_change_no_digit_of_a_price_or_its_risk(monkeypatch, model, terms, names):
    given = sample_portfolio(names), TRADES, model, 0.04
    assert same_on_one_thread_and_three(
        monkeypatch,
        lambda: [CDO_PRICE(*given, terms), *(CDO_RISK(*given, each, terms) for each in ("names", "summary"))],
    )


@pytest.mark.parametrize(
    "work",
    [
        lambda pool: CALIBRATE(pool, QUOTES, "rfl", 0.04),
        lambda pool: CALIBRATE(pool, QUOTES, "gaussian lgd=fit", 0.04),
        lambda pool: CALIBRATE(pool, QUOTES, "implied", 0.04),
        lambda pool: CDO_BOUNDS(pool, QUOTES[:2], [[0.01], [0.04]], 0.08, 2, 0.04),
        lambda pool: CDO_MAP(sample_portfolio(60), pool, SKEW, 0.04),
        lambda pool: CDO_EXPLAIN(TRADES, pool, SKEW, 0.04, None, None, 0.45, 0.05),
        lambda pool: CDO_RISK(pool, TRADES, SKEW, 0.04, "tranche-hedge"),
        lambda pool: NTD_SPREAD(pool[:6], 2, 2, "dynamic-integrated", 0.04, "paths=2000"),
        lambda _: NTD_SPREAD(unequal(5), 2, 1, "conditional-survival cir_factors=0", 0.04),
    ],
)
def test_threads_change_no_digit_of_other_work(monkeypatch, work):
    assert same_on_one_thread_and_three(monkeypatch, lambda: work(sample_portfolio()))
