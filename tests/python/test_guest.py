"""quire inside a program that does other things too."""
import json
import logging
import multiprocessing
import signal
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest
import threadpoolctl
from support import assert_same_tables, command, in_new_python

import quire

MIB = 1 << 20


def control_c_at(stage, task=None):
    def watch(now):
        if now.stage == stage and task in (None, now.task):
            signal.raise_signal(signal.SIGINT)
    return watch


@pytest.mark.parametrize("stage, task", [("iteration 2", None), ("results", "points and observations")])
@pytest.mark.parametrize("with_out", [False, True])
def test_ctrl_c_saves_the_work_and_the_same_call_continues(block, adjusted, tmp_path, scratch, with_out, stage, task):
    out = tmp_path / "out" if with_out else None
    with pytest.raises(KeyboardInterrupt):
        quire.adjust(block, out, progress=control_c_at(stage, task))
    stages = []
    result = quire.adjust(block, out, progress=lambda now: stages.append(now.stage))
    assert result.summary["resumed"] and "iteration 1" not in stages
    assert_same_tables(result, adjusted)
    assert list(scratch.iterdir()) == ([] if with_out else [result.folder])


def test_other_values_never_continue_the_work(block, tmp_path):
    for out in (None, tmp_path):
        with pytest.raises(KeyboardInterrupt):
            quire.adjust(block, out, sd="apriori", progress=control_c_at("iteration 2"))
    block["observations"].loc[5, "x"] += 0.25
    assert not quire.adjust(block, sd="apriori").summary["resumed"]
    with pytest.raises(quire.InputError, match="table 'observations' has changed"):
        quire.adjust(block, tmp_path, sd="apriori")


def test_another_thread_runs_meanwhile_and_its_ctrl_c_is_heard(tmp_path):
    command("simulate", "block", "--images", 200, "--points", 60000, "-o", tmp_path / "in")
    # The thread acts only on what it sees during the run, and the run has no callback that would let it in.
    in_new_python("""
        import os, pathlib, signal, sys, threading, quire
        out = pathlib.Path(sys.argv[1], "out")
        def interrupt():
            while not (out / "work/quire.checkpoint").exists():
                pass
            os.kill(os.getpid(), signal.SIGINT)
        threading.Thread(target=interrupt, daemon=True).start()
        try:
            quire.adjust(out.parent / "in", out, checkpoint_every=0)
        except KeyboardInterrupt:
            assert not (out / "summary.json").exists()
        assert quire.adjust(out.parent / "in", out).summary["resumed"]
        """, tmp_path)


def test_callbacks_come_in_the_callers_thread(block, capfd, caplog):
    seen = []
    with caplog.at_level(logging.INFO, "quire"):
        quire.adjust(block, threads=2, progress=lambda now: seen.append((threading.get_ident(), now)))
    assert {thread for thread, _ in seen} == {threading.get_ident()}
    assert {"import", "iteration 1", "results"} <= {now.stage for _, now in seen}
    assert all(now.fraction is None or 0 <= now.fraction <= 1 for _, now in seen)
    assert "iteration" in caplog.text
    assert capfd.readouterr() == ("", "")


def test_tqdm(block, capfd):
    quire.adjust(block, progress=True)
    assert "iteration 1" in capfd.readouterr().err


def test_a_warning_as_an_error_reaches_the_caller(block):
    with warnings.catch_warnings(), pytest.raises(quire.QuireWarning):
        warnings.simplefilter("error")
        quire.adjust(block, max_iterations=1)


def test_runs_in_several_threads(block, adjusted):
    with ThreadPoolExecutor(3) as pool:
        for result in pool.map(lambda _: quire.adjust(block, memory="300M"), range(3)):
            assert_same_tables(result, adjusted)


@pytest.mark.filterwarnings("ignore:.*fork")
def test_a_forked_child_runs_too(block, adjusted):
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert_same_tables(pool.apply_async(quire.adjust, [block]).get(120), adjusted)
    assert adjusted.folder.exists()


def test_blas_gets_its_threads_back(block):
    with threadpoolctl.threadpool_limits(2, "blas"):
        before, during = threadpoolctl.threadpool_info(), set()
        quire.adjust(block, progress=lambda _: during.update(
            library["num_threads"] for library in threadpoolctl.threadpool_info()))
        assert 1 in during and threadpoolctl.threadpool_info() == before


@pytest.mark.parametrize("device", ["cpu", "opencl"])
def test_malloc_and_signal_handlers_are_as_they_were(block_folder, device):
    if device == "opencl" and "opencl:0" not in command("devices").stdout:
        pytest.skip("there is no OpenCL device")
    in_new_python("""
        import ctypes, faulthandler, signal, sys, quire
        libc = ctypes.CDLL(None)
        libc.malloc.restype = ctypes.c_void_p
        libc.mallinfo2.restype = type("Figures", (ctypes.Structure,), {"_fields_": [("of", ctypes.c_size_t * 10)]})

        def handlers():
            actions = [(ctypes.c_size_t * 32)() for _ in range(32)]
            for number, action in enumerate(actions):
                libc.sigaction(number, None, action)
            return [action[0] for action in actions], signal.pthread_sigmask(signal.SIG_BLOCK, [])

        def is_mapped(size):
            mapped = libc.mallinfo2().of[3]
            block = libc.malloc(size)
            mapped = libc.mallinfo2().of[3] > mapped
            libc.free(ctypes.c_void_p(block))
            return mapped

        faulthandler.enable()
        before = handlers()
        quire.adjust(sys.argv[1], device=sys.argv[2], memory="2G")
        assert handlers() == before
        # Once any threshold has been set, glibc no longer learns from a freed block.
        is_mapped(30 << 20)
        assert not is_mapped(30 << 20)
        """, block_folder, device)


MEASURING = """
        import json, sys, numpy, pandas, quire
        def status(key):
            return 1024 * int(open("/proc/self/status").read().split(key)[1].split()[0])
        def begin():
            with open("/proc/self/clear_refs", "w") as peak:
                peak.write("5")
            return status("VmRSS:")
"""


def test_the_ceiling_counts_only_what_quire_adds(tmp_path):
    command("simulate", "block", "--images", 200, "--points", 150000, "-o", tmp_path / "in")
    added, summary, residual_bytes = json.loads(in_new_python(MEASURING + """
        names = "cameras", "images", "points", "observations"
        tables = {name: pandas.read_csv(f"{sys.argv[1]}/{name}.csv") for name in names}
        own = numpy.ones(40_000_000)
        before = begin()
        result = quire.adjust(tables, memory="48M")
        size = sum(column.nbytes for batch in result.residuals.batches(10000) for column in batch.values())
        print(json.dumps([status("VmHWM:") - before, result.summary, size]))
        """, tmp_path / "in"))
    assert residual_bytes > 48 * MIB and summary["bytes_stored"] > 0
    assert added <= 48 * MIB
    assert added / 2 < summary["peak_memory_bytes"] <= 48 * MIB


def test_batches_are_not_kept_in_memory():
    added = in_new_python(MEASURING + """
        def batches():
            for _ in range(200):
                yield {"image": 1, "point": numpy.arange(10000), "x": numpy.ones(10000), "y": numpy.ones(10000)}
            print(status("VmHWM:") - before)
        before = begin()
        try:
            quire.adjust({"observations": batches()})
        except quire.InputError:
            pass
        """)
    assert int(added) < 6 * MIB
