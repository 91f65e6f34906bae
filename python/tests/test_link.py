import pickle
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pytest
from support import SHORT, command, complex_noise

from qcpolar import LinkMode, Receiver, Transmitter

SLOW, FAST = f"{SHORT}:qpsk", "r34-4k-v2:16qam"


def test_the_symbols_are_those_of_the_command(rng):
    data = rng.bytes(70_000)
    expected = command("transmit", SHORT, "--modulation", "16qam", stdin=data)
    assert Transmitter(SHORT, modulation="16qam").send(data).tobytes() == expected


def test_a_stream_arrives_in_pieces_with_any_gain_and_rotation(rng):
    data = rng.bytes(5000)
    sent = Transmitter(SHORT, modulation="qpsk").send(data)
    received = 0.01j * np.conj(sent + complex_noise(rng, sent.shape, 0.25))
    receiver = Receiver(SHORT, modulation="qpsk")
    pieces = np.split(received, np.sort(rng.integers(0, len(received), 50)))
    frames = [frame for piece in pieces for frame in receiver.receive(piece)]
    assert b"".join(frame.data for frame in frames) == frames[-1].packet == data
    assert [frame.sequence for frame in frames] == list(range(len(frames)))
    assert frames[0].gain == pytest.approx(0.01, rel=0.1)
    statistics = receiver.statistics
    assert (statistics.is_complete, statistics.bytes) == (True, len(data))
    assert statistics.snr_db == pytest.approx(6, abs=0.5)


def test_a_packet_with_a_hole_or_too_long_is_dropped(rng):
    transmitter = Transmitter(SHORT, lead_in_symbols=0)
    receiver = Receiver(SHORT, max_packet_bytes=2000)
    packets = [rng.bytes(length) for length in (10, 1000, 0, 3000, 700)]
    sent = [transmitter.send(packet, then="end-packet") for packet in packets]
    sent[1][transmitter.frame_symbols : 2 * transmitter.frame_symbols] = 0
    frames = receiver.receive(np.concatenate([*sent, transmitter.send(b"")]))
    assert [frame.packet for frame in frames if frame.packet is not None] == packets[::2]
    assert sum(frame.missing_before for frame in frames) == receiver.statistics.lost_frames == 1
    assert (receiver.statistics.oversized_packets, receiver.statistics.is_complete) == (1, False)


def test_flush_delivers_a_frame_that_is_cut_short(rng):
    data, receiver = rng.bytes(100), Receiver(SHORT)
    assert receiver.receive(Transmitter(SHORT, tail_symbols=0).send(data)[:-30]) == []
    assert [frame.packet for frame in receiver.flush()] == [data]


def test_noise_delivers_nothing(rng):
    receiver = Receiver(SHORT)
    for symbols in (complex_noise(rng, 50_000, 1), np.full(50_000, np.nan), []):
        assert receiver.receive(symbols) == []
    assert not receiver.statistics.is_locked


def test_bad_input_is_named():
    with pytest.raises(ValueError, match="CRC"):
        Transmitter("paper-n4")
    with pytest.raises(ValueError, match="end-packet"):
        Transmitter(SHORT).send(b"", then="stop")
    with pytest.raises(ValueError, match="`tail_symbols`"):
        Transmitter(SHORT, tail_symbols=2**30)
    with pytest.raises(ValueError, match="one axis"):
        Receiver(SHORT).receive(np.zeros((2, 2)))
    with pytest.raises(TypeError, match="`code` or `modes`"):
        Transmitter()
    with pytest.raises(TypeError, match="needs a `code`"):
        Receiver(link=1)
    with pytest.raises(ValueError, match="`link`"):
        Transmitter(SHORT, link=3)
    with pytest.raises(ValueError, match="`max_delay`"):
        Transmitter(SHORT, max_delay=-1)
    with pytest.raises(ValueError, match=f"do not have {FAST}"):
        Transmitter(SHORT).mode = FAST
    with pytest.raises(ValueError, match="LLR"):
        Receiver(SHORT).retry(f"{SHORT}:bpsk", [1.0])


def test_format_2_is_that_of_the_command(rng):
    data = rng.bytes(70_000)
    expected = command("transmit", SHORT, "--link", 2, "--modulation", "16qam", stdin=data)
    assert Transmitter(modes=[f"{SHORT}:16qam"]).send(data).tobytes() == expected
    # This one may also send the catalog's shortest frames, which need a longer tail.
    assert Transmitter(SHORT, modulation="16qam", link=2).send(data).tobytes().startswith(expected)


@pytest.mark.parametrize("threads", [1, 2])
def test_modes_change_on_a_carrier_with_an_offset(rng, threads):
    own = LinkMode("r12-1k", "qpsk", number=200)
    modes, packets = [LinkMode(SLOW), own, LinkMode(FAST)], [rng.bytes(900) for _ in range(6)]
    transmitter, sent = Transmitter(modes=modes, lead_in_symbols=0), []
    for packet, mode in zip(packets, [SLOW, own, FAST, 200, FAST, SLOW], strict=True):
        transmitter.mode = mode
        sent += [transmitter.send(packet, then="end-packet"), transmitter.send(b"", then="pause")]
    symbols = np.concatenate([*sent, transmitter.send(b"")])
    symbols *= np.exp(2j * np.pi * 1.5e-3 * np.arange(len(symbols)))
    symbols += complex_noise(rng, symbols.shape, 0.03)
    receiver = Receiver(modes=modes, threads=threads)
    pieces = np.array_split(symbols, 9)
    frames = [frame for piece in pieces for frame in receiver.receive(piece, then="more")]
    frames += receiver.flush()
    ends = [frame for frame in frames if frame.packet is not None]
    assert [frame.packet for frame in ends] == packets
    assert [modes.index(frame.mode) for frame in ends] == [0, 1, 2, 1, 2, 0]
    starts = np.cumsum([0, *map(len, sent)])[:-1:2]
    assert [frame.place for frame in frames if frame.starts_packet] == starts.tolist()
    assert [frame.frequency_offset for frame in ends] == pytest.approx([1.5e-3] * 6, abs=1e-4)
    assert receiver.statistics.is_complete
    assert pickle.loads(pickle.dumps(ends)) == ends


def test_small_packets_share_a_frame(rng):
    transmitter, packets = Transmitter(SHORT, link=2), [rng.bytes(20) for _ in range(5)]
    assert not any(len(transmitter.send(packet, then="end-packet")) for packet in packets)
    frames = Receiver().receive(transmitter.send(b"", then="pause"))
    assert [(frame.packet, frame.sequence) for frame in frames] == [(it, 0) for it in packets]
    assert [frame.starts_frame for frame in frames] == [True] + [False] * 4


def test_a_limit_on_delay_sends_a_frame_that_is_not_full():
    transmitter = Transmitter(SHORT, max_delay=0.2)
    assert transmitter.time_left is None
    assert len(transmitter.send(b"x", then="more")) == 0
    time.sleep(transmitter.time_left + 0.01)
    assert Receiver(SHORT).receive(transmitter.send(b"", then="more"))[0].data == b"x"


def test_two_failed_copies_decode_together(rng):
    mode, data = LinkMode(SLOW), rng.bytes(100)
    sent, receiver = Transmitter(modes=[mode]).send(data), Receiver(modes=[mode])
    snr_db = mode.level_db - 1.8
    noisy = [sent + complex_noise(rng, sent.shape, 10 ** (-snr_db / 10)) for _ in range(2)]
    one, other = receiver.receive(np.concatenate(noisy), failures=True)
    assert (one.mode, one.number, other.number, other.place - one.place) == (mode, 0, 0, len(sent))
    assert one.snr_db == pytest.approx(snr_db, abs=1.5)
    assert receiver.retry(mode, one.llrs) == []
    assert [frame.packet for frame in receiver.retry(mode, one.llrs + other.llrs)] == [data]


@pytest.mark.parametrize(("dtype", "zero"), [(np.int16, 0), (np.int8, 0), (np.uint8, 127.5)])
def test_samples_may_be_integers(rng, dtype, zero):
    data = rng.bytes(2000)
    pairs = Transmitter(modes=[FAST]).send(data).view(np.float32).reshape(-1, 2)
    samples = np.rint(zero + 60 * pairs).astype(dtype)
    for layout in (samples, np.asfortranarray(samples)):
        assert Receiver(modes=[FAST]).receive(layout)[-1].packet == data


def test_real_samples_carry_bpsk(rng):
    data = rng.bytes(2000)
    assert Receiver(SHORT).receive(Transmitter(SHORT).send(data).real)[-1].packet == data


def test_the_fastest_mode_is_the_best_that_works():
    modes = LinkMode.catalog()
    assert [mode.number for mode in modes] == list(range(len(modes)))
    working = [mode.bits_per_symbol for mode in modes if mode.level_db <= 7]
    assert LinkMode.fastest(modes, 8, margin_db=1).bits_per_symbol == max(working)
    assert LinkMode.fastest(modes, -20) is None


def test_threads_that_share_a_transmitter_send_whole_packets(rng):
    transmitter = Transmitter(SHORT, modulation="256qam", lead_in_symbols=0)
    packets = [rng.bytes(400_000) for _ in range(6)]
    with ThreadPoolExecutor(2) as threads:
        sent = list(
            threads.map(lambda packet: transmitter.send(packet, then="end-packet"), packets)
        )
    for symbols, packet in zip(sent, packets, strict=True):
        assert Receiver(SHORT, modulation="256qam").receive(symbols)[-1].packet == packet


@contextmanager
def interrupted():
    """Acts as Ctrl-C at the first moment that a native call lets it."""

    def interrupt(*_):
        raise KeyboardInterrupt

    before = signal.signal(signal.SIGVTALRM, interrupt)
    with pytest.raises(KeyboardInterrupt):  # noqa: PT012
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.03)
        yield
    signal.signal(signal.SIGVTALRM, before)


def test_ctrl_c_ends_a_slow_receive_and_loses_no_frame(rng):
    data = rng.bytes(2000)
    sent = Transmitter(SHORT, lead_in_symbols=0, tail_symbols=0).send(data)
    # Each frame takes its whole budget, so all of them would take many seconds.
    receiver = Receiver(SHORT, early_stop=False, max_iterations=3000, pace=3000)
    with interrupted():
        receiver.receive(np.tile(sent, 100))
    count = receiver.statistics.good_frames
    frames = receiver.receive([])
    assert 0 < len(frames) == count < 100
    assert frames[0].data == data[: len(frames[0].data)]


def test_ctrl_c_in_a_packet_leaves_the_next_whole(rng):
    transmitter = Transmitter(SHORT, modulation="256qam")
    first, long = transmitter.send(b"first", then="end-packet"), bytes(100_000_000)
    with interrupted():
        transmitter.send(long, then="end-packet")
    receiver = Receiver(SHORT, modulation="256qam")
    frames = receiver.receive(np.concatenate([first, transmitter.send(b"last")]))
    assert [frame.packet for frame in frames] == [b"first", b"last"]
    assert not receiver.statistics.is_complete
