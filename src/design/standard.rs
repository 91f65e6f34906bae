//! The usual orders of reliability of a polar code's positions, most reliable first.

use crate::{limits, text};
use anyhow::{Result, bail, ensure};

fn by_descending(scores: &[f64]) -> Vec<usize> {
    let mut order: Vec<usize> = (0..scores.len()).rev().collect();
    order.sort_by(|&a, &b| scores[b].total_cmp(&scores[a]));
    order
}

/// Flags all positions as frozen but the first `count` of `order` that are not `forced` to be.
pub(super) fn frozen_after(order: &[usize], count: usize, forced: &[bool]) -> Vec<bool> {
    let mut frozen = vec![true; forced.len()];
    let allowed = order.iter().filter(|&&position| forced.get(position) == Some(&false));
    allowed.take(count).for_each(|&position| frozen[position] = false);
    frozen
}

/// Beta expansion (He et al., 2017); the standard `beta` is `2^(1/4)`.
pub(super) fn beta_order(stages: usize, beta: f64) -> Vec<usize> {
    let score = |position: usize| {
        (0..stages).rev().fold(0.0, |sum, bit| sum * beta + (position >> bit & 1) as f64)
    };
    by_descending(&(0..1 << stages).map(score).collect::<Vec<_>>())
}

/// Gaussian approximation (Trifonov, 2012) for BPSK at this Es/N0.
pub(super) fn gaussian_order(stages: usize, esn0: f64) -> Vec<usize> {
    let mut means = vec![4.0 * esn0];
    for _ in 0..stages {
        means = means.into_iter().flat_map(|mean| [mean_of_xor(mean), 2.0 * mean]).collect();
    }
    by_descending(&means)
}

/// `phi^-1(1 - (1 - phi(mean))^2)`, with the usual two-piece fit of `phi`, in logarithms.
fn mean_of_xor(mean: f64) -> f64 {
    const KNEE: f64 = 0.867_861;
    let ln_phi = |x: f64| {
        if x < KNEE { 0.0564 * x * x - 0.485 * x } else { 0.0218 - 0.4527 * libm::pow(x, 0.86) }
    };
    let one = ln_phi(mean);
    let two = if one > -1.0 {
        libm::log1p(-libm::expm1(one).powi(2))
    } else {
        one + libm::log(2.0 - libm::exp(one))
    };
    if two > ln_phi(KNEE) {
        -2.0 * two / (0.485 + (0.485 * 0.485 + 4.0 * 0.0564 * two).sqrt())
    } else {
        libm::pow((0.0218 - two) / 0.4527, 1.0 / 0.86)
    }
}

/// Reads an AFF3CT reliability file: N, the channel, the noise level or `*`, and N indices.
pub(crate) fn read_reliability(content: &[u8]) -> Result<Vec<usize>> {
    const LAYOUT: &str = "a reliability file has four lines: N, the channel (such as awgn), the noise level or *, and N indices";
    let text = text::decode(content);
    let lines = (1..).zip(text.lines()).filter(|(_, line)| !text::is_comment(line));
    let mut lines = lines.filter(|(_, line)| fields(line).next().is_some()).peekable();
    let is_number = |field: &str| field.parse::<f64>().is_ok();
    let is_channel = |line: &str| {
        ["awgn", "bec", "bsc"].iter().any(|name| fields(&line.to_lowercase()).eq([*name]))
    };
    // A title, or a spreadsheet's column heading.
    lines.next_if(|(_, line)| !fields(line).all(is_number) && !is_channel(line));

    let Some((number, first)) = lines.next() else { bail!("the file is empty; {LAYOUT}") };
    let (Some(Ok(size)), 1) =
        (fields(first).next().map(str::parse::<usize>), fields(first).count())
    else {
        bail!(
            "line {number} should be N, the length of the code, but is `{}`; {LAYOUT}",
            excerpt(first)
        );
    };
    let longest = 1 << limits::STAGES;
    ensure!(
        size.is_power_of_two() && (2..=longest).contains(&size),
        "line {number}: N must be a power of two from 2 to {longest}, not {size}"
    );
    match lines.next() {
        Some((_, line)) if !fields(line).any(is_number) => {}
        Some((number, line)) => {
            bail!("line {number} should name the channel, but is `{}`; {LAYOUT}", excerpt(line))
        }
        None => bail!("the file ends after N; {LAYOUT}"),
    }
    // The noise level is not used, so its decimal mark does not matter.
    lines.next();

    let (mut order, mut seen) = (Vec::new(), vec![false; size]);
    for (number, line) in lines {
        for field in fields(line) {
            let whole = field
                .parse::<f64>()
                .ok()
                .filter(|index| index.fract() == 0.0 && (0.0..size as f64).contains(index));
            let Some(index) = whole.map(|index| index as usize) else {
                bail!("line {number}: `{}` is not an index from 0 to {}", excerpt(field), size - 1);
            };
            ensure!(
                !std::mem::replace(&mut seen[index], true),
                "line {number}: the index {index} appears twice"
            );
            order.push(index);
        }
    }
    ensure!(
        order.len() == size,
        "found {} indices after the third line, but N is {size}; {LAYOUT}",
        order.len()
    );
    Ok(order)
}

fn fields(line: &str) -> impl Iterator<Item = &str> {
    line.split(|c: char| c.is_whitespace() || ",;\"[]".contains(c))
        .filter(|field| !field.is_empty())
}

fn excerpt(text: &str) -> String {
    text.trim().escape_debug().take(30).collect()
}
