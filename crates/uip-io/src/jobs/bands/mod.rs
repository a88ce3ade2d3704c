//! No-trade bands over spot and time.

mod events;
mod exercise;
mod plot;
mod position;
mod times;

use rayon::prelude::*;
use uip_model::{InvalidInput, Problem, Side};
use uip_solver::{Policy, SolveError, State, Warning};

use self::exercise::Boundaries;
use self::position::Position;
use crate::input::{read_values, roughly};
use crate::output::view::{View, decimals};
use crate::{Error, Findings, Input, Inputs, Scenario, Sheet};

const MOST_POINTS: usize = 250_000;
/// By default, the dividends of an American option before which there is a row.
const MOST_DIVIDENDS: usize = 8;

/// Which bands to write.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct BandOptions {
    /// The positions, where `None` is no option; all three if empty.
    pub sides: Vec<Option<Side>>,
    /// A list of spots; by default, nine within two deviations of today's.
    pub spots: Option<String>,
    /// A list of times from today; by default, each quarter of the way to the horizon, the day before
    /// an event, and the last trade before an event or an American option's dividend.
    pub times: Option<String>,
}

/// Of the log price at the horizon, from the diffusion and the events.
fn deviation(problem: &Problem) -> f64 {
    let events = problem.dynamics().events().iter().filter(|event| event.0 <= problem.horizon());
    events.fold(problem.market().vol() * problem.horizon().sqrt(), |sum, event| sum.hypot(event.1))
}

/// `count` spots within two deviations of today's, to four digits.
pub(super) fn usual_spots(scenario: &Scenario, count: usize) -> Vec<f64> {
    let (market, reach) =
        (scenario.problem.market(), (2.0 * deviation(&scenario.problem)).clamp(1e-3, 1.5));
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

fn quarters(problem: &Problem) -> Vec<f64> {
    times::sorted(
        [0.0, 0.25, 0.5, 0.75].map(|share| times::nearest(problem, share * problem.horizon())),
    )
}

fn usual_times(problem: &Problem) -> Vec<f64> {
    let events = events::next_events(problem).into_iter();
    let eves = events.flat_map(|event| events::before(problem, event, &[1.0, 0.0]));
    let dividends = exercise::before_dividends(problem).take(MOST_DIVIDENDS);
    times::sorted(quarters(problem).into_iter().chain(eves).chain(dividends))
}

fn points(scenario: &Scenario, options: &BandOptions) -> Result<(Vec<f64>, Vec<f64>), Error> {
    let (inputs, expiry) = (&scenario.inputs, scenario.problem.horizon());
    let read = |text: &Option<String>, like, name| {
        text.as_ref()
            .map(|text| read_values(text, Input::known(like), &inputs.front.spell(name)))
            .transpose()
    };
    let spots = read(&options.spots, "spot", "spots")?.unwrap_or_else(|| usual_spots(scenario, 9));
    let mut times =
        read(&options.times, "expiry", "times")?.unwrap_or_else(|| usual_times(&scenario.problem));
    let refuse = |name, value, expected: String| {
        Err(inputs.locate(InvalidInput::number(name, value, expected)))
    };
    if let Some(&time) = times.iter().find(|time| !(0.0..=expiry).contains(*time)) {
        return refuse("times", time, format!("years from today, up to the last expiry, {expiry}"));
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
    times.iter_mut().for_each(|time| *time = times::nearest(&scenario.problem, *time));
    times.dedup();
    Ok((times, spots))
}

/// The band of each position at each time and spot.
pub fn bands(inputs: &Inputs, options: &BandOptions) -> Result<Findings, Error> {
    shown(inputs, options, true)
}

/// The same, where the pictures stand for the long table unless `is_listed`.
pub(super) fn shown(
    inputs: &Inputs,
    options: &BandOptions,
    is_listed: bool,
) -> Result<Findings, Error> {
    let scenario = inputs.resolve()?;
    let (times, spots) = points(&scenario, options)?;
    let sides = if options.sides.is_empty() {
        vec![Some(Side::Ask), Some(Side::Bid), None]
    } else {
        options.sides.clone()
    };
    let solved: Vec<_> = sides.par_iter().map(|&side| Position::new(&scenario, side)).collect();
    let (mut warnings, mut positions) = (scenario.warnings.clone(), Vec::new());
    let is_any_solved = solved.iter().any(Result::is_ok);
    for position in solved {
        match position {
            Ok(position) => positions.push(position),
            Err(SolveError::OutOfReach { reason, .. }) if is_any_solved => {
                warnings.push(Warning::new("not-priced", reason))
            }
            Err(error) => return Err(inputs.explain(error)),
        }
    }
    let boundaries =
        Boundaries::new(&scenario, &positions).map_err(|error| inputs.explain(error))?;
    let (mut rows, mut doubts) = (Vec::new(), Doubts::default());
    for (position, &time) in positions.iter().flat_map(|p| times.iter().map(move |time| (p, time)))
    {
        let boundary = boundaries.as_ref().map(|all| (all, all.cells(position, time)));
        for state in spots.iter().map(|&spot| position.state(time, spot)) {
            doubts.count(&position.policy, state);
            let mut row = vec![
                ("side", position.name().into()),
                ("time", time.into()),
                ("spot", state.spot.into()),
            ];
            row.extend(position.cells(state));
            if let Some((all, cells)) = &boundary {
                row.push(all.decision(position, time, state));
                row.extend(cells.clone());
            }
            rows.push(row);
        }
    }
    warnings.extend(positions.iter().take(1).flat_map(|first| first.policy.warnings()).cloned());
    warnings.extend(doubts.warnings());

    let (problem, has_targets) = (&scenario.problem, positions.iter().any(Position::has_targets));
    let (time, order) = (("time", "Time", 0), order_columns(problem, has_targets));
    let place = [("side", "Side", 0), time, ("spot", "Spot", decimals(problem.market().spot(), 4))];
    let mut drawn = if options.times.is_some() { times.clone() } else { quarters(problem) };
    if options.times.is_none() && drawn.len() > 2 {
        drawn.drain(1..drawn.len() - 1);
    }
    // With no option and nothing to invest in, there is no band to see.
    let pictured = positions
        .iter()
        .filter(|p| p.side.is_some() || positions.len() == 1 || !p.is_idle(&drawn, &spots));
    let sheet = Sheet::from_rows(rows);
    let view = View::of(&sheet, &[&place, &order[..]].concat()).timed("Time", &sheet);
    let mut findings = Findings { views: vec![view], ..Findings::new(sheet, warnings) }
        .rows_as("rows")
        .remark(units(problem, has_targets && is_listed))
        .plotting(pictured.map(|position| position.panel(&drawn, &spots)).collect());
    if let Some(boundaries) = boundaries {
        Boundaries::mark(&mut findings.views[0], &findings.sheet);
        findings.views.push(boundaries.view(&positions, &times));
        findings.panels.push(boundaries.panel(&positions, inputs.today()));
        findings.remarks.push(boundaries.remark());
    }
    if let Some(&event) = events::next_events(problem).first() {
        let shown =
            Vec::from_iter(positions.iter().filter(|p| p.side.is_some() || positions.len() == 1));
        let sheet = events::sheet(problem, &shown);
        let place = [
            ("side", "Side", 0),
            ("when", "At today's spot", 0),
            time,
            ("days_before", "Days to event", 1),
        ];
        findings.views.push(View::of(&sheet, &[&place, &order[..]].concat()).timed("Time", &sheet));
        findings.panels.extend(shown.iter().map(|position| events::panel(position, event)));
        findings = findings.field("events", sheet.json());
    }
    if !is_listed {
        findings.views.remove(0);
    }
    Ok(findings)
}

/// The columns that read as an order.
fn order_columns(problem: &Problem, has_targets: bool) -> Vec<(&'static str, &'static str, usize)> {
    let headings: &[_] = match has_targets {
        true => &[
            ("lower", "Below"),
            ("target_lower", "buy up to"),
            ("upper", "Above"),
            ("target_upper", "sell down to"),
        ],
        false => &[("lower", "Buy up to"), ("upper", "Sell down to")],
    };
    let is_whole = problem
        .costs()
        .lot()
        .is_some_and(|lot| lot.fract() == 0.0 && problem.investor().shares().fract() == 0.0);
    let digits = if is_whole { 0 } else { decimals(problem.contract().size(), 4) };
    headings
        .iter()
        .chain(&[("error", "Error")])
        .map(|&(name, heading)| (name, heading, digits))
        .collect()
}

fn units(problem: &Problem, has_targets: bool) -> String {
    let mut text =
        format!("Holdings are shares, for options on {} in all.", problem.contract().size());
    if has_targets {
        text += " A row is an order: with a holding below the first number, buy up to the second; above the third, sell down to the fourth.";
    }
    if problem.investor().utility().depends_on_wealth() {
        text += " Net wealth is today's, grown at the rate.";
    }
    text
}

/// How many bands lie beyond the mesh, have not converged, and are open.
#[derive(Default)]
struct Doubts {
    counts: [usize; 3],
    /// The largest error of those that have not converged.
    error: f64,
}

impl Doubts {
    fn count(&mut self, policy: &Policy, state: State) {
        let (band, error) = (policy.band(state), policy.error(state));
        let flags = [
            error.is_none(),
            error.is_some() && !policy.is_converged(state),
            !(band.upper - band.lower).is_finite(),
        ];
        self.error = self.error.max(error.filter(|_| flags[1]).unwrap_or(0.0));
        self.counts.iter_mut().zip(flags).for_each(|(count, flag)| *count += usize::from(flag));
    }

    fn warnings(self) -> impl Iterator<Item = Warning> {
        let texts = [
            (
                "outside-mesh",
                "lie beyond the mesh and are extrapolated, so they have no error".into(),
            ),
            (
                "band-not-converged",
                format!(
                    "still moved on the last refinement by more than the tolerance allows, and by up to {} shares",
                    roughly(self.error)
                ),
            ),
            (
                "open-band",
                "have an open side, where no holding is worth the cost of a trade".into(),
            ),
        ];
        let found = texts.into_iter().zip(self.counts).filter(|(_, count)| *count > 0);
        found
            .map(|((code, text), count)| Warning::new(code, format!("{count} of the bands {text}")))
    }
}
