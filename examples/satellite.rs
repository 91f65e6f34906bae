//! Follows a satellite's pass, and chooses each frame's mode from the SNR that the receiver reports:
//! `satellite [MILLIONS_OF_SYMBOLS]`

use qcpolar::{Event, LinkFormat, LinkMode, Packets, Receiver, Samples, Then, Transmitter};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::{
    collections::VecDeque,
    env,
    error::Error,
    f64::consts::{PI, TAU},
};

const MARGIN_DB: f32 = 0.5;
/// A report reaches the transmitter so many symbols after the receiver made it.
const RETURN_SYMBOLS: u64 = 20_000;
/// The lengths of the packets, in the proportions of internet traffic.
const LENGTHS: [usize; 12] = [40, 40, 40, 40, 40, 40, 40, 576, 576, 576, 576, 1500];

/// The Es/N0 rises from -5 to 18 dB and falls again, while the Doppler shift changes sides.
struct Pass {
    symbols: u64,
    time: u64,
    angle: f64,
    rng: Xoshiro256PlusPlus,
}

impl Pass {
    fn progress(&self) -> f64 {
        (self.time as f64 / self.symbols as f64).min(1.0)
    }

    fn snr_db(&self) -> f64 {
        -5.0 + 23.0 * (PI * self.progress()).sin()
    }

    /// The noise stays as it is, and the signal changes.
    fn carry(&mut self, sent: &[[f32; 2]], received: &mut Vec<[f32; 2]>) {
        for piece in sent.chunks(256) {
            let gain = (2.0 * 10f64.powf(self.snr_db() / 10.0)).sqrt() as f32;
            let doppler = TAU * 2e-3 * (PI * self.progress()).cos();
            for &[i, q] in piece {
                let [x, y, step] = [(); 3].map(|()| self.rng.sample::<f32, _>(StandardNormal));
                self.angle += doppler + 0.3f64.to_radians() * f64::from(step);
                let (sine, cosine) = (self.angle as f32).sin_cos();
                received
                    .push([gain * (i * cosine - q * sine) + x, gain * (i * sine + q * cosine) + y]);
            }
            (self.angle, self.time) = (self.angle % TAU, self.time + piece.len() as u64);
        }
    }
}

/// A packet starts with its number, from which the rest follows.
fn packet(number: u64) -> Vec<u8> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(number);
    let mut bytes = vec![0; LENGTHS[rng.random_range(0..LENGTHS.len())]];
    rng.fill(&mut bytes[..]);
    bytes[..8].copy_from_slice(&number.to_be_bytes());
    bytes
}

/// What a pass has carried.
#[derive(Debug, Default)]
pub struct Outcome {
    /// The packets that were sent.
    pub sent: u64,
    /// Those that came as they were sent.
    pub right: u64,
    /// Those that came otherwise.
    pub wrong: u64,
    /// The bits of the right ones.
    pub bits: f64,
    /// What the best mode of the whole catalog would carry, at each true SNR and with no margin.
    pub ideal_bits: f64,
}

/// Sends packets for a pass of this many symbols.
pub fn fly(symbols: u64) -> Result<Outcome, qcpolar::Error> {
    // Frames of 16k bits are short enough to follow the SNR. The first mode is the most robust.
    let catalog = LinkMode::catalog();
    let mut modes = catalog.clone();
    modes.retain(|mode| mode.code().transmitted_bits() == 16_384);
    let mut transmitter = Transmitter::with_modes(LinkFormat::V2, &modes, &Default::default())?;
    let mut receiver = Receiver::with_modes(LinkFormat::V2, &modes, &Default::default())?;

    let mut pass = Pass { symbols, time: 0, angle: 1.0, rng: Xoshiro256PlusPlus::seed_from_u64(1) };
    let (mut outcome, mut packets) = (Outcome::default(), Packets::new(1500));
    let (mut reports, mut received) = (VecDeque::new(), Vec::new());
    loop {
        let then = if pass.time < symbols { Then::EndPacket } else { Then::End };
        let best = LinkMode::fastest(&catalog, pass.snr_db() as f32, 0.0);
        received.clear();
        transmitter.send(&packet(outcome.sent), then, |sent| pass.carry(sent, &mut received));
        outcome.sent += 1;
        outcome.ideal_bits += received.len() as f64 * best.map_or(0.0, LinkMode::bits_per_symbol);

        receiver.process(Samples::Cf32(&received), then, |event| {
            let Event::Received(piece) = event else { return };
            let Some(whole) = packets.add(piece) else { return };
            if whole.first_chunk().is_some_and(|&it| whole == packet(u64::from_be_bytes(it))) {
                outcome.right += 1;
                outcome.bits += 8.0 * whole.len() as f64;
            } else {
                outcome.wrong += 1;
            }
        });
        if then == Then::End {
            return Ok(outcome);
        }

        reports.push_back((pass.time + RETURN_SYMBOLS, receiver.statistics().snr_db));
        while let Some(&(_, snr_db)) = reports.front().filter(|report| report.0 <= pass.time) {
            let mode = snr_db.and_then(|snr_db| LinkMode::fastest(&modes, snr_db, MARGIN_DB));
            transmitter.set_mode(mode.unwrap_or(&modes[0]).number())?;
            reports.pop_front();
        }
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    let millions: f64 = env::args().nth(1).map_or(Ok(30.0), |text| text.parse())?;
    let Outcome { sent, right, wrong, bits, ideal_bits } = fly((millions * 1e6) as u64)?;
    let lost = sent - right;
    println!(
        "{sent} packets: {lost} lost ({:.2}%), {wrong} wrong",
        100.0 * lost as f64 / sent as f64
    );
    let share = 100.0 * bits / ideal_bits;
    println!("{:.1} MB: {share:.1}% of what the best mode at each true SNR carries", bits / 8e6);
    Ok(())
}
