import re
import time

import numpy as np
import pmt
import pytest
from flowgraphs import (
    byte_source,
    connect_pdus,
    end_pdus,
    length_tag,
    post,
    read,
    run,
    run_until,
    running,
    tags,
    wait_for,
)
from gnuradio import blocks, digital, gr, pdu
from support import ROOT, SHORT, bpsk_llrs, complex_noise

import qcpolar
import qcpolar.gnuradio as qc

# A frame of this code is longer than GNU Radio's buffers.
LONG = "r12-64k-v2"


@pytest.mark.parametrize(("code", "length"), [(SHORT, 1), (SHORT, 40_000), (LONG, 10_000)])
def test_a_stream_arrives_with_its_length(rng, code, length):
    data, sink = rng.bytes(length), blocks.vector_sink_b()
    receiver = qc.StreamReceiver(code, modulation="16qam")
    run(byte_source(data), qc.StreamTransmitter(code, modulation="16qam"), receiver, sink)
    assert bytes(sink.data()) == data
    assert (receiver.statistics.is_complete, receiver.statistics.oversized_packets) == (True, 0)


def test_a_hole_is_left_out_and_tagged(rng):
    transmitter = qcpolar.Transmitter(SHORT, lead_in_symbols=0, tail_symbols=0)
    size, length = transmitter.frame_bytes, transmitter.frame_symbols
    data = rng.bytes(5 * size + 9)
    symbols = transmitter.send(data)
    symbols[length : 3 * length] = complex_noise(rng, 2 * length, 1)
    receiver, sink = qc.StreamReceiver(SHORT), blocks.vector_sink_b()
    # The last frame lacks some symbols, so only the end of the stream brings it out.
    run(blocks.vector_source_c(symbols[:-20]), receiver, sink)
    assert bytes(sink.data()) == data[:size] + data[3 * size :]
    assert tags(sink, "missing_frames") == {size: 2}
    assert list(tags(sink, "snr_db")) == [0, size, 2 * size, 3 * size]
    assert not receiver.statistics.is_complete


def test_an_idle_stream_is_sent_without_its_end(rng):
    data, graph, sink = rng.bytes(50), gr.top_block(), blocks.vector_sink_b()
    source = pdu.pdu_to_tagged_stream(gr.types.byte_t)
    chain = [source, qc.StreamTransmitter(SHORT), qc.StreamReceiver(SHORT), sink]
    graph.connect(*chain)
    source._post(pmt.intern("pdus"), pmt.cons(pmt.PMT_NIL, pmt.init_u8vector(50, list(data))))
    run_until(graph, lambda: len(sink.data()) >= len(data))
    assert bytes(sink.data()) == data


def test_pdus_arrive_and_other_messages_do_not(rng):
    packets = [rng.bytes(length) for length in (1, 0, 3000, 200)]
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter, receiver = qc.PduTransmitter(SHORT), qc.PduReceiver(SHORT)
    graph.connect(transmitter, receiver)
    graph.msg_connect(receiver, "pdus", store, "store")
    vectors = [pmt.init_u8vector(len(packet), list(packet)) for packet in packets]
    for message in (pmt.intern("no PDU"), *(pmt.cons(pmt.PMT_NIL, vector) for vector in vectors)):
        transmitter._post(pmt.intern("pdus"), message)
    run_until(graph, lambda: store.num_messages() == len(packets))
    assert [read(store.get_message(at))[1] for at in range(len(packets))] == packets


def test_the_transmission_ends_with_the_last_source_of_pdus(rng):
    graph, early, late = gr.top_block(), rng.bytes(100), rng.bytes(400)
    transmitter, receiver = qc.PduTransmitter(SHORT), qc.StreamReceiver(SHORT)
    connect_pdus(graph, [byte_source(early)], 100, transmitter)
    slow = blocks.throttle(1, 1000)
    slow.set_max_noutput_items(50)
    connect_pdus(graph, [byte_source(late), slow], 100, transmitter)
    graph.connect(transmitter, receiver, sink := blocks.vector_sink_b())
    graph.run()
    assert bytes(sink.data()).replace(early, b"") == late
    assert (receiver.statistics.bytes, receiver.statistics.is_complete) == (500, True)


@pytest.mark.parametrize("link", [1, 2])
def test_a_flood_of_pdus_arrives(rng, link):
    graph, data, options = (
        gr.top_block(),
        rng.bytes(12_000 * 10),
        {"modulation": "16qam", "link": link},
    )
    transmitter = qc.PduTransmitter("r12-1k-v2", **options)
    for start in range(0, len(data), 10):
        post(transmitter, data[start : start + 10])
    end_pdus(transmitter)
    receiver, sink = qc.StreamReceiver("r12-1k-v2", **options), blocks.vector_sink_b()
    graph.connect(transmitter, receiver, sink)
    graph.run()
    assert bytes(sink.data()) == data
    assert receiver.statistics.is_complete


@pytest.mark.parametrize("link", [1, 2])
def test_pdus_beyond_the_queue_show_as_a_loss(rng, monkeypatch, link):
    monkeypatch.setattr("qcpolar.gnuradio._transmitters.QUEUE_BYTES", 5000)
    packets, transmitter = [rng.bytes(1000) for _ in range(9)], qc.PduTransmitter(SHORT, link=link)
    for packet in packets:
        post(transmitter, packet)
    end_pdus(transmitter)
    receiver = qc.PduReceiver(SHORT, link=link)
    [pdus] = run(transmitter, receiver, ports=[(receiver, "pdus")])
    assert [data for _, data in pdus] == packets[:4]
    assert (receiver.statistics.lost_frames, receiver.statistics.is_complete) == (1, False)


def test_bursts_of_pdus_are_tagged_for_a_radio():
    transmitter, sink = qc.PduTransmitter(SHORT), blocks.vector_sink_c()
    when = pmt.make_tuple(pmt.from_uint64(7), pmt.from_double(0.25))
    for metadata in (
        pmt.PMT_NIL,
        pmt.PMT_T,
        pmt.dict_add(pmt.make_dict(), pmt.intern("tx_time"), when),
    ):
        post(transmitter, b"abc", metadata)
    end_pdus(transmitter)
    run(transmitter, sink)
    frame = qcpolar.Transmitter(SHORT).frame_symbols
    # Each burst has a lead-in, two frames and a tail. The second ends with the end's own frame.
    length = 4096 + 2 * frame + 256
    assert len(sink.data()) == 2 * length
    assert tags(sink, "packet_len") == {0: length, length: length}
    assert tags(sink, "tx_sob") == {0: True, length: True}
    assert tags(sink, "tx_eob") == {length - 1: True, 2 * length - 1: True}
    assert tags(sink, "tx_time") == {length: (7, 0.25)}


def test_pdus_wait_up_to_the_delay_to_share_a_frame():
    graph, store = gr.top_block(), blocks.message_debug()
    transmitter = qc.PduTransmitter(SHORT, link=2, max_delay=1.5)
    graph.connect(transmitter, receiver := qc.PduReceiver())
    graph.msg_connect(receiver, "pdus", store, "store")
    packets = [b"one", b"two", b"three"]

    def has_come():
        if packets:
            post(transmitter, packets.pop())
        return store.num_messages() == 3

    run_until(graph, has_come)
    assert receiver.statistics.good_frames == 1


def test_a_trickle_of_bytes_is_sent_in_tagged_bursts():
    graph, source = gr.top_block(), pdu.pdu_to_tagged_stream(gr.types.byte_t)
    transmitter = qc.StreamTransmitter(SHORT, max_delay=0.3)
    symbols, sink, posted = blocks.vector_sink_c(), blocks.vector_sink_b(), []
    graph.connect(source, transmitter, qc.StreamReceiver(SHORT), sink)
    graph.connect(transmitter, symbols)

    def has_come():
        posted.append(post(source, b"x"))
        time.sleep(0.05)
        return len(tags(symbols, "tx_eob")) >= 2 and sink.data()

    run_until(graph, has_come)
    assert len(posted) < qcpolar.Transmitter(SHORT).frame_bytes
    length = 4096 + qcpolar.Transmitter(SHORT).frame_symbols + 256
    assert list(tags(symbols, "tx_sob"))[:2] == [0, length]
    assert list(tags(symbols, "tx_eob"))[:2] == [length - 1, 2 * length - 1]


def test_the_mode_changes_while_a_flowgraph_runs():
    modes = [qcpolar.LinkMode(SHORT, modulation) for modulation in ("bpsk", "64qam")]
    graph, store = gr.top_block(), blocks.message_debug()
    graph.connect(transmitter := qc.PduTransmitter(modes=modes), receiver := qc.PduReceiver())
    graph.msg_connect(receiver, "pdus", store, "store")
    with running(graph):
        for count, mode in enumerate([*modes, *modes]):
            transmitter.set_mode(mode)
            post(transmitter, b"data")
            wait_for(lambda count=count: store.num_messages() > count)
    numbers = [read(store.get_message(at))[0]["mode"] for at in range(4)]
    assert numbers == [mode.number for mode in modes] * 2


def test_threads_receive_integer_samples(rng):
    data, sink = rng.bytes(20_000), blocks.vector_sink_b()
    transmitter = qc.StreamTransmitter(SHORT, modulation="qpsk", link=2)
    receiver = qc.StreamReceiver(samples="cs16", threads=2)
    run(
        byte_source(data),
        transmitter,
        blocks.complex_to_interleaved_short(True, 900),
        receiver,
        sink,
    )
    assert bytes(sink.data()) == data


def test_a_flowgraph_can_combine_failed_frames(rng):
    class Combiner(gr.basic_block):
        def __init__(self):
            super().__init__("combiner", None, None)
            self.sum = 0
            self.message_port_register_in(pmt.intern("in"))
            self.message_port_register_out(pmt.intern("out"))
            self.set_msg_handler(pmt.intern("in"), self.add)

        def add(self, message):
            self.sum += np.array(pmt.f32vector_elements(pmt.cdr(message)), np.float32)
            for reply in (pmt.PMT_T, pmt.cons(pmt.car(message), pmt.to_pmt(self.sum))):
                self.message_port_pub(pmt.intern("out"), reply)

    mode, data = qcpolar.LinkMode(SHORT, "qpsk"), rng.bytes(100)
    sent = np.tile(qcpolar.Transmitter(modes=[mode]).send(data), 2)
    noisy = sent + complex_noise(rng, sent.shape, 10 ** ((1.8 - mode.level_db) / 10))
    graph, combiner, store = gr.top_block(), Combiner(), blocks.message_debug()
    source, receiver = pdu.pdu_to_stream_c(pdu.EARLY_BURST_APPEND), qc.PduReceiver(modes=[mode])
    source._post(
        pmt.intern("pdus"), pmt.cons(pmt.make_dict(), pmt.to_pmt(noisy.astype(np.complex64)))
    )
    graph.connect(source, receiver)
    graph.msg_connect(receiver, "failed", combiner, "in")
    graph.msg_connect(combiner, "out", receiver, "retry")
    graph.msg_connect(receiver, "pdus", store, "store")
    run_until(graph, store.num_messages)
    assert read(store.get_message(0))[1] == data
    assert receiver.statistics.failed_frames == 2


def test_a_damaged_packet_is_no_pdu(rng):
    transmitter = qcpolar.Transmitter(SHORT)
    packets = [rng.bytes(2 * transmitter.frame_bytes + 9) for _ in range(3)]
    sent = [transmitter.send(packet, then="end-packet") for packet in packets]
    sent[1][: transmitter.frame_symbols] = 0
    symbols = np.concatenate(sent)
    source = blocks.vector_source_c(symbols + complex_noise(rng, symbols.shape, 0.5))
    receiver = qc.PduReceiver(SHORT)
    [pdus] = run(source, receiver, ports=[(receiver, "pdus")])
    assert [data for _, data in pdus] == packets[::2]
    assert [metadata["missing_frames"] for metadata, _ in pdus] == [0, 1]
    for metadata, _ in pdus:
        assert (metadata["status"], metadata["frames"]) == ("verified", 3)
        assert metadata["snr_db"] == pytest.approx(3, abs=0.7)
        assert metadata["iterations"] >= 1


@pytest.mark.parametrize("name", [SHORT, LONG])
def test_the_encoder_fills_its_last_frame(rng, name):
    size, sink = qcpolar.Code(name).payload_bytes, blocks.vector_sink_b()
    data = rng.bytes(2 * size + 5)
    run(byte_source(data), qc.Encoder(name), sink)
    assert sink.data() == qcpolar.Encoder(name).encode(data.ljust(3 * size, b"\0")).ravel().tolist()


def test_the_decoder_keeps_failed_frames_apart(rng):
    code = qcpolar.Code(SHORT)
    payloads = [rng.bytes(code.payload_bytes) for _ in range(5)]
    llrs = -0.1 * bpsk_llrs(rng, qcpolar.Encoder(code).encode(b"".join(payloads)), code.rate, 3)
    llrs[1] = rng.normal(size=code.transmitted_bits)
    decoder, sink = qc.Decoder(code), blocks.vector_sink_b()
    ports = [(decoder, "pdus"), (decoder, "failed")]
    good, failed = run(blocks.vector_source_f(llrs.ravel()), decoder, sink, ports=ports)
    del payloads[1]
    assert [data for _, data in good] == payloads
    assert bytes(sink.data()) == b"".join(payloads)
    assert list(tags(sink, "frame").values()) == [0, 2, 3, 4]
    assert [(metadata["frame"], metadata["status"]) for metadata, _ in failed] == [(1, "failed")]
    assert good[0][0]["snr_db"] == pytest.approx(3 + 10 * np.log10(code.rate), abs=0.7)


def test_the_decoder_follows_a_length_tag(rng):
    code = qcpolar.Code(SHORT)
    data, bits = rng.bytes(6 * code.payload_bytes), code.transmitted_bits
    llrs = -bpsk_llrs(rng, qcpolar.Encoder(code).encode(data), code.rate, 4)
    # Some spare values, a few too few, two frames, and a length that the next tag cuts short.
    packets = [[*llrs[0], *[9] * 12], llrs[1][:-30], llrs[2:4].ravel(), llrs[4], llrs[5]]
    lengths = [bits + 12, bits - 30, 2 * bits, 5 * bits, bits]
    starts = np.cumsum([77, *map(len, packets)])
    marks = [length_tag(int(start), length) for start, length in zip(starts, lengths, strict=False)]
    source = blocks.vector_source_f(
        np.concatenate([np.ones(77), *packets, np.ones(bits)]), tags=marks
    )
    decoder, sink = qc.Decoder(code, length_tag="len"), blocks.vector_sink_b()
    assert run(source, decoder, sink, ports=[(decoder, "failed")]) == [[]]
    assert bytes(sink.data()) == data
    assert list(tags(sink, "len").values()) == [code.payload_bytes] * 6


def test_the_encoder_follows_a_length_tag(rng):
    code, sink = qcpolar.Code(SHORT), blocks.vector_sink_b()
    size, bits, one, two = code.payload_bytes, code.transmitted_bits, rng.bytes(9), rng.bytes(300)
    source = blocks.vector_source_b(list(one + two), tags=[length_tag(0, 9), length_tag(9, 300)])
    run(source, qc.Encoder(code, length_tag="len"), sink)
    words = qcpolar.Encoder(code).encode(one.ljust(size, b"\0") + two.ljust(2 * size, b"\0"))
    assert sink.data() == words.ravel().tolist()
    assert tags(sink, "len") == {0: bits, bits: bits, 2 * bits: bits}


def test_the_manual_has_the_points_of_gnu_radios_qpsk():
    manual = (ROOT / "docs/modulation.md").read_text()
    table = re.search(r"GNU Radio's QPSK.*?```text\n(.*?)```", manual, re.DOTALL)[1]
    points = np.loadtxt(table.splitlines()) @ [1, 1j]
    assert points == pytest.approx(digital.constellation_qpsk().points(), abs=1e-3)
