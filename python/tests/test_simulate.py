import json
import math

import numpy as np
import pytest
from support import command

from qcpolar import Code, simulate


@pytest.mark.parametrize("threads", [1, 2])
def test_counts_are_those_of_the_command(tmp_path, threads):
    flags = ["--ebn0", "1:1:2", "--max-frames", 300, "--frame-errors", 40, "--modulation", "qpsk"]
    command("simulate", "r12-1k", *flags, "--seed", 5, "-o", tmp_path / "run.json")
    points = json.loads((tmp_path / "run.json").read_text())["points"]
    limits = {"max_frames": 300, "frame_errors": 40}
    rates = simulate("r12-1k", [1, 2], modulation="qpsk", seed=5, threads=threads, **limits)
    for key in rates.dtype.names:
        assert rates[key].tolist() == pytest.approx([point[key] for point in points])


@pytest.mark.parametrize(
    ("fade_symbols", "expected"), [(None, math.erfc(1) / 2), (1, (1 - math.sqrt(1 / 2)) / 2)]
)
def test_uncoded_bits_follow_the_theory(fade_symbols, expected):
    uncoded = Code.from_parts([0, 0], [[-1]], lifting=64)
    rates = simulate(uncoded, 0, fade_symbols=fade_symbols, max_frames=500, frame_errors=0)
    assert (rates.shape, rates.frames) == ((), 500)
    assert rates.ber == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "keywords",
    [
        {"esn0_db": 0, "modulation": "qpsk", "llr_scale": "auto"},
        {"channel": "bec", "probability": 0.4},
        {"channel": "bsc", "probability": 0.08},
        {"ebn0_db": 4, "channel": "rayleigh", "fade_symbols": 50, "random_interleaver": True},
        {"ebn0_db": 3, "burst": 0.2, "erase_start": 7},
        {"ebn0_db": 3, "erase_period": 9, "erase_length": 2},
        {"ebn0_db": 1.5, "pace": 3, "threads": 1},
    ],
)
def test_each_channel_is_that_of_the_command(keywords):
    flags = []
    for keyword, value in keywords.items():
        flag = "--" + keyword.removesuffix("_db").replace("_", "-")
        flags += [flag] if value is True else [flag, value]
    [point] = json.loads(command("simulate", "r12-1k", *flags, "--max-frames=80", "--json"))[
        "points"
    ]
    rates = simulate("r12-1k", max_frames=80, **keywords)
    assert rates.bit_errors > 0
    assert {*keywords} & {*point} <= {*rates.dtype.names}
    for key in rates.dtype.names:
        assert rates[key] == pytest.approx(point[key])


def test_the_sign_of_the_callers_llrs_does_not_apply():
    assert simulate("r12-1k", 5, max_frames=50, llr_sign="positive-is-one").fer == 0


def test_bad_settings_are_named():
    with pytest.raises(ValueError, match="`max_frames`"):
        simulate("r12-1k", [1], max_frames=0)
    with pytest.raises(ValueError, match="`ebn0_db`"):
        simulate("r12-1k", [np.nan])
    with pytest.raises(ValueError, match="`threads`"):
        simulate("r12-1k", [1], threads=0)
    with pytest.raises(ValueError, match="take a probability"):
        simulate("r12-1k", [1], channel="bec")
    with pytest.raises(ValueError, match="`erase_length`"):
        simulate("r12-1k", [1], erase_length=2)
    with pytest.raises(ValueError, match="`pace`"):
        simulate("r12-1k", [1], pace=0)
    with pytest.raises(TypeError, match="one of"):
        simulate("r12-1k", [1], esn0_db=[1])
