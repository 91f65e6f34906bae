//! A picture of a small protograph.

use super::{font, render, write};
use crate::code::Graph;
use anyhow::{Result, ensure};
use plotters::{prelude::*, style::text_anchor::HPos};

const MOST_STAGES: usize = 6;
const ROW_HEIGHT: i32 = 34;
const UNIT_WIDTH: i32 = 38;
const STAGE_GAP: i32 = 36;
const MARGIN: i32 = 90;

/// Rows run from the message to the channel. A unit is a line from its bottom row to an XOR on its
/// top row, marked with its shift.
pub(in crate::cli) fn protograph(graph: &Graph, name: &str) -> Result<String> {
    ensure!(
        graph.stages <= MOST_STAGES,
        "a picture has room for {MOST_STAGES} stages, not {}",
        graph.stages
    );
    let stage_width = |stage| graph.stride(stage) as i32 * UNIT_WIDTH + STAGE_GAP;
    let left_of = |stage: usize| MARGIN + STAGE_GAP + (1..stage).map(stage_width).sum::<i32>();
    let y = |row: usize| 90 + row as i32 * ROW_HEIGHT;
    let right = left_of(graph.stages + 1) - STAGE_GAP;
    render(((right + MARGIN) as u32, y(graph.rows()) as u32), |canvas| {
        write(
            canvas,
            &format!("{name}, Q = {}", graph.lifting),
            ((right + MARGIN) / 2, 20),
            &font(20, HPos::Center),
        )?;
        for row in 0..graph.rows() {
            let (label, colour) = if graph.frozen[row] {
                ("frozen".into(), RGBColor(150, 150, 150))
            } else {
                (format!("u{row}"), BLACK)
            };
            canvas.draw(&PathElement::new([(MARGIN, y(row)), (right, y(row))], colour))?;
            write(canvas, &label, (MARGIN - 8, y(row)), &font(16, HPos::Right).color(&colour))?;
            write(canvas, &format!("x{row}"), (right + 8, y(row)), &font(16, HPos::Left))?;
        }
        let blue = RGBColor(0, 114, 178);
        for stage in 1..=graph.stages {
            write(
                canvas,
                &format!("stage {stage}"),
                (left_of(stage) - 20, 50),
                &font(15, HPos::Left),
            )?;
            for unit in graph.units(stage) {
                let (x, top) = (
                    left_of(stage) + (unit.top % graph.stride(stage)) as i32 * UNIT_WIDTH,
                    y(unit.top),
                );
                canvas.draw(&PathElement::new([(x, top - 7), (x, y(unit.bottom))], blue))?;
                canvas.draw(&Circle::new((x, top), 7, blue))?;
                canvas.draw(&Circle::new((x, y(unit.bottom)), 3, blue.filled()))?;
                write(
                    canvas,
                    &unit.shift.to_string(),
                    (x + 4, top + 17),
                    &font(14, HPos::Left).color(&blue),
                )?;
            }
        }
        Ok(())
    })
}
