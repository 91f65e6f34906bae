//! A constellation's points, as text.

use super::tokens::Tokens;
use crate::cli::files::Input;
use anyhow::{Result, ensure};

/// Far more than any constellation has, so that a file of samples is refused early.
const MOST_NUMBERS: usize = 1 << 14;

pub(in crate::cli) fn read_points(input: Input) -> Result<Vec<[f32; 2]>> {
    let (mut tokens, mut numbers) = (Tokens::new(input, Some(super::Decimal::Point))?, Vec::new());
    while let Some(number) = tokens.next_number()? {
        ensure!(numbers.len() < MOST_NUMBERS, "a constellation has at most 256 points");
        numbers.push(number as f32);
    }
    let (points, rest) = numbers.as_chunks();
    ensure!(rest.is_empty(), "each point needs I and Q, but there are {} numbers", numbers.len());
    Ok(points.to_vec())
}
