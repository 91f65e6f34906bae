//! `qcpolar export`

use super::{
    args::{CodeArg, load_code},
    files::{self, Output},
};
use crate::{Code, bits, encode::PolarEncoder};
use anyhow::{Result, ensure};
use std::path::PathBuf;

const MOST_ONES: usize = 50_000_000;

#[derive(Clone, Copy, clap::ValueEnum)]
enum MatrixFormat {
    /// MacKay's format, with lists padded by zeros
    Alist,
    /// Matrix Market, as a coordinate pattern
    #[value(alias = "matrix-market", alias = "mm")]
    Mtx,
}

/// Write the lifted generator matrix of the polar code: K rows, and a column for each transmitted bit
#[derive(clap::Args)]
#[command(after_help = "Example:\n  qcpolar export paper-n4 --format mtx -o generator.mtx")]
pub(super) struct Args {
    #[command(flatten)]
    code: CodeArg,
    /// [default: mtx if the output's name ends in .mtx, else alist]
    #[arg(long, value_enum)]
    format: Option<MatrixFormat>,
    /// The matrix file [default: stdout]
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
}

/// The ones of each row, counted from 1.
fn generator(code: &Code) -> Result<Vec<Vec<u32>>> {
    let (graph, lifting, sent) = (code.graph(), code.lifting(), code.transmitted());
    let mut encoder = PolarEncoder::new(graph, code.definition().systematic);
    let (mut message, mut codeword) =
        (vec![0; graph.message_bits().div_ceil(8)], vec![0; graph.codeword_bits().div_ceil(8)]);
    let (mut rows, mut total) = (Vec::new(), 0);
    for first_lane in (0..graph.message_bits()).step_by(lifting) {
        bits::flip(&mut message, first_lane);
        encoder.encode(&message, 0..graph.codeword_bits(), &mut codeword);
        bits::flip(&mut message, first_lane);
        let busy_bytes = (0..codeword.len()).filter(|&byte| codeword[byte] != 0);
        let ones: Vec<usize> = busy_bytes
            .flat_map(|byte| 8 * byte..8 * byte + 8)
            .filter(|&bit| bits::get(&codeword, bit))
            .collect();
        total += ones.len() * lifting;
        ensure!(total <= MOST_ONES, "the matrix has over {MOST_ONES} ones, which is the limit");
        // The other lanes of a row give the same word, rotated.
        for lane in 0..lifting {
            let rotated = ones.iter().map(|bit| bit - bit % lifting + (bit + lane) % lifting);
            let mut row: Vec<u32> = rotated
                .filter(|bit| sent.contains(bit))
                .map(|bit| (bit - sent.start + 1) as u32)
                .collect();
            row.sort_unstable();
            rows.push(row);
        }
    }
    Ok(rows)
}

fn write_line(numbers: impl IntoIterator<Item = usize>, output: &mut Output) -> Result<()> {
    output.write(
        numbers.into_iter().map(|number| number.to_string()).collect::<Vec<_>>().join(" ") + "\n",
    )
}

fn write_alist(rows: &[Vec<u32>], width: usize, output: &mut Output) -> Result<()> {
    let mut columns = vec![Vec::new(); width];
    for (number, row) in (1..).zip(rows) {
        row.iter().for_each(|&column| columns[column as usize - 1].push(number));
    }
    let sides = [&columns[..], rows];
    let heaviest = sides.map(|lists| lists.iter().map(Vec::len).max().unwrap_or(0));
    let entries = columns.len() * heaviest[0] + rows.len() * heaviest[1];
    ensure!(
        entries <= 4 * MOST_ONES,
        "padded, the alist would have {entries} entries; use --format mtx"
    );
    write_line(sides.map(<[_]>::len), output)?;
    write_line(heaviest, output)?;
    sides.iter().try_for_each(|lists| write_line(lists.iter().map(Vec::len), output))?;
    for (lists, length) in sides.into_iter().zip(heaviest) {
        for list in lists {
            write_line(
                (0..length).map(|index| list.get(index).map_or(0, |&number| number as usize)),
                output,
            )?;
        }
    }
    Ok(())
}

fn write_matrix_market(rows: &[Vec<u32>], width: usize, output: &mut Output) -> Result<()> {
    output.write("%%MatrixMarket matrix coordinate pattern general\n")?;
    write_line([rows.len(), width, rows.iter().map(Vec::len).sum()], output)?;
    for (number, row) in (1..).zip(rows) {
        row.iter().try_for_each(|column| output.write(format!("{number} {column}\n")))?;
    }
    Ok(())
}

pub(super) fn run(args: &Args) -> Result<()> {
    let code = load_code(&args.code.code)?;
    files::check_apart(&[Some(&args.code.code)], &[args.output.as_deref()])?;
    files::keep_frames_on_a_signal()?;
    let (mut output, rows) = (Output::create(args.output.as_deref())?, generator(&code)?);
    let is_named_mtx = args
        .output
        .as_ref()
        .is_some_and(|path| path.extension().is_some_and(|extension| extension == "mtx"));
    match args.format.unwrap_or(if is_named_mtx { MatrixFormat::Mtx } else { MatrixFormat::Alist })
    {
        MatrixFormat::Alist => write_alist(&rows, code.transmitted_bits(), &mut output)?,
        MatrixFormat::Mtx => write_matrix_market(&rows, code.transmitted_bits(), &mut output)?,
    }
    output.finish()
}
