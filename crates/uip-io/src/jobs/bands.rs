//! No-trade bands over spot and time.

use rayon::prelude::*;
use uip_model::{InvalidInput, Leg, Side, black_scholes};
use uip_solver::{Band, Policy, SolveError, State, Warning};

use crate::input::read_values;
use crate::output::chart::Panel;
use crate::output::view::decimals;
use crate::{Cell, Error, Findings, Input, Inputs, Scenario, Sheet};

const MOST_POINTS: usize = 250_000;
const PLOTTED_SPOTS: usize = 81;

/// Which bands to write.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct BandOptions {
    /// The positions, where `None` is no option; all three if empty.
    pub sides: Vec<Option<Side>>,
    /// A list of spots; by default, nine within two deviations of today's.
    pub spots: Option<String>,
    /// A list of times from today; by default, each quarter of the option's life.
    pub times: Option<String>,
}

/// One position's policy, read at today's net wealth.
struct Position<'a> {
    scenario: &'a Scenario,
    side: Option<Side>,
    policy: Policy,
    book: Vec<Leg>,
    /// Cash after the premium, with shares and options at their frictionless value.
    net: f64,
}

impl<'a> Position<'a> {
    fn new(scenario: &'a Scenario, side: Option<Side>) -> Result<Self, SolveError> {
        let (problem, investor) = (&scenario.problem, scenario.problem.investor());
        problem.require_only(&[], "a table of bands")?;
        let (policy, book) =
            (uip_solver::policy(problem, side, &scenario.settings)?, problem.book(side));
        let mut net = investor.cash()
            + investor.shares() * problem.market().spot()
            + black_scholes(&book, problem.market(), problem.contract().expiry()).price;
        if let (Some(side), true) = (side, investor.utility().depends_on_wealth()) {
            let quote = uip_solver::price(problem, &scenario.settings)?;
            net -= side.sign()
                * quote.side(side).price.unwrap_or(quote.black_scholes)
                * problem.contract().size();
        }
        Ok(Self { scenario, side, policy, book, net })
    }

    fn state(&self, time: f64, spot: f64) -> State {
        let (problem, market) = (&self.scenario.problem, self.scenario.problem.market());
        let options = black_scholes(
            &self.book,
            &market.with_spot(spot).unwrap_or(*market),
            problem.contract().expiry() - time,
        );
        State::new(
            time,
            spot,
            problem.investor().shares(),
            self.net * (market.rate() * time).exp() - options.price,
        )
    }

    fn panel(&self, times: &[f64], spots: &[f64]) -> Panel {
        let title = self
            .side
            .map_or("No option", |side| if side == Side::Bid { "Buyer" } else { "Writer" });
        let (low, high) = spots
            .iter()
            .fold((f64::MAX, 0.0_f64), |(low, high), &spot| (low.min(spot), high.max(spot)));
        let shown = times.iter().step_by(times.len().div_ceil(5)).enumerate();
        shown.fold(
            Panel::new(format!("{title}: no-trade band"), "Spot", "Shares held"),
            |panel, (colour, &time)| {
                let spots = (0..PLOTTED_SPOTS)
                    .map(|i| low + (high - low) * i as f64 / (PLOTTED_SPOTS - 1) as f64);
                let edge = |pick: fn(Band) -> f64| {
                    spots.clone().map(move |spot| {
                        (spot, Some(pick(self.policy.band(self.state(time, spot)))))
                    })
                };
                let name = if time == 0.0 {
                    "Today".into()
                } else {
                    format!("In {:.0} days", 365.0 * time)
                };
                panel.line(&name, colour, edge(|band| band.lower)).line(
                    "",
                    colour,
                    edge(|band| band.upper),
                )
            },
        )
    }
}

/// `count` spots within two deviations of today's, to four digits.
pub(super) fn usual_spots(scenario: &Scenario, count: usize) -> Vec<f64> {
    let (market, expiry) = (scenario.problem.market(), scenario.problem.contract().expiry());
    let reach = (2.0 * market.vol() * expiry.sqrt()).clamp(1e-3, 1.5);
    let spot = |i: usize| {
        let spot = market.spot() * (reach * (2.0 * i as f64 / (count - 1) as f64 - 1.0)).exp();
        if 2 * i + 1 == count {
            spot
        } else {
            format!("{spot:.*}", decimals(spot * reach, 3)).parse().unwrap_or(spot)
        }
    };
    (0..count).map(spot).collect()
}

fn points(scenario: &Scenario, options: &BandOptions) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let (inputs, expiry) = (&scenario.inputs, scenario.problem.contract().expiry());
    let read = |text: &Option<String>, like, name| {
        text.as_ref()
            .map(|text| read_values(text, Input::known(like), &inputs.front.spell(name)))
            .transpose()
    };
    let spots = read(&options.spots, "spot", "spots")?.unwrap_or_else(|| usual_spots(scenario, 9));
    let mut times = read(&options.times, "expiry", "times")?
        .unwrap_or_else(|| [0.0, 0.25, 0.5, 0.75].map(|share| share * expiry).into());
    let refuse = |name, value, expected: String| {
        Err(inputs.locate(InvalidInput::number(name, value, expected)))
    };
    if let Some(&time) = times.iter().find(|time| !(0.0..=expiry).contains(*time)) {
        return refuse("times", time, format!("years from today, up to the expiry, {expiry}"));
    }
    if let Some(error) =
        spots.iter().find_map(|&spot| scenario.problem.market().with_spot(spot).err())
    {
        return Err(inputs.locate(InvalidInput::new("spots", error.value, error.expected)));
    }
    if times.len() * spots.len() > MOST_POINTS {
        return refuse(
            "times",
            times.len() as f64,
            format!("at most {} values, with this many spots", MOST_POINTS / spots.len()),
        );
    }
    if let (Some(dates), true) =
        (scenario.problem.costs().rebalances().map(f64::from), expiry > 0.0)
    {
        times.iter_mut().for_each(|time| {
            *time = (*time / expiry * dates).round().min(dates - 1.0) * expiry / dates
        });
    }
    times.dedup();
    Ok((times, spots))
}

/// The band of each position at each time and spot.
pub fn bands(inputs: &Inputs, options: &BandOptions) -> Result<Findings, Error> {
    let scenario = inputs.resolve()?;
    let (times, spots) = points(&scenario, options)?;
    let sides = if options.sides.is_empty() {
        vec![Some(Side::Ask), Some(Side::Bid), None]
    } else {
        options.sides.clone()
    };
    let solved: Vec<_> = sides.par_iter().map(|&side| Position::new(&scenario, side)).collect();
    let (mut warnings, mut positions) = (scenario.warnings.clone(), Vec::new());
    for position in solved {
        match position {
            Ok(position) => positions.push(position),
            Err(SolveError::OutOfReach { reason, .. }) if sides.len() > 1 => {
                warnings.push(Warning::new("not-priced", reason))
            }
            Err(error) => return Err(inputs.explain(error)),
        }
    }
    let (mut rows, mut doubts) = (Vec::new(), [0; 3]);
    for position in &positions {
        for state in
            times.iter().flat_map(|&time| spots.iter().map(move |&spot| position.state(time, spot)))
        {
            let (band, error) = (position.policy.band(state), position.policy.error(state));
            let flags = [
                error.is_none(),
                error.is_some() && !position.policy.is_converged(state),
                !(band.upper - band.lower).is_finite(),
            ];
            (0..3).for_each(|i| doubts[i] += usize::from(flags[i]));
            let mut row = vec![("side", Cell::from(position.side.map_or("none", Side::name)))];
            let numbers = [
                ("time", Some(state.time)),
                ("spot", Some(state.spot)),
                ("lower", Some(band.lower)),
                ("upper", Some(band.upper)),
                ("error", error),
            ];
            row.extend(numbers.map(|(name, number)| (name, number.into())));
            rows.push(row);
        }
    }
    warnings.extend(
        positions.first().map_or(&[][..], |position| position.policy.warnings()).iter().cloned(),
    );
    let texts = [
        ("outside-mesh", "lie beyond the mesh and are extrapolated, so they have no error"),
        (
            "band-not-converged",
            "still moved on the last refinement by more than the tolerance allows; see their error",
        ),
        ("open-band", "have an open side, where no holding is worth the cost of a trade"),
    ];
    warnings.extend(
        texts.iter().zip(doubts).filter(|(_, count)| *count > 0).map(|((code, text), count)| {
            Warning::new(code, format!("{count} of the bands {text}"))
        }),
    );

    let (contract, market) = (scenario.problem.contract(), scenario.problem.market());
    let shares = decimals(contract.size(), 4);
    let columns = [
        ("side", "Side", 0),
        ("time", "Time", decimals(contract.expiry(), 3)),
        ("spot", "Spot", decimals(market.spot(), 4)),
        ("lower", "Buy up to", shares),
        ("upper", "Sell down to", shares),
        ("error", "Error", shares),
    ];
    let wealth = if scenario.problem.investor().utility().depends_on_wealth() {
        " Net wealth is today's, grown at the rate."
    } else {
        ""
    };
    Ok(Findings::new(Sheet::from_rows(rows), warnings)
        .rows_as("rows")
        .showing(&columns)
        .remark(format!(
            "Time is in years from today. Holdings are shares, for options on {} in all.{wealth}",
            contract.size()
        ))
        .plotting(positions.iter().map(|position| position.panel(&times, &spots)).collect()))
}
