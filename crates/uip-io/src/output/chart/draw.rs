//! Panels as an SVG document.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::axis::{Axis, Scale};
use super::{Mark, Panel, Series};

/// Drawing units in a pixel. They are whole, and on whole pixels a gentle slope is a staircase.
const PIXEL: i32 = 4;
const WIDTH: i32 = 520 * PIXEL;
const HEIGHT: i32 = 400 * PIXEL;
const MARGIN: i32 = 10 * PIXEL;
const TITLE_HEIGHT: i32 = 32 * PIXEL;
const LEGEND_ROW: i32 = 20 * PIXEL;
/// The width of a legend's sample of a line, and room enough for a character of text.
const KEY: i32 = 20 * PIXEL;
const CHARACTER: i32 = 8 * PIXEL;
const TEXT: (&str, i32) = ("sans-serif", 18 * PIXEL);
const PANELS_A_ROW: usize = 3;
/// The opacity of a shade in the first colour, and in those that may lie over it.
const SHADES: [f64; 2] = [0.26, 0.13];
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

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Drawn = Result<(), DrawingAreaErrorKind<std::io::Error>>;

impl Series {
    /// The stretches between its breaks.
    fn runs(&self) -> impl Iterator<Item = &[(f64, [f64; 2])]> {
        self.points.split(|(_, y)| y[0].is_nan() || y[1].is_nan()).filter(|run| !run.is_empty())
    }

    /// Draws a stretch, given the places of its lower and its upper edge.
    fn draw(&self, area: &Area<'_>, edges: [Vec<(i32, i32)>; 2], is_open: [bool; 2]) -> Drawn {
        let colour = COLOURS[self.colour % COLOURS.len()];
        let (pen, [lower, upper]) = (colour.stroke_width(2 * PIXEL as u32), &edges);
        let dots = |places: &[(i32, i32)], radius: u32| {
            let dot = |&at| area.draw(&Circle::new(at, radius * PIXEL as u32, colour.filled()));
            places.iter().try_for_each(dot)
        };
        match self.mark {
            Mark::Dots(radius) => dots(lower, radius),
            Mark::Shade if lower.len() == 1 => {
                area.draw(&PathElement::new([lower[0], upper[0]], pen))?;
                dots(&[lower[0], upper[0]], 3)
            }
            _ if lower.len() == 1 => dots(lower, 3),
            Mark::Line => area.draw(&PathElement::new(lower.clone(), pen)),
            Mark::Beads => area.draw(&PathElement::new(lower.clone(), pen)).and(dots(lower, 3)),
            Mark::Dashes => {
                let dashes = DashedLineSeries::new(lower.clone(), 6 * PIXEL, 4 * PIXEL, pen);
                dashes.into_iter().try_for_each(|dashes| area.draw(&dashes))
            }
            Mark::Shade => {
                let outline = Vec::from_iter(lower.iter().chain(upper.iter().rev()).copied());
                area.draw(&Polygon::new(outline, colour.mix(SHADES[self.colour.min(1)])))?;
                let mut closed = edges.iter().zip(is_open).filter(|(_, is_open)| !is_open);
                let pen = colour.stroke_width(5 * PIXEL as u32 / 4);
                closed.try_for_each(|(edge, _)| area.draw(&PathElement::new(edge.clone(), pen)))
            }
        }
    }

    /// Draws its line of the legend, from `(x, y)`.
    fn draw_key(&self, area: &Area<'_>, (x, y): (i32, i32)) -> Drawn {
        let half = if self.mark == Mark::Shade { 5 * PIXEL } else { 0 };
        let edge = |y| match self.mark {
            Mark::Dots(_) => vec![(x + KEY / 2, y)],
            _ => vec![(x, y), (x + KEY, y)],
        };
        self.draw(area, [edge(y + half), edge(y - half)], [false; 2])?;
        let style = TextStyle::from(TEXT).pos(Pos::new(HPos::Left, VPos::Center));
        area.draw_text(&self.name, &style, (x + KEY + CHARACTER, y))
    }

    fn key_width(&self) -> i32 {
        KEY + CHARACTER * (self.name.chars().count() as i32 + 3)
    }
}

impl Panel {
    /// The rows of the legend. It stands above the axes, where it can cover nothing.
    fn legend(&self) -> Vec<Vec<&Series>> {
        let named = self.series.iter().filter(|s| !s.name.is_empty() && s.runs().count() > 0);
        let named = Vec::from_iter(named);
        let in_rows = |count: usize| named.chunks(named.len().div_ceil(count));
        let count = (1..=named.len()).find(|&count| in_rows(count).all(|row| width(row) <= WIDTH));
        count.into_iter().flat_map(in_rows).map(<[_]>::to_vec).collect()
    }

    fn draw_heading(&self, area: &Area<'_>) -> Drawn {
        // A long title shrinks to fit.
        let size = (2 * WIDTH / (self.title.chars().count() as i32 + 1)).min(21 * PIXEL);
        let style = TextStyle::from((TEXT.0, size)).pos(Pos::new(HPos::Center, VPos::Top));
        area.draw_text(&self.title, &style, (WIDTH / 2, MARGIN))?;
        for (row, y) in self.legend().iter().zip((0..).map(|row| row * LEGEND_ROW)) {
            let mut x = (WIDTH - width(row)) / 2 + CHARACTER;
            for series in row {
                series.draw_key(area, (x, TITLE_HEIGHT + y + LEGEND_ROW / 2))?;
                x += series.key_width();
            }
        }
        Ok(())
    }

    /// Draws it under a legend of `legend_rows`.
    fn draw(&self, area: &Area<'_>, legend_rows: usize) -> Drawn {
        self.draw_heading(area)?;
        let points = || self.series.iter().flat_map(|series| &series.points);
        let has_dots = self.series.iter().any(|s| matches!(s.mark, Mark::Dots(_) | Mark::Beads));
        let x =
            Axis::over(self.scale, points().map(|p| p.0), 0.0, if has_dots { 0.03 } else { 0.0 });
        let y = Axis::over(Scale::Linear, points().flat_map(|p| p.1), self.least_height, 0.05);
        let mut chart = ChartBuilder::on(area)
            .margin(MARGIN)
            .margin_top(TITLE_HEIGHT + LEGEND_ROW * legend_rows as i32 + MARGIN / 2)
            .margin_right(MARGIN + CHARACTER * x.label_length() as i32 / 2)
            .x_label_area_size(44 * PIXEL)
            .y_label_area_size(CHARACTER * (y.label_length().max(3) as i32 + 4))
            .build_cartesian_2d(x, y.clone())?;
        (chart.configure_mesh().x_desc(&self.labels[0]).y_desc(&self.labels[1]))
            .label_style(TEXT)
            .set_all_tick_mark_size(4 * PIXEL)
            .axis_style(BLACK.stroke_width(PIXEL as u32))
            .bold_line_style(BLACK.mix(0.08).stroke_width(PIXEL as u32))
            .draw()?;
        let (left, top) = area.get_base_pixel();
        for (series, run) in self.series.iter().flat_map(|s| s.runs().map(move |run| (s, run))) {
            let edges = [0, 1].map(|edge| {
                let places =
                    run.iter().map(|(x, ys)| chart.backend_coord(&(*x, y.clamp(ys[edge]))));
                places.map(|(x, y)| (x - left, y - top)).collect()
            });
            let is_open = [0, 1].map(|edge| run.iter().all(|(_, ys)| ys[edge].is_infinite()));
            series.draw(area, edges, is_open)?;
        }
        Ok(())
    }
}

fn width(keys: &[&Series]) -> i32 {
    keys.iter().map(|series| series.key_width()).sum()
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
    let size = (WIDTH as u32 * across as u32, HEIGHT as u32 * rows.len() as u32);
    let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
    let areas = page.split_evenly((rows.len(), across));
    let draw_row = |(row, areas): (&Vec<Panel>, &[Area<'_>])| {
        let legend_rows = row.iter().map(|panel| panel.legend().len()).max().unwrap_or(0);
        row.iter().zip(areas).try_for_each(|(panel, area)| panel.draw(area, legend_rows))
    };
    (page.fill(&WHITE))
        .and_then(|()| rows.iter().zip(areas.chunks(across.max(1))).try_for_each(draw_row))
        .and_then(|()| page.present())
        .expect("drawing into a string cannot fail");
    drop((areas, page));
    let sized = |unit: u32| format!("width=\"{}\" height=\"{}\"", size.0 / unit, size.1 / unit);
    text.replacen(&sized(1), &(sized(PIXEL as u32) + " stroke-linejoin=\"round\""), 1)
}
