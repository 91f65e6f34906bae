//! Modes, shared frames and repeats.

use super::{draws, ends::*};
use crate::support::*;
use qcpolar::{
    Code, Constellation, Encoder, Event, LinkFormat::*, LinkMode, Modulation::*, Samples, Then,
    Transmitter, combine,
};
use std::collections::HashMap;

fn own_code(name: &str) -> Code {
    Code::from_toml(Code::named(name).unwrap().to_toml().replace(name, "mine")).unwrap()
}

/// Written from `docs/link.md`.
#[test]
fn the_symbols_are_those_of_the_manual() {
    let manual = include_str!("../../../docs/link.md");
    let rng = &mut rng(21);
    let sign = |bit: u64| 1.0 - 2.0 * (bit & 1) as f32;
    let signs: Vec<f32> = draws(5).take(800).map(|draw| sign(draw >> 63)).collect();
    for (name, modulation, number, length) in [
        ("r14-4k-v2", Bpsk, 12, 512),
        ("r12-1k-v2", Qpsk, 61, 128),
        ("r13-4k-v2", Bpsk, 30, 256),
        ("r34-4k-v2", Qpsk, 97, 64),
        ("r34-4k-v2", Qam64, 100, 32),
    ] {
        assert!(manual.contains(&format!("{} `{name}`", number / 6 * 6)), "{name}");
        let (code, constellation) = (Code::named(name).unwrap(), Constellation::new(modulation));
        let room = code.payload_bytes() - 4;
        let (short, long) = (random_bytes(9, rng), random_bytes(room, rng));
        let piece = |flags: u16, data: &[u8]| {
            [&(flags << 14 | data.len() as u16).to_be_bytes(), data].concat()
        };
        let (first, rest) = long.split_at(room - 15);
        let payloads = [
            [&[0x40, 0, 0, 0][..], &piece(3, &short), &piece(3, &[]), &piece(2, first)].concat(),
            [&[0x50, 0, 0, 1][..], &piece(1, rest), &crc32fast::hash(&long).to_be_bytes()].concat(),
        ];

        let mut expected = Symbols::new();
        for (sequence, mut payload) in payloads.into_iter().enumerate() {
            expected
                .extend((0..length).map(|k: u64| [sign((k & k >> 1).count_ones().into()), 0.0]));
            let count = length as usize / 4 + 16;
            for (index, word) in [number, sequence as u64].into_iter().enumerate() {
                let mut bits: Vec<u64> = (0..8).map(|t| word >> (7 - t) & 1).collect();
                for t in 8..count {
                    bits.push(bits[t - 2] ^ bits[t - 3] ^ bits[t - 5] ^ bits[t - 8]);
                }
                expected.extend(bits.iter().zip(&signs[length as usize + index * count..]).map(
                    |(&bit, own)| {
                        let value = sign(bit) * own;
                        if index == 1 && modulation != Bpsk { [0.0, value] } else { [value, 0.0] }
                    },
                ));
            }
            payload.resize(code.payload_bytes(), 0);
            let masks = draws(3).flat_map(u64::to_be_bytes);
            payload.iter_mut().zip(masks).for_each(|(byte, mask)| *byte ^= mask);
            let mut codeword = vec![0; code.transmitted_bytes()];
            Encoder::new(&code).encode(&payload, &mut codeword).unwrap();
            let mut body = vec![[0.0; 2]; constellation.symbols_for(code.transmitted_bits())];
            constellation.map(&codeword, code.transmitted_bits(), &mut body).unwrap();

            for (cell, &pilot) in body.chunks(31).zip(&signs) {
                expected.extend(cell);
                expected.extend((cell.len() == 31).then_some([pilot, 0.0]));
            }
        }
        let mode = [LinkMode::new(&code, modulation).unwrap()];
        let mut sender = Sender::new(V2, &mode);
        assert!(sender.send(&short, Then::EndPacket).is_empty());
        assert!(sender.send(&[], Then::EndPacket).is_empty());
        assert!(sender.send(&long, Then::End) == expected, "{name}");
        assert!(receive(&mut receiver(V2, &mode), &expected, rng).packets == [short, vec![], long]);
    }
}

#[test]
fn each_catalog_mode_has_the_number_and_the_level_of_the_manual() {
    let (link, codes) =
        (include_str!("../../../docs/link.md"), include_str!("../../../docs/codes.md"));
    let modes = LinkMode::catalog();
    assert_eq!(modes.len(), 6 * Code::catalog().filter(|name| name.ends_with("-v2")).count());
    for (number, mode) in modes.iter().enumerate() {
        let name = mode.code().name().unwrap();
        assert_eq!(usize::from(mode.number()), number);
        assert_eq!(mode.modulation(), [Bpsk, Qpsk, Psk8, Qam16, Qam64, Qam256][number % 6]);
        assert!(link.contains(&format!("{} `{name}`", number / 6 * 6)), "{mode}");
        if mode.modulation() != Bpsk {
            continue;
        }
        let row = codes.lines().find(|line| line.starts_with(&format!("| `{name}` |"))).unwrap();
        let listed = row.split('|').nth(5).unwrap().replace("below", "").replace('*', "");
        let bare_db = listed.trim().parse::<f64>().unwrap() + 10.0 * mode.code().rate().log10();
        assert!((0.05..0.35).contains(&(f64::from(mode.level_db()) - bare_db)), "{mode}");
        let estimated = LinkMode::new(&own_code(name), Bpsk).unwrap().level_db();
        assert!((-0.1..0.7).contains(&(estimated - mode.level_db())), "{mode}: {estimated}");
    }
}

#[test]
fn the_mode_may_change_at_any_frame_and_a_lost_frame_costs_only_its_packets() {
    let rng = &mut rng(22);
    let mut modes = LinkMode::catalog();
    modes.retain(|mode| ["r14-4k-v2", "r12-1k-v2"].contains(&mode.code().name().unwrap()));
    modes.push(LinkMode::new(&own_code("r56-4k-v2"), Psk8).unwrap().with_number(255).unwrap());
    let (mut sender, mut frames, mut packets) = (Sender::new(V2, &modes), Vec::new(), Vec::new());
    // The frame that takes each packet's last byte may be sent by a later call.
    let mut first_frames = Vec::new();
    for _ in 0..400 {
        let packet = random_bytes(rng.random_range(0..400) >> rng.random_range(0..6), rng);
        let (first, rest) = packet.split_at(rng.random_range(0..=packet.len()));
        first_frames.push(frames.len());
        frames.extend(
            sender.frames(first, if rng.random_bool(0.05) { Then::Pause } else { Then::More }),
        );
        sender.0.set_mode(modes[rng.random_range(0..modes.len())].number()).unwrap();
        frames.extend(sender.frames(rest, Then::EndPacket));
        packets.push(packet);
    }
    first_frames.push(frames.len());
    frames.extend(sender.frames(&[], Then::End));
    let arrived = receive(&mut receiver(V2, &modes), &frames.concat(), rng);
    assert!(arrived.packets == packets && arrived.statistics.is_complete);

    for lost in [0, 17, 40, 91] {
        let rest = [&frames[..lost], &frames[lost + 1..]].concat().concat();
        let arrived = receive(&mut receiver(V2, &modes), &rest, rng);
        let before = first_frames[1..].iter().filter(|&&last| last < lost).count();
        let after = first_frames[..400].iter().filter(|&&first| first > lost).count();
        assert!(arrived.packets.starts_with(&packets[..before]), "{lost}");
        assert!(arrived.packets.ends_with(&packets[400 - after..]), "{lost}");
        assert!(arrived.packets.iter().all(|packet| packets.contains(packet)));
        assert_eq!(arrived.statistics.lost_frames, 1);
    }

    let link = receive(&mut receiver(V2, &modes[..12]), &frames.concat(), rng).statistics;
    assert!(link.foreign_frames > 0 && !link.is_complete, "{link:?}");
    assert_eq!(link.good_frames + link.foreign_frames, frames.len() as u64);
}

#[test]
fn a_mix_of_packets_takes_little_more_airtime_than_a_stream() {
    let lengths = [40, 576, 40, 40, 576, 1500, 40, 576, 40, 40, 576, 40].repeat(60);
    for name in ["r14-4k-v2:qpsk", "r12-16k-v2:qpsk", "r12-64k-v2:qpsk"] {
        let mut sender = Sender::new(V2, &mode(name));
        let stream = sender.frames(&vec![1; lengths.iter().sum()], Then::End).len();
        let mut send = |length, then| sender.frames(&vec![1; length], then).len();
        let mix: usize = lengths.iter().map(|&length| send(length, Then::EndPacket)).sum();
        assert!((mix + send(0, Then::End)) as f64 <= 1.05 * stream as f64, "{name}");
    }
}

#[test]
fn a_frame_may_hold_several_pieces_of_one_packet() {
    let (rng, mode) = (&mut rng(23), mode("r12-1m-v2:16qam"));
    let (bytes, frames) = Sender::new(V2, &mode).stream(1, rng);
    assert!(receive(&mut receiver(V2, &mode), &frames[0], rng).packets == [bytes]);
}

#[test]
fn a_receiver_that_joins_within_a_preamble_takes_no_part_for_the_whole() {
    let rng = &mut rng(24);
    let mut modes = LinkMode::catalog();
    modes.retain(|mode| mode.code().name() == Some("r14-4k-v2"));
    let (_, frames) = Sender::new(V2, &modes).stream(1, rng);
    let mut receiver = receiver(V2, &modes);
    for cut in (32..800).step_by(32) {
        let symbols = [&[[0.0; 2]; 600][..], &frames[0][cut..]].concat();
        let link = receive(&mut receiver, &symbols, rng).statistics;
        assert_eq!((link.failed_frames, link.foreign_frames), (0, 0), "{cut}");
    }
}

#[test]
fn a_lead_in_and_a_part_of_a_marker_are_not_taken_for_a_longer_marker() {
    let mut modes = LinkMode::catalog();
    modes.retain(|mode| mode.code().transmitted_bits() <= 4096 || mode.number() < 6);
    let mut receiver = receiver(V2, &modes);
    for mode in &modes[6..] {
        let transmitter =
            Transmitter::with_modes(V2, std::slice::from_ref(mode), &Default::default());
        let (mut arrived, symbols) =
            (Vec::<u8>::new(), Sender(transmitter.unwrap()).send(b"abc", Then::End));
        receiver.receive(&symbols, |piece| arrived.extend(piece.data));
        let link = receiver.statistics();
        assert!(
            arrived == b"abc" && link.failed_frames + link.foreign_frames == 0,
            "{mode}: {link:?}"
        );
    }
}

#[test]
fn two_failed_copies_combine() {
    let rng = &mut rng(25);
    for name in ["r12-16k-v2:qpsk", "r34-16k-v2:16qam"] {
        let mode = mode(name);
        let (bytes, frames) = Sender::new(V2, &mode).stream(4, rng);
        let (mut receiver, mut sums) = (receiver(V2, &mode), HashMap::new());
        let (mut arrived, mut place) = (Vec::<u8>::new(), 0);
        for (index, frame) in frames.iter().flat_map(|frame| [frame; 2]).enumerate() {
            let mut copy = frame.clone();
            drift(&mut copy, 1e-3, 0.3, rng);
            add_noise(&mut copy, mode[0].level_db() - 1.8, rng);
            turn(&mut copy, 0.0, [1.0, 50.0][index % 2]);
            receiver.process(Samples::Cf32(&copy), Then::Pause, |event| {
                let Event::Failed(failed) = event else { panic!("{name}: one copy is enough") };
                assert_eq!((failed.place, failed.mode), (place, &mode[0]));
                assert!((failed.snr_db - mode[0].level_db() + 1.8).abs() < 1.2);
                let sum = sums.entry(failed.number).or_insert(vec![0.0; failed.llrs.len()]);
                combine(sum, failed.llrs).unwrap();
            });
            place += copy.len() as u64;
            let sum = &sums[&Some(index as u8 / 2)];
            let is_verified = receiver.retry(mode[0].number(), sum, |event| {
                if let Event::Received(piece) = event {
                    arrived.extend(piece.data);
                }
            });
            assert_eq!(is_verified, Ok(index % 2 == 1), "{name} {index}");
        }
        assert!(arrived == bytes && receiver.statistics().is_complete);
    }
}

#[test]
fn a_late_repeat_gives_its_whole_packets_and_disturbs_no_other() {
    let (rng, mode) = (&mut rng(26), mode("r12-1k-v2:qpsk"));
    let packets = [52, 52, 52, 100].map(|length| random_bytes(length, rng));
    let mut sender = Sender::new(V2, &mode);
    let mut frames: Vec<_> =
        packets.iter().flat_map(|it| sender.frames(it, Then::EndPacket)).collect();
    frames.extend(sender.frames(&[], Then::End));
    let symbols = [0, 2, 3, 1, 4].map(|index| &frames[index][..]).concat();
    let arrived = receive(&mut receiver(V2, &mode), &symbols, rng);
    assert!(arrived.packets == [0, 2, 1, 3].map(|index| &packets[index][..]));
    assert!(arrived.bytes == [0, 2, 3].map(|index| &packets[index][..]).concat());
    assert_eq!(arrived.holes, [(52, 1)]);
}

#[test]
fn modes_that_do_not_go_together_are_refused() {
    let own =
        ["r12-4k", "r34-4k"].map(|name| LinkMode::new(&Code::named(name).unwrap(), Qpsk).unwrap());
    let refusal =
        |format, modes| Transmitter::with_modes(format, modes, &Default::default()).unwrap_err();
    assert!(refusal(V2, &own).to_string().contains("both have the number 193"));
    assert!(refusal(V1, &own).to_string().contains("format 1 has one mode"));
    assert!(refusal(V2, &[]).to_string().contains("at least one"));
    assert!(own[0].clone().with_number(191).is_err());
    assert!(Sender::new(V2, &own[..1]).0.set_mode(194).is_err());
    assert!(receiver(V2, &own[..1]).retry(193, &[0.0; 5], |_| {}).is_err());
}
