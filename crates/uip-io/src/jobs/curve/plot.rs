//! Quotes along one input, as a picture.

use uip_solver::Quote;

use crate::input::Kind;
use crate::output::chart::{GREY, Panel, Scale, TimeUnit};
use crate::{Error, Input};

/// Values whose ends differ by less than this factor look the same on either scale.
const LOG_RANGE: f64 = 5.0;
/// The gap's axis spans at least this many of the largest error, and this share of the largest price.
const ERRORS: f64 = 20.0;
const ROUNDING: f64 = 1e-6;

/// The scale on which ascending `values` are the more evenly spread.
fn scale(values: &[f64]) -> Scale {
    let ratio = values[values.len() - 1] / values[0];
    let widest = |place: fn(f64) -> f64| {
        let gaps = values.windows(2).map(|pair| (place(pair[1]) - place(pair[0])).abs());
        gaps.clone().fold(0.0, f64::max) / gaps.sum::<f64>()
    };
    let is_wide = ratio.is_normal() && ratio.max(ratio.recip()) >= LOG_RANGE;
    if is_wide && widest(|x| x.abs().ln()) < widest(|x| x) { Scale::Log } else { Scale::Linear }
}

/// The label of an axis along `input`, and the factor that puts values up to `largest` in its unit.
fn unit(input: Input, largest: f64) -> (String, f64) {
    let (first, rest) = input.name().split_at(1);
    let name = first.to_uppercase() + &rest.replace('-', " ");
    match input.kind {
        Kind::Expiry => {
            let unit = TimeUnit::spanning(largest);
            (format!("{} to expiry", unit.name), unit.in_a_year)
        }
        Kind::Fraction if input.name() == "tolerance" => (name, 1.0),
        Kind::Fraction if largest < 0.01 => (name + " (bp)", 1e4),
        Kind::Fraction => (name + " (%)", 100.0),
        _ => (name, 1.0),
    }
}

pub(super) fn panels(input: Input, values: &[f64], quotes: &[Result<Quote, Error>]) -> Vec<Panel> {
    let mut points = Vec::from_iter(values.iter().copied().zip(quotes));
    points.sort_by(|a, b| a.0.total_cmp(&b.0));
    let scale = scale(&Vec::from_iter(points.iter().map(|point| point.0)));
    let (label, factor) = unit(input, values.iter().fold(0.0, |most, x| x.abs().max(most)));
    let noise = quotes.iter().flatten().flat_map(|quote| {
        let errors = quote.bid.error.into_iter().chain(quote.ask.error);
        errors.map(|error| ERRORS * error).chain([ROUNDING * quote.black_scholes.abs()])
    });
    let noise = noise.fold(0.0, f64::max);
    let axes = |title| Panel::new(title, &label, "Price per share").along(scale).at_least(noise);
    let along = |pick: fn(&Quote) -> Option<f64>| {
        points
            .iter()
            .map(move |(value, quote)| (factor * value, quote.as_ref().ok().and_then(pick)))
    };
    vec![
        axes("Bid and ask")
            .line("Bid", 0, along(|quote| quote.bid.price))
            .line("Ask", 1, along(|quote| quote.ask.price))
            .line("Black–Scholes", GREY, along(|quote| Some(quote.black_scholes)))
            .dashed(),
        axes("Gap to Black–Scholes")
            .line("Bid", 0, along(|quote| Some(quote.bid.price? - quote.black_scholes)))
            .line("Ask", 1, along(|quote| Some(quote.ask.price? - quote.black_scholes))),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_wide_range_of_even_ratios_has_a_log_axis() {
        for values in [&[1e-3, 0.01, 0.1][..], &[1.0, 2.0, 5.0, 10.0, 20.0], &[-100.0, -10.0, -1.0]]
        {
            assert_eq!(scale(values), Scale::Log, "{values:?}");
        }
        for values in [
            &[1.0, 50.0, 100.0][..],
            &[0.0, 0.1, 10.0],
            &[-1.0, 10.0, 100.0],
            &[40.0, 50.0, 62.5],
            &[3.0],
        ] {
            assert_eq!(scale(values), Scale::Linear, "{values:?}");
        }
    }
}
