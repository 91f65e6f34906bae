//! Line charts with a shared legend.

use super::{Canvas, font, render, write};
use anyhow::Result;
use plotters::{prelude::*, style::text_anchor::HPos};
use std::ops::Range;

/// Okabe and Ito's colours, which stay apart for colour-blind readers. Markers do so in grey.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(0, 0, 0),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
];
const MARKERS: [&[(i32, i32)]; 5] = [
    &[(-2, -4), (2, -4), (4, -2), (4, 2), (2, 4), (-2, 4), (-4, 2), (-4, -2)],
    &[(-4, -4), (4, -4), (4, 4), (-4, 4)],
    &[(0, -6), (5, 4), (-5, 4)],
    &[(0, -6), (5, 0), (0, 6), (-5, 0)],
    &[(0, 6), (5, -4), (-5, -4)],
];
const PANEL_HEIGHT: u32 = 460;
const LEGEND_LINE: u32 = 24;

pub(in crate::cli) struct Mark {
    pub x: f64,
    pub y: f64,
    pub interval: Option<(f64, f64)>,
}

pub(in crate::cli) struct Curve {
    pub label: String,
    pub marks: Vec<Mark>,
    is_dashed: bool,
}

impl Curve {
    pub fn of(label: &str, marks: Vec<Mark>) -> Self {
        Self { label: label.into(), marks, is_dashed: false }
    }

    pub fn through(label: &str, points: impl IntoIterator<Item = (f64, f64)>) -> Self {
        Self::of(label, points.into_iter().map(|(x, y)| Mark { x, y, interval: None }).collect())
    }
}

/// The words under a panel, and those of its ticks.
pub(in crate::cli) struct Axis {
    title: String,
    /// With this, only whole numbers get a tick.
    tick: Option<fn(f64) -> String>,
}

impl Axis {
    pub fn of_whole_numbers(title: &str, tick: fn(f64) -> String) -> Self {
        Self { title: title.into(), tick: Some(tick) }
    }
}

impl From<&str> for Axis {
    fn from(title: &str) -> Self {
        Self { title: title.into(), tick: None }
    }
}

pub(in crate::cli) struct Panel {
    pub x_label: Axis,
    pub y_label: String,
    pub logarithmic: bool,
    pub curves: Vec<Curve>,
}

/// Panels side by side, which all have the curves of the first.
pub(in crate::cli) struct Chart {
    pub title: String,
    pub panels: Vec<Panel>,
}

impl Chart {
    pub fn svg(&self) -> Result<String> {
        let mut labels = self.panels[0].legend().0;
        labels.truncate(if labels == [""] { 0 } else { labels.len() });
        let width = 220 + 440 * self.panels.len() as u32;
        let column = 70
            + 8 * labels.iter().map(|label| label.chars().count()).max().unwrap_or(0).min(100)
                as u32;
        let columns = ((width - 80) / column).max(1);
        let top = if self.title.is_empty() { 0 } else { 36 };
        let height =
            top + PANEL_HEIGHT + (labels.len() as u32).div_ceil(columns) * LEGEND_LINE + 12;
        render((width, height), |canvas| {
            write(canvas, &self.title, (width as i32 / 2, 22), &font(22, HPos::Center))?;
            let areas = canvas
                .clone()
                .shrink((0, top), (width, PANEL_HEIGHT))
                .split_evenly((1, self.panels.len()));
            self.panels.iter().zip(&areas).try_for_each(|(panel, area)| panel.draw(area))?;
            for (index, label) in (0..).zip(labels) {
                let (x, y) = (
                    (80 + index % columns * column) as i32,
                    (top + PANEL_HEIGHT + 12 + index / columns * LEGEND_LINE) as i32,
                );
                canvas.draw(&PathElement::new(
                    [(x, y), (x + 32, y)],
                    colour(index as usize).stroke_width(2),
                ))?;
                canvas.draw(&(EmptyElement::at((x + 16, y)) + marker(index as usize)))?;
                write(canvas, label, (x + 40, y), &font(18, HPos::Left))?;
            }
            Ok(())
        })
    }
}

fn colour(curve: usize) -> RGBColor {
    COLOURS[curve % COLOURS.len()]
}

fn marker(curve: usize) -> Polygon<(i32, i32)> {
    Polygon::new(MARKERS[curve % MARKERS.len()], colour(curve).filled())
}

/// Such as 10⁻⁵.
fn power_of_ten(exponent: i32) -> String {
    let raised = |c: char| {
        c.to_digit(10).and_then(|digit| "⁰¹²³⁴⁵⁶⁷⁸⁹".chars().nth(digit as usize)).unwrap_or('⁻')
    };
    "10".chars().chain(exponent.to_string().chars().map(raised)).collect()
}

fn whole(value: f64) -> Option<f64> {
    ((value - value.round()).abs() < 1e-6).then_some(value.round() + 0.0)
}

fn span(values: impl Iterator<Item = f64>) -> Option<Range<f64>> {
    values.map(|value| value..value).reduce(|a, b| a.start.min(b.start)..a.end.max(b.end))
}

impl Panel {
    /// A dashed curve has the colour and the legend of the solid one with its label, if there is one.
    pub fn add_dashed(&mut self, curves: Vec<Curve>) {
        self.curves.extend(curves.into_iter().map(|curve| Curve { is_dashed: true, ..curve }));
    }

    /// The labels of the legend, and for each curve its place among them.
    fn legend(&self) -> (Vec<&str>, Vec<usize>) {
        let (mut labels, mut places) = (Vec::new(), Vec::new());
        for curve in &self.curves {
            let twin = labels.iter().position(|label| curve.is_dashed && *label == curve.label);
            places.push(twin.unwrap_or(labels.len()));
            labels.extend(twin.is_none().then_some(curve.label.as_str()));
        }
        (labels, places)
    }

    /// The height of a value on the axis.
    fn height(&self, y: f64) -> f64 {
        if self.logarithmic { y.max(1e-30).log10() } else { y }
    }

    fn visible<'a>(&self, curve: &'a Curve) -> impl Iterator<Item = &'a Mark> + Clone {
        let lowest = if self.logarithmic { 1e-30 } else { 0.0 };
        curve
            .marks
            .iter()
            .filter(move |mark| mark.x.abs() < 1e12 && (lowest..1e12).contains(&mark.y))
    }

    fn ranges(&self) -> (Range<f64>, Range<f64>) {
        let marks = || self.curves.iter().flat_map(|curve| self.visible(curve));
        let x = span(marks().map(|mark| mark.x)).unwrap_or(0.0..1.0);
        let margin = if x.end - x.start > 1e-6 { 0.03 * (x.end - x.start) } else { 0.5 };
        // On a linear axis the bars fit too.
        let tops = marks().filter_map(|mark| mark.interval.filter(|_| !self.logarithmic));
        let tops = tops.map(|(_, high)| high).filter(|high| (0.0..1e12).contains(high));
        let y = span(marks().map(|mark| self.height(mark.y)).chain(tops)).unwrap_or(-6.0..0.0);
        let y = if self.logarithmic {
            (y.start - 0.1).floor()..y.end.ceil()
        } else {
            0.0..(1.08 * y.end).max(1e-6)
        };
        (x.start - margin..x.end + margin, y)
    }

    fn draw(&self, area: &Canvas) -> Result<()> {
        let (x, y) = self.ranges();
        let mut builder = ChartBuilder::on(area);
        builder.margin(16).x_label_area_size(50).y_label_area_size(68);
        let mut chart = builder.build_cartesian_2d(x.clone(), y.clone())?;
        let short = |value: &f64| ((value * 1e6).round() / 1e6 + 0.0).to_string();
        let decade = |height: &f64| match whole(*height) {
            Some(exponent @ 0.0..5.0) if y.end > 0.0 => 10f64.powf(exponent).to_string(),
            exponent => exponent.map(|it| power_of_ten(it as i32)).unwrap_or_default(),
        };
        let tick = |value: &f64| match self.x_label.tick {
            Some(tick) => whole(*value).map(tick).unwrap_or_default(),
            None => short(value),
        };
        let ticks = self.x_label.tick.map_or(10.0, |_| (x.end - x.start + 1.0).clamp(2.0, 10.0));
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x_label.title)
            .y_desc(&self.y_label)
            .axis_desc_style(("sans-serif", 19))
            .label_style(("sans-serif", 17));
        mesh.max_light_lines(0)
            .bold_line_style(RGBColor(205, 205, 205))
            .x_labels(ticks as usize)
            .x_label_formatter(&tick);
        if self.logarithmic {
            mesh.y_labels((y.end - y.start) as usize + 1).y_label_formatter(&decade).draw()?;
            let minor = (y.start as i32..y.end as i32).flat_map(|decade| {
                (2..10).map(move |digit| f64::from(decade) + f64::from(digit).log10())
            });
            chart.draw_series(
                minor.map(|y| PathElement::new([(x.start, y), (x.end, y)], BLACK.mix(0.06))),
            )?;
        } else {
            mesh.y_label_formatter(&short).draw()?;
        }
        chart.draw_series([Rectangle::new([(x.start, y.start), (x.end, y.end)], BLACK)])?;

        for (index, curve) in self.legend().1.into_iter().zip(&self.curves) {
            let points = self.visible(curve).map(|mark| (mark.x, self.height(mark.y)));
            let stroke = colour(index).stroke_width(2);
            if curve.is_dashed {
                chart.draw_series(DashedLineSeries::new(points.clone(), 7, 6, stroke))?;
            } else {
                chart.draw_series(LineSeries::new(points.clone(), stroke))?;
            }
            chart.draw_series(self.visible(curve).filter_map(|mark| {
                let [low, high] = <[f64; 2]>::from(mark.interval?)
                    .map(|end| self.height(end).max(y.start).min(y.end));
                Some(ErrorBar::new_vertical(
                    mark.x,
                    low,
                    self.height(mark.y),
                    high,
                    colour(index).filled(),
                    6,
                ))
            }))?;
            chart.draw_series(points.map(|point| EmptyElement::at(point) + marker(index)))?;
        }
        Ok(())
    }
}
