//! Pictures.

mod chart;
mod protograph;
mod route;
mod series;

pub(super) use chart::{Axis, Chart, Curve, Mark, Panel};
pub(super) use protograph::protograph;
pub(super) use route::route;
pub(super) use series::{
    Series, latency_chart, percentile_panel, series, speed_chart, speed_panel,
};

use plotters::{
    coord::Shift,
    prelude::*,
    style::text_anchor::{HPos, Pos, VPos},
};

type Canvas<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// Draws on a white canvas.
fn render(
    size: (u32, u32),
    draw: impl FnOnce(&Canvas) -> anyhow::Result<()>,
) -> anyhow::Result<String> {
    let mut svg = String::new();
    let canvas = SVGBackend::with_string(&mut svg, size).into_drawing_area();
    canvas.fill(&WHITE)?;
    draw(&canvas)?;
    canvas.present()?;
    drop(canvas);
    Ok(svg)
}

fn font(size: u32, anchor: HPos) -> TextStyle<'static> {
    TextStyle::from(("sans-serif", size).into_font()).pos(Pos::new(anchor, VPos::Center))
}

fn write(canvas: &Canvas, text: &str, at: (i32, i32), style: &TextStyle) -> anyhow::Result<()> {
    Ok(canvas.draw_text(&super::table::plain(text), style, at)?)
}
