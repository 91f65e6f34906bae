//! The entries of the fuzz targets for the command's private readers.

use super::{
    files::Input,
    formats::{
        BitFormat, BitReader, Chunk, Decimal, LlrFormat, LlrReader, Reading, parse_sigmf,
        read_points_with, read_result_csv,
    },
    hints,
};
use crate::{design::read_reliability, measure::Results};
use std::io::Cursor;

/// The points that `content` gives with each decimal mark, and with none stated.
pub fn read_as_table(content: &[u8]) -> impl Iterator<Item = Vec<[f32; 2]>> {
    let marks = [None, Some(Decimal::Point), Some(Decimal::Comma)];
    marks.into_iter().flat_map(|decimal| read_points_with(as_input(content), decimal))
}

fn as_input(content: &[u8]) -> Input {
    Input::new(Box::new(Cursor::new(content.to_vec())))
}

/// Gives `content` to each other reader.
pub fn read_as_everything(content: &[u8]) {
    const FRAME: usize = 4;
    let input = || as_input(content);
    let readings =
        [(LlrFormat::Text, None), (LlrFormat::Text, Some(Decimal::Comma)), (LlrFormat::I16, None)];
    for (format, decimal) in readings {
        let reading = Reading { format, decimal, uses_q: Some(false), ..Reading::default() };
        let Ok(mut reader) = LlrReader::new(input(), reading, FRAME) else { continue };
        let (mut chunk, mut values) = (Chunk::default(), Vec::new());
        while let Ok(frames @ 1..) = reader.read(&mut chunk, 30) {
            reader.samples.convert(chunk.bytes(), &mut values);
            assert_eq!(values.len(), frames * FRAME);
            hints::sample_type(chunk.bytes(), reader.samples);
        }
    }
    if let Ok(mut reader) = BitReader::new(input(), BitFormat::Text, 11, Some(true)) {
        while let Ok(true) = reader.read(&mut [0; 2]) {}
    }
    if let Ok(mut order) = read_reliability(content) {
        order.sort_unstable();
        assert!(order.iter().copied().eq(0..order.len()));
    }
    let _ = parse_sigmf(content);
    let _ = read_result_csv(&String::from_utf8_lossy(content));
    if let Ok(mut results) = Results::from_json(&String::from_utf8_lossy(content)) {
        assert!(results.merge(&results.clone()).is_err());
    }
}
