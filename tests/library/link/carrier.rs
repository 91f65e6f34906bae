//! Offsets, phase noise and changes of gain.

use super::ends::*;
use crate::support::*;
use qcpolar::{LinkFormat::*, LinkMode};

#[test]
fn a_burst_of_one_frame_decodes_on_a_real_carrier_near_its_level() {
    let rng = &mut rng(11);
    let names = ["r14-16k-v2:bpsk", "r14-16k-v2:qpsk", "r12-16k-v2:8psk", "r14-16k-v2:16qam"];
    for name in names.into_iter().chain(["r34-16k-v2:64qam", "r910-4k-v2:256qam", "r12-1k-v2:bpsk"])
    {
        let mode = mode(name);
        let (mut sender, mut receiver) = (Sender::new(V2, &mode), receiver(V2, &mode));
        let esn0_db = mode[0].level_db() + if name.contains("16k") { 0.4 } else { 1.2 };
        let mut snr_error = 0.0;
        for case in 0..12 {
            let (bytes, frames) = sender.stream(1, rng);
            let mut symbols = [vec![[0.0; 2]; case * 97], frames.concat()].concat();
            let offset = [2e-3, -2e-3, 0.0, rng.random_range(-2e-3..2e-3)][case % 4];
            drift(&mut symbols, offset, 0.3, rng);
            add_noise(&mut symbols, esn0_db, rng);
            turn(&mut symbols, 0.0, [1.0, 3e-7, 9e6][case % 3]);
            if case >= 6 {
                symbols.iter_mut().for_each(|symbol| symbol.reverse());
            }
            let arrived = receive(&mut receiver, &symbols, rng);
            let link = arrived.statistics;
            assert!(arrived.bytes == bytes && link.is_complete, "{name} {case}: {link:?}");
            let seen = link.frequency_offset.unwrap() * if case >= 6 { -1.0 } else { 1.0 };
            assert!((seen - offset).abs() < 2e-4, "{name} {case}: {seen}, not {offset}");
            snr_error = link.snr_db.unwrap() - esn0_db;
        }
        assert!(snr_error.abs() < 0.7, "{name}: {snr_error}");
    }
}

#[test]
fn format_1_takes_an_offset_on_bpsk_and_qpsk() {
    let rng = &mut rng(12);
    for (name, level_db, phase_noise) in [
        ("r14-16k-v2:bpsk", -6.05, 0.0),
        ("r14-16k-v2:qpsk", -3.04, 0.0),
        ("r12-16k-v2:bpsk", -2.28, 0.5),
        ("r34-16k-v2:qpsk", 3.92, 0.5),
    ] {
        for offset in [1e-3, -1e-3, 1e-5] {
            let (bytes, frames) = Sender::new(V1, &mode(name)).stream(8, rng);
            let mut symbols = frames.concat();
            drift(&mut symbols, offset, phase_noise, rng);
            add_noise(&mut symbols, level_db + 1.0, rng);
            let arrived = receive(&mut receiver(V1, &mode(name)), &symbols, rng);
            assert!(arrived.bytes == bytes, "{name} {offset}: {:?}", arrived.statistics);
            let seen = arrived.statistics.frequency_offset.unwrap();
            assert!((seen - offset).abs() < 5e-5, "{name}: {seen}, not {offset}");
        }
    }
}

#[test]
fn a_gain_that_swings_within_a_frame_is_followed() {
    let rng = &mut rng(13);
    for (format, name, margin_db) in [(V2, "r34-16k-v2:64qam", 1.0), (V1, "r12-16k-v2:qpsk", 0.5)] {
        let mode: [LinkMode; 1] = mode(name);
        let (bytes, frames) = Sender::new(format, &mode).stream(6, rng);
        let mut symbols = frames.concat();
        add_noise(&mut symbols, mode[0].level_db() + margin_db, rng);
        for (place, symbol) in symbols.chunks_mut(1).enumerate() {
            turn(symbol, 0.0, 1.0 + 0.6 * (place as f32 / 1500.0).sin());
        }
        let arrived = receive(&mut receiver(format, &mode), &symbols, rng);
        assert!(arrived.bytes == bytes, "{name}: {:?}", arrived.statistics);
    }
}

#[test]
fn gaps_and_impulses_on_pilots_are_erasures() {
    let (rng, mode) = (&mut rng(14), mode("r12-16k-v2:16qam"));
    let (bytes, mut frames) = Sender::new(V2, &mode).stream(3, rng);
    frames.iter_mut().for_each(|frame| add_noise(frame, 10.0, rng));
    frames[0][1000..1400].fill([f32::NAN; 2]);
    frames[1][1023] = [1e6, -1e6];
    frames[2].truncate(3900);
    assert!(receive(&mut receiver(V2, &mode), &frames.concat(), rng).bytes == bytes);
}

#[allow(dead_code)]
#[path = "../../../examples/satellite.rs"]
mod satellite;

#[test]
fn the_satellite_example_follows_its_pass() {
    let pass = satellite::fly(8_000_000).unwrap();
    assert!(pass.wrong == 0 && 100 * (pass.sent - pass.right) < pass.sent, "{pass:?}");
    assert!(pass.bits > 0.85 * pass.ideal_bits, "{pass:?}");
}
