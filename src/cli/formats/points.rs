//! A constellation's points, as text.

use super::{Decimal, tokens::Tokens};
use crate::cli::files::Input;
use anyhow::{Result, bail, ensure};

/// Far more than any constellation has, so that a file of samples is refused early.
const MOST_NUMBERS: usize = 1 << 14;

const REMEDY: &str = "write I and Q of one point on each line, with 0 for the Q of a real point";

/// What stands before a number. Each kind parts numbers more clearly than those above it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Gap {
    /// A comma between two digits, which may be a decimal mark.
    BareComma,
    Space,
    Comma,
    Semicolon,
    Bracket,
    Line,
}

#[derive(Clone)]
struct Cell {
    gap: Gap,
    text: String,
}

pub(in crate::cli) fn read_points(input: Input) -> Result<Vec<[f32; 2]>> {
    read_points_with(input, None)
}

/// Without `decimal`, the mark is the one that makes a table of two columns.
pub(in crate::cli) fn read_points_with(
    input: Input,
    decimal: Option<Decimal>,
) -> Result<Vec<[f32; 2]>> {
    let by_point = read_cells(input)?;
    ensure!(!by_point.is_empty(), "it has no numbers; {REMEDY}");
    let cells = match (with_decimal_commas(&by_point), decimal) {
        (None, _) | (_, Some(Decimal::Point)) => by_point,
        (Some(by_comma), Some(Decimal::Comma)) => by_comma,
        _ if has_two_columns(&by_point) => by_point,
        (Some(by_comma), None) if has_two_columns(&by_comma) => by_comma,
        (Some(by_comma), None) => {
            let is_a_table_too = by_comma.len() >= 4 && by_comma.len().is_power_of_two();
            ensure!(!is_a_table_too, "its commas may be decimal marks, or part I from Q; {REMEDY}");
            by_point
        }
    };
    let numbers = cells.iter().map(|cell| cell.text.parse()).collect::<Result<Vec<f32>, _>>()?;
    let (points, rest) = numbers.as_chunks();
    ensure!(rest.is_empty(), "each point needs I and Q, but there are {} numbers", numbers.len());
    if !shows_pairs(&cells) {
        check_plain_list(&cells, &numbers)?;
    }
    Ok(points.to_vec())
}

/// Reads the numbers as if every comma parted two of them.
fn read_cells(input: Input) -> Result<Vec<Cell>> {
    let (mut tokens, mut cells) = (Tokens::new(input, Some(Decimal::Point))?, Vec::new());
    while tokens.next_number()?.is_some() {
        ensure!(cells.len() < MOST_NUMBERS, "a constellation has at most 256 points");
        let (separators, text) = tokens.as_written();
        let gap = match separators {
            _ if cells.is_empty() || separators.contains(['\n', '\r']) => Gap::Line,
            _ if separators.contains([']', ')']) => Gap::Bracket,
            _ if separators.contains(';') => Gap::Semicolon,
            "," if text.starts_with(|first: char| first.is_ascii_digit()) => Gap::BareComma,
            _ if separators.contains(',') => Gap::Comma,
            _ => Gap::Space,
        };
        cells.push(Cell { gap, text: text.into() });
    }
    Ok(cells)
}

/// The same text with its bare commas as decimal marks, if it has any and can be read so.
fn with_decimal_commas(cells: &[Cell]) -> Option<Vec<Cell>> {
    let mut joined: Vec<Cell> = Vec::new();
    for cell in cells {
        match joined.last_mut() {
            _ if cell.text.contains('.') => return None,
            Some(whole) if cell.gap == Gap::BareComma => whole.text += &format!(".{}", cell.text),
            _ => joined.push(cell.clone()),
        }
    }
    let are_numbers = joined.iter().all(|cell| cell.text.parse::<f32>().is_ok());
    (are_numbers && joined.len() < cells.len()).then_some(joined)
}

fn line_lengths(cells: &[Cell]) -> Vec<usize> {
    cells.chunk_by(|_, next| next.gap != Gap::Line).map(<[Cell]>::len).collect()
}

fn has_two_columns(cells: &[Cell]) -> bool {
    line_lengths(cells).iter().all(|&length| length == 2)
}

/// Whether each I is closer to its Q than any point is to the next.
fn shows_pairs(cells: &[Cell]) -> bool {
    let gaps = |first| cells.iter().skip(first).step_by(2).map(|cell| cell.gap);
    let even_commas = |gap| if gap == Gap::BareComma { Gap::Comma } else { gap };
    gaps(1).map(even_commas).max() < gaps(0).map(even_commas).min()
}

/// Refuses a list of numbers that could mean other points than its pairs.
fn check_plain_list(cells: &[Cell], numbers: &[f32]) -> Result<()> {
    let lengths = line_lengths(cells);
    if let [first, second] = lengths[..]
        && first == second
    {
        bail!("it has two rows of {first}, which may be all the I and then all the Q; {REMEDY}");
    }
    // No two points are alike, so a number that comes twice shows that these are not real points.
    let repeats = (1..numbers.len()).any(|index| numbers[..index].contains(&numbers[index]));
    let is_one_list = lengths.len() == 1 || lengths.iter().all(|&length| length == 1);
    ensure!(
        repeats || !is_one_list,
        "it is one column or row of numbers, which may be real points or pairs of I and Q; {REMEDY}"
    );
    Ok(())
}
