//! The two ends of a link, and a channel between them.

use crate::support::*;
use qcpolar::{
    Event, LinkFormat, LinkMode, LinkStatistics, Packets, Receiver, ReceiverOptions, Samples, Then,
    Transmitter, TransmitterOptions,
};
use rand_distr::StandardNormal;
use std::f32::consts::TAU;

pub type Symbols = Vec<[f32; 2]>;

pub struct Sender(pub Transmitter);

impl Sender {
    /// It sends no lead-in and no tail.
    pub fn new(format: LinkFormat, modes: &[LinkMode]) -> Self {
        let mut options = TransmitterOptions::default();
        (options.lead_in_symbols, options.tail_symbols) = (0, 0);
        Self(Transmitter::with_modes(format, modes, &options).unwrap())
    }

    pub fn frames(&mut self, bytes: &[u8], then: Then) -> Vec<Symbols> {
        let mut frames = Vec::new();
        self.0.send(bytes, then, |frame| frames.push(frame.to_vec()));
        frames
    }

    pub fn send(&mut self, bytes: &[u8], then: Then) -> Symbols {
        self.frames(bytes, then).concat()
    }

    /// A transmission of random bytes that fill so many frames.
    pub fn stream(&mut self, frames: usize, rng: &mut Rng) -> (Vec<u8>, Vec<Symbols>) {
        let bytes = random_bytes(frames * self.0.frame_bytes() - 4, rng);
        let sent = self.frames(&bytes, Then::End);
        assert_eq!(sent.len(), frames);
        (bytes, sent)
    }
}

pub fn mode(name: &str) -> [LinkMode; 1] {
    [name.parse().unwrap()]
}

pub fn receiver(format: LinkFormat, modes: &[LinkMode]) -> Receiver {
    Receiver::with_modes(format, modes, &ReceiverOptions::default()).unwrap()
}

#[derive(Debug, Default, PartialEq)]
pub struct Arrived {
    /// Without the late ones.
    pub bytes: Vec<u8>,
    pub packets: Vec<Vec<u8>>,
    /// Where in `bytes`, and of how many frames.
    pub holes: Vec<(usize, u32)>,
    /// The place and the iterations of each frame, and whether it was verified.
    pub frames: Vec<(u64, u32, bool)>,
    pub statistics: LinkStatistics,
}

/// What arrives when the symbols come in pieces of random sizes, and then end.
pub fn receive(receiver: &mut Receiver, mut symbols: &[[f32; 2]], rng: &mut Rng) -> Arrived {
    let (mut arrived, mut joiner) = (Arrived::default(), Packets::new(1 << 16));
    let mut take = |event: &Event| match event {
        Event::Received(piece) => {
            let hole = (arrived.bytes.len(), piece.missing_before);
            arrived.holes.extend((piece.missing_before > 0).then_some(hole));
            arrived.bytes.extend(if piece.is_late { &[] } else { piece.data });
            arrived.packets.extend(joiner.add(piece).map(<[u8]>::to_vec));
            let frame = (piece.place, piece.report.iterations, true);
            arrived.frames.extend(piece.starts_frame.then_some(frame));
        }
        Event::Failed(frame) => arrived.frames.push((frame.place, frame.report.iterations, false)),
        _ => unreachable!(),
    };
    while !symbols.is_empty() {
        let length = symbols.len().min(rng.random_range(0..1 << 15) >> rng.random_range(0..15));
        let then = if rng.random_bool(0.1) { Then::Pause } else { Then::More };
        receiver.process(Samples::Cf32(symbols.split_off(..length).unwrap()), then, &mut take);
    }
    receiver.process(Samples::Cf32(&[]), Then::End, &mut take);
    Arrived { statistics: receiver.statistics(), ..arrived }
}

pub fn random_bytes(count: usize, rng: &mut Rng) -> Vec<u8> {
    (0..count).map(|_| rng.random()).collect()
}

pub fn add_noise(symbols: &mut [[f32; 2]], esn0_db: f32, rng: &mut Rng) {
    let deviation = (10f32.powf(-esn0_db / 10.0) / 2.0).sqrt();
    for value in symbols.as_flattened_mut() {
        *value += deviation * rng.sample::<f32, _>(StandardNormal);
    }
}

pub fn turn(symbols: &mut [[f32; 2]], angle: f32, gain: f32) {
    let (sine, cosine) = (gain * angle.sin(), gain * angle.cos());
    symbols
        .iter_mut()
        .for_each(|[i, q]| (*i, *q) = (*i * cosine - *q * sine, *i * sine + *q * cosine));
}

/// Puts the symbols on a carrier with a random phase, an offset in cycles a symbol, and phase noise
/// in degrees a symbol.
pub fn drift(symbols: &mut [[f32; 2]], offset: f32, phase_noise: f32, rng: &mut Rng) {
    let mut angle = rng.random_range(0.0..TAU);
    for symbol in symbols.chunks_mut(1) {
        turn(symbol, angle, 1.0);
        angle += TAU * offset + phase_noise.to_radians() * rng.sample::<f32, _>(StandardNormal);
        angle -= TAU * (angle / TAU).round();
    }
}
