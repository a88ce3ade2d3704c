//! The market's quotes against ours, by strike.

use std::collections::BTreeMap;

use super::row::Row;
use crate::output::chart::{self, Panel};
use crate::{Cell, Error};

/// More rows of panels than this are no picture.
const MOST_EXPIRIES: usize = 40;
/// The close-ups show the strikes within this many deviations of the spot, and any that is marked.
/// Beyond, the market's wide spreads would set the scale.
const CLOSE_UP: f64 = 2.0;

#[derive(Debug, Clone, Copy)]
struct Point {
    strike: f64,
    is_near: bool,
    is_in_the_money: bool,
    fair: f64,
    ours: [Option<f64>; 2],
    theirs: [Option<f64>; 2],
    /// The market's quote that is worth dealing at.
    dealt: Option<f64>,
}

/// The calls and the puts of each expiry, under its title.
#[derive(Debug, Clone, Default)]
pub(super) struct Plot(BTreeMap<String, (usize, [Vec<Point>; 2])>);

impl Plot {
    pub(super) fn add(&mut self, row: &Row) {
        use Cell::{Number, Text};
        let (Ok(quote), [Text(kind), Number(strike), Number(years), Number(spot), Number(vol)]) =
            (&row.quote, &row.terms)
        else {
            return;
        };
        let Some(half) = ["call", "put"].iter().position(|name| name == kind) else { return };
        let theirs = row.market.unwrap_or_default().map(|price| price.filter(|&price| price > 0.0));
        let dealt = row.deal().map(|deal| deal.price);
        let is_near = (strike / spot).ln().abs() <= CLOSE_UP * vol * years.sqrt();
        let point = Point {
            strike: *strike,
            is_near: is_near || dealt.is_some(),
            is_in_the_money: (strike < spot) == (half == 0),
            fair: quote.black_scholes,
            ours: [quote.bid.price, quote.ask.price],
            theirs,
            dealt,
        };
        let place = self.0.len();
        self.0.entry(row.chain.clone()).or_insert((place, Default::default())).1[half].push(point);
    }

    /// For each expiry, in the book's order: the prices, then the calls and the puts close up.
    pub(super) fn svg(&self) -> Result<String, Error> {
        let mut chains = Vec::from_iter(self.0.clone());
        chains.sort_by_key(|(_, (place, _))| *place);
        if chains.is_empty() {
            return Err(Error::Invalid("--plot: no call or put was priced".into()));
        }
        let rest = chains.len().saturating_sub(MOST_EXPIRIES);
        let rows = chains.into_iter().take(MOST_EXPIRIES).map(|(title, (place, mut halves))| {
            halves.iter_mut().for_each(|half| half.sort_by(|a, b| a.strike.total_cmp(&b.strike)));
            let more = match place + 1 == MOST_EXPIRIES && rest > 0 {
                true => format!(" ({rest} more are not drawn)"),
                false => String::new(),
            };
            // Calls and puts in the money would cross, and dwarf the rest.
            let has_both =
                halves.iter().all(|half| half.iter().any(|point| !point.is_in_the_money));
            let label = if has_both { "Price, out of the money" } else { "Price" };
            let mut prices = Panel::new(format!("{title}{more}"), "Strike", label);
            for (index, half) in halves.iter().enumerate() {
                let shown =
                    half.iter().copied().filter(|point| !(has_both && point.is_in_the_money));
                prices = draw(prices, &Vec::from_iter(shown), index == 0, |_| 0.0);
            }
            let close_ups =
                ["Calls", "Puts"].into_iter().zip(halves).filter_map(|(name, mut half)| {
                    if half.iter().any(|point| point.is_near) {
                        half.retain(|point| point.is_near);
                    }
                    let panel = Panel::new(name, "Strike", "Price less our frictionless value");
                    (!half.is_empty()).then(|| draw(panel, &half, false, |point| point.fair))
                });
            Vec::from_iter([prices].into_iter().chain(close_ups))
        });
        Ok(chart::svg_rows(&Vec::from_iter(rows)))
    }
}

/// Our quotes as lines and the market's as dots, each less its `origin`.
fn draw(panel: Panel, points: &[Point], is_named: bool, origin: fn(&Point) -> f64) -> Panel {
    type Price = fn(&Point) -> Option<f64>;
    let series: [(&str, usize, Option<u32>, Price); 5] = [
        ("Our ask", 1, None, |point| point.ours[1]),
        ("Our bid", 0, None, |point| point.ours[0]),
        ("Worth dealing", 2, Some(5), |point| point.dealt),
        ("Market ask", 4, Some(2), |point| point.theirs[1]),
        ("Market bid", 5, Some(2), |point| point.theirs[0]),
    ];
    series.into_iter().fold(panel, |panel, (name, colour, radius, price)| {
        let at = |point: &Point| (point.strike, price(point).map(|price| price - origin(point)));
        let panel = panel.line(if is_named { name } else { "" }, colour, points.iter().map(at));
        match radius {
            Some(radius) => panel.dotted(radius),
            None => panel,
        }
    })
}
