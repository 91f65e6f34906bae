//! Runs a link by a script, which is the fuzzer's input.
//!
//! The script sends packets, loses, repeats and damages frames, and adds raw samples. Each packet
//! that arrives must be one that was sent. The script may also forge a frame with any payload under
//! a good CRC. After that, the receiver must only not panic.

use qcpolar::{
    Code, Encoder, Event, LinkFormat, LinkMode, Modulation, Packets, Receiver, ReceiverOptions,
    Samples, Then, Transmitter, TransmitterOptions,
};
use std::sync::LazyLock;

static CODE: LazyLock<Code> = LazyLock::new(|| Code::named("r12-1k-v2").unwrap());
static MODES: LazyLock<[LinkMode; 4]> = LazyLock::new(|| {
    let modulations = [Modulation::Bpsk, Modulation::Qpsk, Modulation::Psk8, Modulation::Qam16];
    modulations.map(|modulation| LinkMode::new(&CODE, modulation).unwrap())
});
const THENS: [Then; 5] = [Then::More, Then::EndPacket, Then::Pause, Then::End, Then::DropPacket];
const MOST_STEPS: usize = 24;

struct Script<'a>(&'a [u8]);

impl Script<'_> {
    fn below(&mut self, limit: usize) -> usize {
        self.0.split_off_first().map_or(0, |&byte| usize::from(byte) % limit)
    }

    /// Zeros follow the end of the script.
    fn bytes(&mut self, count: usize) -> Vec<u8> {
        (0..count).map(|_| self.below(256) as u8).collect()
    }
}

pub fn run(format: LinkFormat, script: &[u8]) {
    let mut script = Script(script);
    let mut modes = MODES.to_vec();
    modes.rotate_left(script.below(MODES.len()));
    modes.truncate(if format == LinkFormat::V1 { 1 } else { 2 });
    let (mut sending, mut receiving) = (TransmitterOptions::default(), ReceiverOptions::default());
    (sending.lead_in_symbols, sending.tail_symbols) = (script.below(40), script.below(40));
    receiving.decoder.max_iterations = 2;
    let mut transmitter = Transmitter::with_modes(format, &modes, &sending).unwrap();
    let mut receiver = Receiver::with_modes(format, &modes, &receiving).unwrap();

    let (mut sent, mut open) = (Vec::new(), Vec::new());
    let (mut frames, mut next): (Vec<Vec<[f32; 2]>>, usize) = (Vec::new(), 0);
    let (mut packets, mut arrived, mut is_forged) = (Packets::new(1000), Vec::new(), false);
    let mut take = |event: &Event| match event {
        Event::Received(frame) => arrived.extend(packets.add(frame).map(<[u8]>::to_vec)),
        Event::Failed(frame) => assert_eq!(frame.llrs.len(), CODE.transmitted_bits()),
        _ => {}
    };
    for _ in 0..MOST_STEPS {
        if script.0.is_empty() {
            break;
        }
        let (step, then) = (script.below(8), THENS[script.below(THENS.len())]);
        let mode = modes[script.below(modes.len())].number();
        match step {
            0 | 1 => {
                let (length, first) = (script.below(200), script.below(256));
                let bytes: Vec<u8> = (0..length).map(|index| (first + 7 * index) as u8).collect();
                transmitter.set_mode(mode).unwrap();
                transmitter.send(&bytes, then, |symbols| frames.push(symbols.to_vec()));
                open.extend(bytes);
                match then {
                    Then::EndPacket | Then::End => sent.push(std::mem::take(&mut open)),
                    Then::DropPacket => open.clear(),
                    _ => {}
                }
            }
            2 | 3 => {
                let count = (1 + script.below(6)).min(frames.len() - next);
                receiver.process(Samples::Cf32(&frames[next..][..count].concat()), then, &mut take);
                next += count;
            }
            4 => next = script.below(frames.len() + 1),
            5 if next < frames.len() => {
                let frame = &mut frames[next];
                let start = script.below(256) * frame.len() / 256;
                let stretch = start..frame.len().min(start + 4 * script.below(256));
                let gain = f32::from_bits((script.below(256) as u32) << 24 | 0xC0_0000);
                match then {
                    Then::More => drop(frame.drain(stretch)),
                    _ => frame[stretch]
                        .iter_mut()
                        .for_each(|[i, q]| (*i, *q) = (*q * gain, *i * gain)),
                }
            }
            6 => {
                let length = script.below(64);
                let raw = script.bytes(length).repeat(1 + script.below(100));
                receiver.process(Samples::Cu8(raw.as_chunks().0), then, &mut take);
            }
            7 => {
                let mut codeword = vec![0; CODE.transmitted_bytes()];
                let payload = script.bytes(CODE.payload_bytes());
                Encoder::new(&CODE).encode(&payload, &mut codeword).unwrap();
                let llr =
                    |bit: usize| if codeword[bit / 8] << (bit % 8) < 128 { 9.0 } else { -9.0 };
                let llrs: Vec<f32> = (0..CODE.transmitted_bits()).map(llr).collect();
                receiver.retry(mode, &llrs, &mut take).unwrap();
                is_forged = true;
            }
            _ => {}
        }
    }
    receiver.process(Samples::Cf32(&frames[next..].concat()), Then::End, &mut take);
    assert!(!receiver.statistics().snr_db.is_some_and(f32::is_nan));
    assert!(
        is_forged || arrived.iter().all(|packet| sent.contains(packet)),
        "{sent:?}\n{arrived:?}"
    );
}
