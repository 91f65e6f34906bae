//! Sends a file through a noisy link: `link INPUT OUTPUT [EB_N0_DB]`

use qcpolar::{Code, Decoder, DecoderOptions, Encoder};
use rand::{RngExt, SeedableRng};
use rand_distr::StandardNormal;
use rand_xoshiro::Xoshiro256PlusPlus;
use std::{env, error::Error, fs, io::Write, process::ExitCode};

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let arguments: Vec<String> = env::args().skip(1).collect();
    let [input, output, ebn0_db @ ..] = &arguments[..] else {
        return Err("usage: link INPUT OUTPUT [EB_N0_DB]".into());
    };
    let ebn0_db: f32 = ebn0_db.first().map_or(Ok(2.0), |text| text.parse())?;
    let (data, mut output) = (fs::read(input)?, fs::File::create_new(output)?);

    let code = Code::named("r12-16k-v2")?;
    let mut encoder = Encoder::new(&code);
    let mut decoder = Decoder::new(&code, &DecoderOptions::default())?;
    let (mut payload, mut codeword) =
        (vec![0; code.payload_bytes()], vec![0; code.transmitted_bytes()]);
    let mut llrs = vec![0.0; code.transmitted_bits()];
    let variance = 1.0 / (2.0 * code.rate() as f32 * 10f32.powf(ebn0_db / 10.0));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(1);

    let (mut failed, mut iterations) = (0, 0);
    for piece in data.chunks(payload.len()) {
        payload.fill(0);
        payload[..piece.len()].copy_from_slice(piece);
        encoder.encode(&payload, &mut codeword)?;
        // BPSK in Gaussian noise.
        for (bit, llr) in llrs.iter_mut().enumerate() {
            let symbol = if codeword[bit / 8] << (bit % 8) < 128 { 1.0 } else { -1.0 };
            *llr =
                2.0 * (symbol + variance.sqrt() * rng.sample::<f32, _>(StandardNormal)) / variance;
        }

        // The receiver.
        let report = decoder.decode(&llrs, &mut payload)?;
        failed += u32::from(!report.is_ok());
        iterations += report.iterations;
        output.write_all(&payload[..piece.len()])?;
    }
    println!(
        "{} frames, {failed} failed, {iterations} iterations",
        data.len().div_ceil(payload.len())
    );
    Ok(ExitCode::from(u8::from(failed > 0)))
}
