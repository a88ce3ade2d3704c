//! The volatility at which an option's frictionless value is its mid quote.

use uip_model::{Costs, Investor, Utility};
use uip_solver::{Warning, fair_value};

use super::money;
use super::parity::{LEAST_VOL, Quoted};
use crate::{Error, Scenario};

/// However rough the prices that are asked for, the volatility is found to this tolerance.
const LOOSEST: f64 = 1e-3;
/// The search ends within this part of the value's own error, which is the noise of its meshes.
const WITHIN_ERROR: f64 = 0.25;
/// A bracket this narrow, as a part of the volatility, ends it too: a change of mesh lies within.
const NARROW: f64 = 1e-5;
/// A volatility with more numerical error than this gets a warning.
const ROUGH_VOL: f64 = 0.003;
/// Enough for bisection alone to reach [`NARROW`].
const MOST_STEPS: usize = 60;

/// Why the quotes alone show that there is no volatility.
fn objection(quoted: &Quoted) -> Option<String> {
    let (shown, mid, floor) = (|price| money(price, quoted.spot), quoted.mid(), quoted.floor());
    let intrinsic = if quoted.is_put { -1.0 } else { 1.0 } * (quoted.spot - quoted.strike);
    // Quotes are decimal, so a mid at the floor may be just above it as a float.
    let rounding = 1e-12 * quoted.spot;
    Some(match quoted {
        Quoted { ask, .. } if *ask <= 0.0 => "it has no ask, and so no mid quote".into(),
        Quoted { bid, .. } if *bid <= 0.0 => {
            "its bid is zero or missing, so it has no mid quote".into()
        }
        &Quoted { bid, ask, .. } if bid > ask => {
            format!("its quotes are crossed: the bid is {}, and the ask {}", shown(bid), shown(ask))
        }
        _ if quoted.years == 0.0 => {
            "it has no time left; give today and the expiry their times of day".into()
        }
        _ if quoted.is_american && mid <= intrinsic + rounding => format!(
            "its mid quote, {}, is at or below its intrinsic value, {}",
            shown(mid),
            shown(intrinsic)
        ),
        _ if mid <= floor + rounding => format!(
            "its mid quote, {}, is at or below its intrinsic value on a forward of {}, which is {}",
            shown(mid),
            shown(quoted.forward()),
            shown(floor)
        ),
        _ => return None,
    })
}

/// The volatility of the mid quote, and any doubt about it. Under jumps or events, it is the
/// diffusion's.
pub(in crate::jobs::book) fn imply_vol(
    scenario: &Scenario,
    market: [Option<f64>; 2],
) -> Result<(f64, Option<Warning>), Error> {
    let none = |why: String| Error::Invalid(format!("no volatility can be implied: {why}"));
    let quoted = Quoted::of(scenario, market)
        .ok_or_else(|| none("only a lone call or put has one for each price".into()))?;
    objection(&quoted).map_or(Ok(()), |why| Err(none(why)))?;
    let locate = |invalid| scenario.inputs.locate(invalid);
    // The market's price knows nothing of our trading dates or holdings.
    let listed = (scenario.problem.clone().with_costs(Costs::new(0.0).map_err(locate)?))
        .with_investor(Investor::new(Utility::linear()))
        .map_err(locate)?;
    let tolerance = scenario.settings.tolerance().min(LOOSEST);
    let settings = scenario.settings.clone().with_tolerance(tolerance).map_err(locate)?;
    let value = |vol: f64| {
        let problem = listed.market().with_vol(vol).and_then(|at| listed.clone().with_market(at));
        fair_value(&problem.map_err(locate)?, &settings).map_err(|why| scenario.inputs.explain(why))
    };

    // Secant steps from Black's volatility, kept within what is known of the root.
    let (mid, most) = (quoted.mid(), quoted.most_vol());
    let (mut vol, mut last) = (quoted.black_vol(mid), None);
    let (mut low, mut high) = (0.0, f64::INFINITY);
    for _ in 0..MOST_STEPS {
        let fair = value(vol)?;
        let excess = fair.price - mid;
        *if excess < 0.0 { &mut low } else { &mut high } = vol;
        let slope = last.map_or(quoted.black_vega(vol), |(at, then)| (excess - then) / (vol - at));
        if excess.abs() <= WITHIN_ERROR * fair.error || high - low <= NARROW * vol {
            let is_rough = fair.error + excess.abs() > ROUGH_VOL * slope.abs();
            let why = "the price hardly depends on volatility, so the one that is implied is rough";
            return Ok((vol, is_rough.then(|| Warning::new("rough-vol", why))));
        }
        if high <= LEAST_VOL * (1.0 + NARROW) || low >= most * (1.0 - NARROW) {
            return Err(none(format!(
                "its mid quote is {}, but even at {:.1}% it is worth {}",
                money(mid, quoted.spot),
                100.0 * vol,
                money(fair.price, quoted.spot)
            )));
        }
        let secant = vol - excess / slope;
        let next = if low < secant && secant < high { secant } else { 0.5 * (low + high) };
        last = Some((vol, excess));
        vol = next.clamp(0.25 * vol, 4.0 * vol).clamp(LEAST_VOL, most);
    }
    Err(none("the search for it does not converge".into()))
}
