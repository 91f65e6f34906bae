//! The tests here are of format 1, through the calls that take one code.

mod account;
mod carrier;
mod ends;
mod format_2;

use crate::support::*;
use ends::{Symbols, add_noise, random_bytes, turn};
use qcpolar::{
    Code, Constellation, Encoder, LinkFormat, LinkMode, LinkStatistics, Modulation, Modulation::*,
    Packets, Receiver, Then, Transmitter, TransmitterOptions,
};
use std::f32::consts::{FRAC_1_SQRT_2, TAU};

const LEAD_IN: usize = 300;

struct Link {
    code: Code,
    modulation: Modulation,
    transmitter: Transmitter,
}

impl Link {
    fn new(name: &str, modulation: Modulation) -> Self {
        let (code, mut options) = (Code::named(name).unwrap(), TransmitterOptions::default());
        (options.modulation, options.lead_in_symbols) = (modulation, LEAD_IN);
        Self { transmitter: Transmitter::new(&code, &options).unwrap(), code, modulation }
    }

    fn send(&mut self, bytes: &[u8], then: Then) -> Symbols {
        let mut symbols = Vec::new();
        self.transmitter.send(bytes, then, |piece| symbols.extend(piece));
        symbols
    }

    /// The bytes and the whole packets that arrive, when the symbols come in pieces of random sizes.
    fn receive(
        &self,
        mut symbols: &[[f32; 2]],
        rng: &mut Rng,
    ) -> (Vec<u8>, Vec<Vec<u8>>, LinkStatistics) {
        let mut receiver = Receiver::new(&self.code, self.modulation, &Default::default()).unwrap();
        let (mut bytes, mut packets, mut joiner) = (Vec::new(), Vec::new(), Packets::new(5000));
        let mut deliver = |frame: &qcpolar::Received| {
            bytes.extend(frame.data);
            packets.extend(joiner.add(frame).map(<[u8]>::to_vec));
        };
        while !symbols.is_empty() {
            let (piece, most) =
                (rng.random_range(0..1 << 15) >> rng.random_range(0..15), symbols.len());
            receiver.receive(symbols.split_off(..most.min(piece)).unwrap(), &mut deliver);
        }
        receiver.flush(&mut deliver);
        (bytes, packets, receiver.statistics())
    }

    /// Where a frame starts.
    fn start(&self, frame: usize) -> usize {
        LEAD_IN + frame * self.transmitter.frame_symbols()
    }
}

#[test]
fn any_rotation_swap_and_gain_is_resolved_near_the_waterfall() {
    let rng = &mut rng(1);
    for (modulation, esn0_db) in
        [(Bpsk, -1.3), (Qpsk, 1.7), (Psk8, 5.0), (Qam16, 7.0), (Qam64, 11.8), (Qam256, 16.0)]
    {
        let mut link = Link::new("r12-16k-v2", modulation);
        for case in 0..20 {
            let bytes = random_bytes(rng.random_range(0..4000), rng);
            let mut symbols = link.send(&bytes, Then::End);
            add_noise(&mut symbols, esn0_db, rng);
            let eighths = if case < 16 { (case / 2) as f32 } else { rng.random_range(0.0..8.0) };
            turn(
                &mut symbols,
                eighths * TAU / 8.0,
                [1.0, 0.003, 1.4, 9000.0][rng.random_range(0..4)],
            );
            if case % 2 == 1 {
                symbols.iter_mut().for_each(|symbol| symbol.reverse());
            }
            let (arrived, _, statistics) = link.receive(&symbols, rng);
            assert!(
                arrived == bytes && statistics.is_complete,
                "{modulation} {case}: {statistics:?}"
            );
            assert!(
                (statistics.snr_db.unwrap() - esn0_db).abs() < 1.0,
                "{modulation}: {statistics:?}"
            );
        }
    }
}

#[test]
fn lock_returns_after_a_slip_a_phase_jump_or_a_gap() {
    let rng = &mut rng(2);
    for case in 0..120 {
        let (modulation, esn0_db) = [(Bpsk, 0.5), (Qpsk, 3.5), (Qam16, 9.0)][case % 3];
        let mut link = Link::new("r12-4k-v2", modulation);
        let (frame_bytes, frame) =
            (link.transmitter.frame_bytes(), link.transmitter.frame_symbols());
        let bytes = random_bytes(7 * frame_bytes - 4, rng);
        let mut symbols = link.send(&bytes, Then::End);
        let place =
            link.start(2) + [0, 10, frame - 3, rng.random_range(0..frame)][rng.random_range(0..4)];
        match case % 5 {
            0 => drop(symbols.remove(place)),
            1 => symbols.insert(place, symbols[place]),
            2 => turn(&mut symbols[place..], TAU / 4.0, 1.0),
            3 => drop(symbols.splice(place..place, vec![[0.0; 2]; rng.random_range(1..5 * frame)])),
            _ => drop(symbols.drain(place..place + rng.random_range(1..frame / 2))),
        }
        add_noise(&mut symbols, esn0_db, rng);
        let (arrived, _, statistics) = link.receive(&symbols, rng);
        let lost = statistics.lost_frames as usize;
        assert!(lost <= if case % 5 == 4 { 2 } else { 1 }, "case {case}: {statistics:?}");
        assert!(
            arrived.starts_with(&bytes[..2 * frame_bytes])
                && arrived.ends_with(&bytes[4 * frame_bytes..])
        );
        assert_eq!(
            (arrived.len() + lost * frame_bytes, statistics.is_complete),
            (bytes.len(), lost == 0)
        );
    }
}

#[test]
fn a_locked_receiver_needs_no_marker_and_not_the_last_symbols() {
    let (rng, mut link) = (&mut rng(3), Link::new("r12-4k-v2", Qpsk));
    let bytes = random_bytes(4 * link.transmitter.frame_bytes() - 9, rng);
    let mut symbols = link.send(&bytes, Then::End);
    add_noise(&mut symbols, 6.0, rng);
    turn(&mut symbols, 2.0, 1.0);
    symbols[link.start(1) - 50..][..200].fill([f32::NAN; 2]);
    symbols.truncate(link.start(4) - 100);
    let (arrived, _, statistics) = link.receive(&symbols, rng);
    assert!(arrived == bytes && statistics.is_complete, "{statistics:?}");
}

#[test]
fn no_hole_goes_unnoticed() {
    let (rng, mut link) = (&mut rng(4), Link::new("r12-1k-v2", Bpsk));
    let [one, other] = [(); 2].map(|()| link.send(&random_bytes(190, rng), Then::End));
    let start = |frame| link.start(frame);
    let mut ruined = other.clone();
    (0..4).for_each(|frame| ruined[start(frame) + 128..start(frame + 1)].reverse());
    for (name, symbols) in [
        ("start", one[start(1)..].to_vec()),
        ("middle", [&one[..start(1)], &one[start(2)..]].concat()),
        ("end", one[..start(3)].to_vec()),
        ("end, before a whole one", [&one[..start(3)], &other].concat()),
        ("splice", [&one[..start(2)], &other[start(2)..]].concat()),
        ("second transmission", [&one[..], &ruined].concat()),
    ] {
        assert!(!link.receive(&symbols, rng).2.is_complete, "{name}");
    }
    assert!(link.receive(&[one, other].concat(), rng).2.is_complete);
}

#[test]
fn packets_of_any_length_come_whole_or_not_at_all() {
    let (rng, mut link) = (&mut rng(5), Link::new("r12-1k-v2", Qam16));
    let room = link.transmitter.frame_bytes();
    let mut packets: Vec<_> = (0..=2 * room + 2).map(|length| random_bytes(length, rng)).collect();
    let mut symbols = link.send(&random_bytes(5001, rng), Then::EndPacket);
    for packet in &packets {
        let (first, rest) = packet.split_at(rng.random_range(0..=packet.len()));
        symbols
            .extend(link.send(first, if rng.random_bool(0.1) { Then::Pause } else { Then::More }));
        symbols.extend(link.send(rest, Then::EndPacket));
    }
    let last_frame = symbols.len() - link.transmitter.frame_symbols();
    symbols.extend(link.send(&[], Then::End));
    let (_, arrived, statistics) = link.receive(&symbols, rng);
    assert!(arrived == packets && statistics.is_complete, "{statistics:?}");

    symbols[last_frame..][..link.transmitter.frame_symbols()].fill([0.0; 2]);
    packets.pop();
    let (_, arrived, statistics) = link.receive(&symbols, rng);
    assert!(arrived == packets && statistics.lost_frames == 1, "{statistics:?}");
}

#[test]
fn what_is_no_signal_delivers_nothing() {
    let rng = &mut rng(6);
    for modulation in [Bpsk, Qpsk, Qam16] {
        let mut link = Link::new("r12-4k-v2", modulation);
        let mut symbols = vec![[0.0; 2]; 400_000];
        add_noise(&mut symbols[..200_000], 0.0, rng);
        for value in [f32::NAN, f32::INFINITY, f32::MAX, 1e-42, 1.0] {
            symbols.extend(vec![[value, -value]; 20_000]);
        }
        symbols.extend(
            (0..50_000).map(|step| (0.3 * step as f32).sin_cos().into()).collect::<Symbols>(),
        );
        symbols.extend((0..50_000).map(|_| [(); 2].map(|()| f32::from_bits(rng.random()))));
        assert_eq!(link.receive(&symbols, rng).2, LinkStatistics::default());
        let mode = [LinkMode::new(&link.code, modulation).unwrap()];
        let mut second = ends::receiver(LinkFormat::V2, &mode);
        assert_eq!(ends::receive(&mut second, &symbols, rng), Default::default());
        symbols.extend(link.send(b"after all that", Then::End));
        assert_eq!(link.receive(&symbols, rng).0, b"after all that");
    }
}

#[test]
fn a_code_that_cannot_carry_a_link_is_refused() {
    let message =
        Transmitter::new(&Code::named("paper-n4").unwrap(), &Default::default()).unwrap_err();
    assert!(message.to_string().contains("a code with a CRC"), "{message}");
}

fn draws(mut state: u64) -> impl Iterator<Item = u64> {
    std::iter::repeat_with(move || {
        state = state.wrapping_add(0x9E3779B97F4A7C15);
        let z = (state ^ (state >> 30)).wrapping_mul(0xBF58476D1CE4E5B9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94D049BB133111EB);
        z ^ (z >> 31)
    })
}

/// Written from `docs/link.md`.
#[test]
fn the_symbols_are_those_of_the_manual() {
    for (name, modulation, length) in
        [("r12-1k", Bpsk, 128), ("r14-4k-v2", Qpsk, 128), ("r34-4k-v2", Qam64, 32)]
    {
        let (rng, mut link) = (&mut rng(7), Link::new(name, modulation));
        let (code, constellation) = (link.code.clone(), Constellation::new(modulation));
        let bytes = random_bytes(code.payload_bytes() + 3, rng);
        let point = |i: f32, q: f32| {
            if modulation == Bpsk { [i, 0.0] } else { [i, q].map(|x| x * FRAC_1_SQRT_2) }
        };
        let sign = |bit: u64| 1.0 - 2.0 * (bit & 1) as f32;
        let filler =
            |count| draws(4).take(count).map(|draw| point(sign(draw >> 63), sign(draw >> 62)));

        let mut expected: Symbols = filler(LEAD_IN).collect();
        for (sequence, data) in bytes.chunks(code.payload_bytes() - 7).enumerate() {
            let flags = [0b1000, 0b0110][sequence];
            let header = 1 << 52 | flags << 48 | (data.len() as u64) << 28 | sequence as u64;
            let crc = crc32fast::hash(&bytes).to_be_bytes();
            let mut payload = [&header.to_be_bytes()[1..], data, &crc[..4 * sequence]].concat();
            payload.resize(code.payload_bytes(), 0);
            payload
                .iter_mut()
                .zip(draws(3).flat_map(u64::to_be_bytes))
                .for_each(|(byte, mask)| *byte ^= mask);
            let mut codeword = vec![0; code.transmitted_bytes()];
            Encoder::new(&code).encode(&payload, &mut codeword).unwrap();
            let mut body = vec![[0.0; 2]; constellation.symbols_for(code.transmitted_bits())];
            constellation.map(&codeword, code.transmitted_bits(), &mut body).unwrap();
            expected.extend((0..length).map(|k: u64| {
                let own = sign((k & k >> 1).count_ones().into());
                point(own, if k < length / 2 { own } else { -own })
            }));
            expected.extend(body);
        }
        expected.extend(filler(256));
        assert!(link.send(&bytes, Then::End) == expected, "{name}");
    }
}
