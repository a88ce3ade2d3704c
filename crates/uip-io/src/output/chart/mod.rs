//! Charts as SVG: what they show. `axis` places the ticks, and `draw` the ink.

mod axis;
mod draw;

pub(crate) use axis::{Scale, TimeUnit, day_number};
pub(crate) use draw::{svg, svg_rows};

/// The colour of what is there only for reference.
pub(crate) const GREY: usize = 6;

#[derive(Debug, Clone, Copy, PartialEq)]
enum Mark {
    Line,
    Dashes,
    /// Of this radius.
    Dots(u32),
    /// A line with a dot at each point.
    Beads,
    Shade,
}

#[derive(Debug, Clone)]
struct Series {
    name: String,
    colour: usize,
    mark: Mark,
    /// Each `x` with its lowest and highest `y`, which differ only in a shade. NaN is a break.
    points: Vec<(f64, [f64; 2])>,
}

/// One set of axes.
#[derive(Debug, Clone)]
pub(crate) struct Panel {
    title: String,
    labels: [String; 2],
    scale: Scale,
    least_height: f64,
    series: Vec<Series>,
}

impl Panel {
    pub(crate) fn new(
        title: impl Into<String>,
        x: impl Into<String>,
        y: impl Into<String>,
    ) -> Self {
        let (title, labels) = (title.into(), [x.into(), y.into()]);
        Self { title, labels, scale: Scale::Linear, least_height: 0.0, series: vec![] }
    }

    /// Sets how `x` is laid out.
    pub(crate) fn along(self, scale: Scale) -> Self {
        Self { scale, ..self }
    }

    /// Shows at least this range of `y`, so that numerical noise is not blown up into a shape.
    pub(crate) fn at_least(self, least_height: f64) -> Self {
        Self { least_height, ..self }
    }

    /// Adds a line, broken where a value is missing. An empty name leaves it out of the legend.
    pub(crate) fn line(
        self,
        name: &str,
        colour: usize,
        points: impl IntoIterator<Item = (f64, Option<f64>)>,
    ) -> Self {
        let level = |y: Option<f64>| y.filter(|y| y.is_finite()).map(|y| [y; 2]);
        self.shade(name, colour, points.into_iter().map(|(x, y)| (x, level(y)))).marked(Mark::Line)
    }

    /// Shades from a lower to an upper edge. One that is infinite is the frame.
    pub(crate) fn shade(
        mut self,
        name: &str,
        colour: usize,
        points: impl IntoIterator<Item = (f64, Option<[f64; 2]>)>,
    ) -> Self {
        let points = points.into_iter().map(|(x, y)| (x, y.unwrap_or([f64::NAN; 2]))).collect();
        self.series.push(Series { name: name.into(), colour, mark: Mark::Shade, points });
        self
    }

    /// Makes the last line dashed.
    pub(crate) fn dashed(self) -> Self {
        self.marked(Mark::Dashes)
    }

    /// Draws the last line as dots of this `radius`.
    pub(crate) fn dotted(self, radius: u32) -> Self {
        self.marked(Mark::Dots(radius))
    }

    /// Puts a dot on each point of the last line.
    pub(crate) fn beaded(self) -> Self {
        self.marked(Mark::Beads)
    }

    fn marked(mut self, mark: Mark) -> Self {
        if let Some(series) = self.series.last_mut() {
            series.mark = mark;
        }
        self
    }
}
