//! The capacity of BPSK in Gaussian noise.

/// The bits that a symbol carries, when its LLR has this mean.
fn information(mean: f64) -> f64 {
    let points = (-800..=800).map(|step| f64::from(step) / 100.0);
    let lost = |x: f64| libm::log1p(libm::exp(-mean - (2.0 * mean).sqrt() * x));
    let sum: f64 = points.map(|x| libm::exp(-x * x / 2.0) * lost(x)).sum();
    1.0 - sum / 100.0 / std::f64::consts::TAU.sqrt() / std::f64::consts::LN_2
}

/// The least Eb/N0 in dB at which any code of this rate can work.
pub(crate) fn capacity_db(rate: f64) -> f64 {
    let (mut low, mut high) = (-2.0, 12.0);
    for _ in 0..24 {
        let middle = (low + high) / 2.0;
        let suffices = information(4.0 * rate * libm::exp10(middle / 10.0)) >= rate;
        *if suffices { &mut high } else { &mut low } = middle;
    }
    high
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_limits_are_the_textbook_ones() {
        for (rate, db) in [(0.25, -0.794), (0.5, 0.187), (0.75, 1.626), (0.9, 3.198)] {
            assert!((super::capacity_db(rate) - db).abs() < 0.005, "rate {rate}");
        }
    }
}
