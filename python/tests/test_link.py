import numpy as np
import pytest
from support import SHORT, command, complex_noise

from qcpolar import Receiver, Transmitter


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
