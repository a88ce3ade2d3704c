//! Line charts as SVG.

use plotters::prelude::*;

const WIDTH: u32 = 560;
const HEIGHT: u32 = 400;
const PANELS_A_ROW: usize = 3;
/// Okabe and Ito's colours, which stay apart for colour-blind readers.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(70, 70, 70),
];

#[derive(Debug, Clone)]
struct Series {
    name: String,
    colour: usize,
    dashed: bool,
    /// The radius of its dots, if it is not a line.
    dots: Option<u32>,
    points: Vec<(f64, f64)>,
}

/// One set of axes.
#[derive(Debug, Clone)]
pub(crate) struct Panel {
    title: String,
    labels: [String; 2],
    series: Vec<Series>,
}

impl Panel {
    pub(crate) fn new(
        title: impl Into<String>,
        x: impl Into<String>,
        y: impl Into<String>,
    ) -> Self {
        Self { title: title.into(), labels: [x.into(), y.into()], series: vec![] }
    }

    /// Adds a line, broken where a value is missing. An empty name leaves it out of the legend.
    pub(crate) fn line(
        mut self,
        name: &str,
        colour: usize,
        points: impl IntoIterator<Item = (f64, Option<f64>)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| (x, y.unwrap_or(f64::NAN))).collect();
        self.series.push(Series { name: name.into(), colour, dashed: false, dots: None, points });
        self
    }

    /// Makes the last line dashed.
    pub(crate) fn dashed(mut self) -> Self {
        if let Some(series) = self.series.last_mut() {
            series.dashed = true;
        }
        self
    }

    /// Draws the last line as dots of this `radius`.
    pub(crate) fn dotted(mut self, radius: u32) -> Self {
        if let Some(series) = self.series.last_mut() {
            series.dots = Some(radius);
        }
        self
    }

    fn range(&self, pick: fn(&(f64, f64)) -> f64, margin: f64) -> std::ops::Range<f64> {
        let values = self
            .series
            .iter()
            .flat_map(|series| &series.points)
            .map(pick)
            .filter(|value| value.is_finite());
        let (low, high) = values
            .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value), high.max(value)));
        if low > high {
            return 0.0..1.0;
        }
        let flat = high - low <= 1e-9 * high.abs();
        let pad = if flat { 0.1 * high.abs().max(1e-3) } else { margin * (high - low) };
        low - pad..high + pad
    }

    /// The corner where the legend hides the fewest points.
    fn legend_position(&self) -> SeriesLabelPosition {
        use SeriesLabelPosition::{LowerLeft, LowerRight, UpperLeft, UpperRight};
        let (x, y) = (self.range(|point| point.0, 0.0), self.range(|point| point.1, 0.05));
        let height = 0.08
            + 0.055 * self.series.iter().filter(|series| !series.name.is_empty()).count() as f64;
        let hidden = |corner: &(f64, f64, SeriesLabelPosition)| {
            let points = self.series.iter().flat_map(|series| &series.points);
            let near = |value: f64, end: f64, share: f64, range: &std::ops::Range<f64>| {
                (value - end).abs() < share * (range.end - range.start)
            };
            points
                .filter(|point| {
                    near(point.0, corner.0, 0.35, &x) && near(point.1, corner.1, height, &y)
                })
                .count()
        };
        let corners = [
            (x.start, y.end, UpperLeft),
            (x.end, y.end, UpperRight),
            (x.end, y.start, LowerRight),
            (x.start, y.start, LowerLeft),
        ];
        corners.into_iter().min_by_key(hidden).map_or(UpperLeft, |corner| corner.2)
    }

    fn draw(
        &self,
        area: &DrawingArea<SVGBackend<'_>, plotters::coord::Shift>,
    ) -> Result<(), DrawingAreaErrorKind<std::io::Error>> {
        let mut chart = ChartBuilder::on(area)
            .caption(&self.title, ("sans-serif", 20))
            .margin(14)
            .x_label_area_size(44)
            .y_label_area_size(68)
            .build_cartesian_2d(
                self.range(|point| point.0, 0.0),
                self.range(|point| point.1, 0.05),
            )?;
        (chart.configure_mesh().x_desc(&self.labels[0]).y_desc(&self.labels[1]))
            .x_labels(7)
            .y_labels(8)
            .x_label_formatter(&tick)
            .y_label_formatter(&tick)
            .label_style(("sans-serif", 15))
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.08))
            .draw()?;
        for series in &self.series {
            let (style, dashed) =
                (COLOURS[series.colour % COLOURS.len()].stroke_width(2), series.dashed);
            if let Some(radius) = series.dots {
                let dot = move |at| Circle::new(at, radius, style.filled());
                let points = series.points.iter().filter(|point| point.1.is_finite());
                let drawn =
                    chart.draw_series(points.map(|&at| EmptyElement::at(at) + dot((0, 0))))?;
                if !series.name.is_empty() {
                    drawn.label(&series.name).legend(move |(x, y)| dot((x + 9, y)));
                }
                continue;
            }
            let runs = series.points.split(|point| !point.1.is_finite());
            for (index, run) in runs.filter(|run| !run.is_empty()).enumerate() {
                let points = run.iter().copied();
                let drawn = match dashed && run.len() > 1 {
                    true => chart.draw_series(DashedLineSeries::new(points, 6, 4, style))?,
                    false => chart.draw_series(
                        LineSeries::new(points, style).point_size(if run.len() == 1 {
                            3
                        } else {
                            0
                        }),
                    )?,
                };
                if index == 0 && !series.name.is_empty() {
                    let dash = if dashed { 7 } else { 18 };
                    drawn.label(&series.name).legend(move |(x, y)| {
                        EmptyElement::at((x, y))
                            + PathElement::new([(0, 0), (dash, 0)], style)
                            + PathElement::new([(18 - dash, 0), (18, 0)], style)
                    });
                }
            }
        }
        let mut legend = chart.configure_series_labels();
        legend
            .position(self.legend_position())
            .label_font(("sans-serif", 15))
            .background_style(WHITE.mix(0.85))
            .draw()
    }
}

fn tick(value: &f64) -> String {
    let rounded: f64 = format!("{value:.5e}").parse().unwrap_or(*value);
    match rounded.abs() {
        size if size < 1e-15 => "0".into(),
        size if (1e-4..1e6).contains(&size) => format!("{rounded}"),
        _ => format!("{rounded:e}"),
    }
}

/// The panels in rows of up to three, as one SVG document.
pub(crate) fn svg(panels: &[Panel]) -> String {
    let rows = panels.len().div_ceil(PANELS_A_ROW).max(1);
    let columns = panels.len().div_ceil(rows).max(1);
    svg_rows(&Vec::from_iter(panels.chunks(columns).map(<[_]>::to_vec)))
}

/// Rows of panels, as one SVG document.
pub(crate) fn svg_rows(rows: &[Vec<Panel>]) -> String {
    let (mut text, across) = (String::new(), rows.iter().map(Vec::len).max().unwrap_or(0));
    let size = (WIDTH * across as u32, HEIGHT * rows.len() as u32);
    let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
    let areas = page.split_evenly((rows.len(), across));
    let mut panels =
        rows.iter().zip(areas.chunks(across.max(1))).flat_map(|(a, b)| a.iter().zip(b));
    let drawn =
        page.fill(&WHITE).and_then(|()| panels.try_for_each(|(panel, area)| panel.draw(area)));
    drop(panels);
    drawn.and_then(|()| page.present()).expect("drawing into a string cannot fail");
    drop((areas, page));
    text
}
