//! Each side's Greeks, as a quote and a book's row write them.

use serde_json::{Value as Json, json};
use uip_model::Side;
use uip_solver::{QuoteGreeks, Sensitivity};

use super::Named;
use super::view::{View, decimals, fixed, plus_minus};

pub(crate) const UNITS: [(&str, &str); 5] = [
    ("delta", "per unit of spot"),
    ("gamma", "delta per unit of spot"),
    ("vega", "per 1.00 of vol (100 points)"),
    ("theta", "per year that passes"),
    ("rho", "per 1.00 of rate (100 points)"),
];
const SIDES: [Side; 2] = [Side::Bid, Side::Ask];

/// One side's Greeks by name, in the order of `UNITS`.
pub(crate) fn named(
    greeks: Option<&QuoteGreeks>,
    side: Side,
) -> impl Iterator<Item = (&'static str, Option<Sensitivity>)> {
    let own = greeks.map(|all| if side == Side::Bid { all.bid } else { all.ask });
    let found = own.map(|own| [own.delta, own.gamma, own.vega, own.theta, own.rho]);
    UNITS.into_iter().map(|(name, _)| name).zip(found.unwrap_or_default())
}

/// A Greek, and then its error.
fn numbers((name, greek): (&str, Option<Sensitivity>)) -> [(String, Option<f64>); 2] {
    let (value, error) = greek.map(|greek| (greek.value + 0.0, greek.error)).unzip();
    [(name.into(), value), (format!("{name}_error"), error)]
}

pub(crate) fn json(greeks: &QuoteGreeks, side: Side) -> Json {
    let all = named(Some(greeks), side).flat_map(numbers);
    all.map(|(name, number)| (name, json!(number))).collect()
}

/// The columns of the other Greeks, and those of rho, which end a row so that no column moves.
pub(crate) fn cells(greeks: Option<&QuoteGreeks>) -> [Named; 2] {
    [false, true].map(|is_rho| {
        let of_side = |side: Side| {
            let own = named(greeks, side).filter(move |(name, _)| (*name == "rho") == is_rho);
            own.flat_map(numbers)
                .map(move |(name, number)| (format!("{}_{name}", side.name()), number.into()))
        };
        SIDES.into_iter().flat_map(of_side).collect()
    })
}

/// Four digits of a Greek, or of its error if that is larger.
fn digits(greek: Option<Sensitivity>) -> usize {
    greek.map_or(0, |greek| decimals(greek.value.abs().max(greek.error), 4))
}

pub(crate) fn view(greeks: &QuoteGreeks) -> View {
    let mut rows = UNITS.map(|(name, unit)| vec![name.to_owned(), unit.to_owned()]);
    for side in SIDES {
        for (row, (_, greek)) in rows.iter_mut().zip(named(Some(greeks), side)) {
            let (value, error) = greek.map(|greek| (greek.value, greek.error)).unzip();
            row.extend([fixed(value, digits(greek)), plus_minus(error, digits(greek))]);
        }
    }
    View::new(&["", "Change in price", "Bid", "Error", "Ask", "Error"], 2, rows)
}
