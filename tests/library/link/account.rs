//! What the receiver says of holes, repeats, the signal and its time, in both formats.

use super::ends::*;
use crate::support::*;
use qcpolar::{
    Event, LinkFormat::*, Receiver, ReceiverOptions, Samples, Stop, Then, Transmitter,
    TransmitterOptions,
};
use std::time::Duration;

#[test]
fn a_transmission_that_only_failed_is_a_hole() {
    let rng = &mut rng(31);
    for (format, name) in [(V1, "bpsk"), (V1, "qpsk"), (V2, "bpsk"), (V2, "qpsk")] {
        let mode = mode(&format!("r12-16k-v2:{name}"));
        let mut sender = Sender::new(format, &mode);
        let (mut weak, (bytes, strong)) =
            (sender.stream(12, rng).1.concat(), sender.stream(2, rng));
        add_noise(&mut weak, -4.0, rng);
        let arrived = receive(&mut receiver(format, &mode), &[weak, strong.concat()].concat(), rng);
        assert!(arrived.bytes == bytes && !arrived.statistics.is_complete);
        assert!(matches!(arrived.holes[..], [(0, 1..=12)]), "{format} {name}: {:?}", arrived.holes);
    }
}

#[test]
fn repeats_come_once_and_holes_are_where_they_are() {
    let (rng, mode) = (&mut rng(32), mode("r12-1k-v2:qpsk"));
    for format in [V1, V2] {
        let mut sender = Sender::new(format, &mode);
        let ((bytes, one), (_, other)) = (sender.stream(8, rng), sender.stream(8, rng));
        let size = sender.0.frame_bytes();
        let mut arrive = |frames: &[&[Symbols]]| {
            receive(&mut receiver(format, &mode), &frames.concat().concat(), rng)
        };
        for (until, from) in [(1, 0), (4, 3), (6, 2), (8, 7)] {
            let arrived = arrive(&[&one[..until], &one[from..]]);
            assert!(arrived.bytes == bytes && arrived.statistics.is_complete, "{format} {until}");
            assert_eq!(arrived.statistics.repeated_frames, (until - from) as u64);
        }
        assert!(arrive(&[&one, &one]).packets == [&bytes[..]; 2]);
        assert_eq!(arrive(&[&one[..2], &one[5..]]).holes, [(2 * size, 3)]);
        assert_eq!(arrive(&[&one[..5], &other[3..]]).holes, [(5 * size, 4)]);

        // Nothing but the packet's CRC shows this join.
        let (mut joined, mut spliced) = (receiver(format, &mode), Vec::new());
        let symbols = [&one[..5], &other[5..]].concat().concat();
        joined.process(Samples::Cf32(&symbols), Then::End, |event| {
            if let Event::Received(piece) = event {
                spliced.extend(piece.is_spliced.then_some((piece.sequence, piece.is_intact)));
            }
        });
        assert!(spliced == [(7, false)] && !joined.statistics().is_complete);
    }
}

#[test]
fn a_packet_that_is_given_up_is_never_whole() {
    let (rng, mode) = (&mut rng(33), mode("r12-1k-v2:qpsk"));
    for (format, length) in [(V1, 10), (V1, 200), (V2, 10), (V2, 200)] {
        for last in [&b"last"[..], b""] {
            let mut sender = Sender::new(format, &mode);
            let mut symbols = sender.send(b"first", Then::EndPacket);
            symbols.extend(sender.send(&random_bytes(length, rng), Then::DropPacket));
            symbols.extend(sender.send(last, Then::End));
            let arrived = receive(&mut receiver(format, &mode), &symbols, rng);
            assert!(arrived.packets == [b"first", last][..1 + last.len() / 4]);
            assert_eq!(arrived.statistics.is_complete, length == 10, "{format} {length}");
        }
    }
}

#[test]
fn the_snr_follows_a_fade_or_is_absent() {
    let (rng, mode) = (&mut rng(34), mode("r12-16k-v2:qpsk"));
    for (format, esn0_db) in [(V1, -3.0), (V2, -3.0), (V1, -20.0), (V2, -20.0)] {
        let (_, mut frames) = Sender::new(format, &mode).stream(10, rng);
        for (index, frame) in frames.iter_mut().enumerate() {
            add_noise(frame, if index < 4 { 5.0 } else { esn0_db }, rng);
        }
        let link = receive(&mut receiver(format, &mode), &frames.concat(), rng).statistics;
        assert_eq!(link.snr_db.is_some(), esn0_db > -10.0, "{format}");
        assert!(link.snr_db.is_none_or(|db| (db - esn0_db).abs() < 1.5), "{format}: {link:?}");
    }
}

#[test]
fn any_number_of_threads_gives_the_same_events() {
    let rng = &mut rng(35);
    for (format, name) in [(V1, "r14-4k-v2:qpsk"), (V1, "r12-4k-v2:16qam"), (V2, "r12-4k-v2:8psk")]
    {
        let mode = mode(name);
        let (_, mut frames) = Sender::new(format, &mode).stream(90, rng);
        for frame in &mut frames {
            add_noise(frame, mode[0].level_db() + rng.random_range(-0.9..0.5), rng);
            match rng.random_range(0..20) {
                0 => frame.truncate(frame.len() - 7),
                1 => frame[..32].fill([0.0; 2]),
                _ => {}
            }
        }
        let [one, two, five] = [1, 2, 5].map(|threads| {
            let mut options = ReceiverOptions::default();
            (options.threads, options.decoder.pace) = (threads, Some(8.0));
            (options.decoder.max_iterations, options.decoder.use_code_budget) = (60, false);
            receive(
                &mut Receiver::with_modes(format, &mode, &options).unwrap(),
                &frames.concat(),
                rng,
            )
        });
        let link = one.statistics;
        assert!(link.good_frames > 20 && link.failed_frames > 5, "{name}: {link:?}");
        assert!(one.frames.iter().any(|&(_, iterations, _)| iterations > 8), "{name}");
        assert!(one == two && one == five, "{name}");
    }
}

#[test]
fn a_fade_keeps_the_pace() {
    let (rng, mode) = (&mut rng(36), mode("r12-4k-v2:qpsk"));
    for format in [V1, V2] {
        let mut symbols = Sender::new(format, &mode).stream(60, rng).1.concat();
        add_noise(&mut symbols, mode[0].level_db() - 0.9, rng);
        let mut options = ReceiverOptions::default();
        (options.decoder.pace, options.decoder.max_iterations) = (Some(5.0), 100);
        let arrived =
            receive(&mut Receiver::with_modes(format, &mode, &options).unwrap(), &symbols, rng);
        let iterations: u32 = arrived.frames.iter().map(|frame| frame.1).sum();
        assert!(arrived.frames.len() >= 55 && iterations <= 5 * 60 + 100, "{format}: {iterations}");
    }
}

#[test]
fn a_frame_whose_time_is_up_gets_no_second_attempt() {
    let (rng, mode) = (&mut rng(37), mode("r12-4k-v2:16qam"));
    let (_, frames) = Sender::new(V1, &mode).stream(1, rng);
    // This marker makes the first attempt take a wrong angle, and only the second the right one.
    let mut symbols = frames.concat();
    turn(&mut symbols[..32], 0.6, 1.0);
    add_noise(&mut symbols, 20.0, rng);
    for deadline in [None, Some(Duration::ZERO)] {
        let mut options = ReceiverOptions::default();
        options.decoder.deadline = deadline;
        let (mut receiver, mut stop) = (Receiver::with_modes(V1, &mode, &options).unwrap(), None);
        receiver.process(Samples::Cf32(&symbols), Then::End, |event| {
            if let Event::Failed(frame) = event {
                stop = Some(frame.report.stop);
            }
        });
        assert_eq!(receiver.statistics().is_complete, deadline.is_none());
        assert_eq!(stop, deadline.map(|_| Stop::Deadline));
    }
}

#[test]
fn a_limit_on_the_delay_sends_a_frame_that_is_not_full() {
    let (rng, mode) = (&mut rng(38), mode("r12-1k-v2:qpsk"));
    for (format, seconds) in [(V1, 0), (V2, 0), (V1, 3600), (V2, 3600)] {
        let mut options = TransmitterOptions::default();
        options.max_delay = Some(Duration::from_secs(seconds));
        let mut sender = Sender(Transmitter::with_modes(format, &mode, &options).unwrap());
        assert_eq!(sender.0.time_left(), None);
        let symbols = sender.send(b"a", Then::More);
        let (arrived, left) =
            (receive(&mut receiver(format, &mode), &symbols, rng), sender.0.time_left());
        assert_eq!((arrived.bytes == b"a", left.is_none()), (seconds == 0, seconds == 0));
        // The oldest byte counts, and not the latest.
        sender.send(b"b", Then::More);
        assert!(sender.0.time_left() <= left);
    }
}

#[test]
fn integer_and_real_samples_are_taken() {
    let (rng, mode) = (&mut rng(39), mode("r12-4k-v2:bpsk"));
    for format in [V1, V2] {
        let (bytes, frames) = Sender::new(format, &mode).stream(3, rng);
        let mut symbols = frames.concat();
        add_noise(&mut symbols, 0.0, rng);
        let words: Vec<_> = symbols.iter().map(|it| it.map(|x| (x * 4e3) as i16)).collect();
        let signed: Vec<_> =
            symbols.iter().map(|it| it.map(|x| (x * 20.0).round() as i8)).collect();
        let unsigned: Vec<_> =
            symbols.iter().map(|it| it.map(|x| (x * 20.0 + 128.0) as u8)).collect();
        let reals: Vec<_> = symbols.iter().map(|it| -it[0]).collect();
        let real_bytes: Vec<_> = signed.iter().map(|it| it[0]).collect();
        for (samples, gain) in [
            (Samples::Cs16(&words), 4e3),
            (Samples::Cs8(&signed), 20.0),
            (Samples::Cu8(&unsigned), 20.0),
            (Samples::F32(&reals), 1.0),
            (Samples::S8(&real_bytes), 20.0),
        ] {
            let mut arrived = Vec::<u8>::new();
            receiver(format, &mode).process(samples, Then::End, |event| {
                let Event::Received(piece) = event else { panic!("{format}: a frame failed") };
                let is_measured = piece.snr_db.abs() < 1.3 && (piece.gain / gain - 1.0).abs() < 0.2;
                assert!(is_measured, "{format}: {} dB, {} for {gain}", piece.snr_db, piece.gain);
                arrived.extend(piece.data);
            });
            assert!(arrived == bytes);
        }
    }
}
