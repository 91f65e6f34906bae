"""Threads, child processes, signals and memory."""

import io
import multiprocessing
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import redirect_stderr

import numpy as np
import pytest
from support import SHORT, noisy_frames

from qcpolar import Code, Decoder, Encoder, simulate


def endless_decode(threads, **keywords):
    decoder = Decoder("paper-n4", threads=threads, early_stop=False, max_iterations=10_000)
    decoder.decode(np.zeros((20_000, decoder.code.transmitted_bits), np.int8), **keywords)


# Each would take minutes.
LONG_CALLS = {
    "decode": lambda **keywords: endless_decode(1, **keywords),
    "pool": lambda **keywords: endless_decode(2, **keywords),
    "simulate": lambda **keywords: simulate(SHORT, 5, max_frames=10**7, **keywords),
    "design": lambda **keywords: Code.design(transmitted_bits=1024, effort=1000, **keywords),
}


@pytest.mark.parametrize("call", LONG_CALLS)
def test_a_long_call_shows_progress_lets_threads_run_and_hears_ctrl_c(call):
    shown = threading.Event()

    class Screen(io.StringIO):
        def flush(self):
            shown.set()

    def press_ctrl_c():
        shown.wait()
        signal.raise_signal(signal.SIGINT)

    # A shell starts its background jobs with the signal ignored.
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press_ctrl_c, daemon=True).start()
    with redirect_stderr(Screen()) as screen, pytest.raises(KeyboardInterrupt):
        LONG_CALLS[call](progress=True)
    assert ("designing" if call == "design" else "frames") in screen.getvalue()


def test_threads_share_a_decoder(rng):
    bits, llrs = noisy_frames(rng, 8, 20)
    with ThreadPoolExecutor(4) as threads:
        results = threads.map(Decoder(SHORT, threads=2).decode, llrs)
    assert np.array_equal([result.bits for result in results], bits)


@pytest.mark.parametrize("method", ["fork", "spawn"])
def test_coders_and_results_cross_processes(rng, method):
    bits, llrs = noisy_frames(rng, 2, 20)
    decoder, encoder = Decoder(SHORT, threads=2, llr_sign="positive-is-one"), Encoder(SHORT)
    with multiprocessing.get_context(method).Pool(1) as pool:
        results = pool.map(decoder.decode, -llrs)
        words = pool.map(encoder.encode, bits)
    assert np.array_equal([result.bits for result in results], bits)
    assert np.array_equal(words, encoder.encode(bits))


def test_a_decoder_whose_threads_run_works_after_fork(rng):
    bits, llrs = noisy_frames(rng, 40)
    decoder = Decoder(SHORT, threads=2)

    def check():
        assert np.array_equal(decoder.decode(llrs).bits, bits)

    check()
    child = multiprocessing.get_context("fork").Process(target=check, daemon=True)
    child.start()
    child.join(60)
    assert child.exitcode == 0
    check()


def test_a_pickled_result_has_every_column(rng):
    _, llrs = noisy_frames(rng, 2, 2)
    result = Decoder(SHORT, measure_channel=True).decode(llrs, soft_output="extrinsic")
    copy = pickle.loads(pickle.dumps(result))
    for column in (name for name in dir(result) if not name.startswith("_")):
        assert np.array_equal(getattr(copy, column), getattr(result, column))


MANY_CALLS = """
import resource, numpy as np, qcpolar
code = qcpolar.Code("paper-n2")
encoder, decoder = qcpolar.Encoder(code), qcpolar.Decoder(code)
bits = np.array([1, 0, 1, 1], np.uint8)
for calls in (2000, 50_000):
    for _ in range(calls):
        result = decoder.decode(4.0 - 8.0 * encoder.encode(bits))
        assert result.ok and result.bits[0]
    print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def test_memory_stays_flat():
    # A child of this process would inherit its peak, unless a shell comes between.
    shell = ["sh", "-c", '"$0" -c "$1"; true', sys.executable, MANY_CALLS]
    before, after = map(int, subprocess.check_output(shell).split())
    assert after - before < 500
