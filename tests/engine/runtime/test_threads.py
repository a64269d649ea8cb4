import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import mpsengine as mps
from mpsengine.runtime.threads import run_chunks, tapering_slices, thread_count


@pytest.mark.parametrize("count", [0, 1, 17, 1000])
def test_slices_cover_each_item_once(count):
    assert [item for part in tapering_slices(count, 64) for item in range(count)[part]] == list(range(count))


def test_each_chunk_runs_once_and_progress_ends_full():
    done, reports = [], []
    run_chunks(done.append, range(50), lambda *report: reports.append(report))
    assert sorted(done) == list(range(50))
    assert reports == sorted(reports) and reports[-1] == (50, 50)


def test_an_exception_from_progress_cancels_the_rest():
    done = []

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_chunks(lambda chunk: done.append(time.sleep(0.002)), range(10_000), interrupt)
    assert len(done) < 10_000


def test_a_failure_in_any_chunk_reaches_the_caller():
    for bad in range(8):
        with pytest.raises(ZeroDivisionError):
            run_chunks(lambda chunk, bad=bad: (time.sleep(0.001), 1 / (chunk - bad)), range(8))


def test_visitors_can_run_at_once(small):
    def relative(tolerance):
        return mps.Selection(tolerance=tolerance).run(*small).relative.tolist()

    tolerances = [0, 0.1, 0.2, 0.3] * 3
    with ThreadPoolExecutor(6) as visitors:
        assert list(visitors.map(relative, tolerances)) == list(map(relative, tolerances))


def test_work_still_runs_while_python_exits():
    script = "import atexit, mpsengine.runtime.threads as own; atexit.register(own.run_chunks, print, 'ab')"
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.stdout, run.stderr) == ("a\nb\n", "")


def test_the_cap(monkeypatch):
    monkeypatch.setenv("MPSENGINE_THREADS", "1")
    assert thread_count() == 1
    monkeypatch.setenv("MPSENGINE_THREADS", "many")
    with pytest.raises(mps.InputError, match="MPSENGINE_THREADS"):
        thread_count()
