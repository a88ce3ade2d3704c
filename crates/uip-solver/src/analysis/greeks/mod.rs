//! Sensitivities of the bid and the ask. See "Greeks" in `docs/numerics.md`.
//!
//! Only the gap to the European closed form is differenced. It is small and smooth, so wide bumps can
//! be used, and those keep the prices' own errors from being magnified.

mod bumps;
mod stencil;

use std::collections::{BTreeMap, BTreeSet};

use rayon::prelude::*;
use uip_model::{Problem, Side};

use self::bumps::{Axis, Bumps};
use self::stencil::Stencil;
use crate::problem::{BySide, SIDES};
use crate::spots::together;
use crate::{Quote, Settings, SolveError, Warning, price};

/// A derivative and an estimated bound on its error.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct Sensitivity {
    /// The derivative.
    pub value: f64,
    /// In the same unit.
    pub error: f64,
}

/// How one side's price per share changes, with cash and shares held as they are.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct SideGreeks {
    /// Per unit of spot. This is the price's slope; the hedge is the band.
    pub delta: Option<Sensitivity>,
    /// Change in delta per unit of spot.
    pub gamma: Option<Sensitivity>,
    /// Per unit of volatility, which is 100 points. A volatility curve is scaled, and the unit is
    /// that of its value at the horizon.
    pub vega: Option<Sensitivity>,
    /// Per year that passes: every date comes nearer, and the number of trading dates stays.
    pub theta: Option<Sensitivity>,
    /// Per unit of interest rate, which is 100 points. A rate curve is shifted in parallel. The dividend
    /// yield stays, and so does a drift that was set.
    pub rho: Option<Sensitivity>,
}

/// The Greeks of both sides.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct QuoteGreeks {
    /// Of the bid.
    pub bid: SideGreeks,
    /// Of the ask.
    pub ask: SideGreeks,
    /// Why any is missing.
    pub warnings: Vec<Warning>,
}

/// Whole steps along an axis. Every axis shares the centre.
type Place = Option<(Axis, i32)>;

fn place(axis: Axis, steps: i32) -> Place {
    (steps != 0).then_some((axis, steps))
}

/// How one Greek is differenced.
#[derive(Clone, Copy)]
struct Rule {
    axis: Axis,
    stencil: Stencil,
    /// −1 mirrors the stencil.
    direction: i32,
}

impl Rule {
    fn places(self) -> impl Iterator<Item = Place> {
        self.stencil.points.iter().map(move |steps| place(self.axis, self.direction * steps))
    }
}

/// Quotes around a problem, each with the closed form there.
struct Neighbours<'a> {
    bumps: Bumps<'a>,
    quotes: BTreeMap<Place, Option<(Quote, f64)>>,
}

impl Neighbours<'_> {
    /// Adds the quotes that the rules need, which may change the rules. Returns whether any was new.
    fn solve(&mut self, settings: &Settings) -> Result<bool, SolveError> {
        let places = SIDES.into_iter().flat_map(|side| self.rules(side)).flat_map(Rule::places);
        let new = BTreeSet::from_iter(places.filter(|place| !self.quotes.contains_key(place)));
        let moved = |place: Place| {
            let (axis, steps) = place.unwrap_or((Axis::Spot, 0));
            self.bumps.moved(axis, f64::from(steps))
        };
        let mut spots = Vec::from_iter(new.iter().filter_map(|&place| {
            let is_spot = place.is_none_or(|(axis, _)| axis == Axis::Spot);
            Some((place, moved(place).ok().filter(|_| is_spot)?))
        }));
        spots.sort_by_key(|(place, _)| place.map_or(0, |(_, steps)| steps));
        let shared = together(&Vec::from_iter(spots.iter().map(|spot| &spot.1)), settings)?;
        let shared = BTreeMap::from_iter(spots.iter().map(|spot| spot.0).zip(shared));
        let solve = |&place: &Place| {
            let quote = |at: Problem| {
                let known = shared.get(&place).cloned().flatten();
                Ok((known.map_or_else(|| price(&at, settings), Ok)?, at.black_scholes().price))
            };
            match moved(place).map_err(SolveError::from).and_then(quote) {
                Err(SolveError::Interrupted) => Err(SolveError::Interrupted),
                Err(refusal @ SolveError::Invalid(_))
                    if place.is_none() && self.bumps.problem.features().next().is_some() =>
                {
                    Err(refusal)
                }
                found => Ok((place, found.ok())),
            }
        };
        let solved: Vec<_> = new.par_iter().map(solve).collect::<Result<_, _>>()?;
        self.quotes.extend(solved);
        Ok(!new.is_empty())
    }

    fn quote(&self, place: Place) -> Option<&Quote> {
        Some(&self.quotes.get(&place)?.as_ref()?.0)
    }

    /// Whether the option's holder exercises at once.
    fn is_exercised(&self, place: Place) -> bool {
        self.quote(place).is_some_and(|q| q.bid.exercise_now.or(q.ask.exercise_now) == Some(true))
    }

    /// Whether the price of `side` may have a kink within `reach` steps: at an exercise boundary, or
    /// where a fee starts to be worth paying today.
    fn is_rough(&self, side: Side, axis: Axis, reach: i32) -> bool {
        let trades = |place| {
            let own = self.quote(place)?.side(side);
            own.targets.and(own.trade).map(|trade| trade.partial_cmp(&0.0))
        };
        (-reach..=reach).map(|steps| place(axis, steps)).any(|place| {
            self.is_exercised(place) || trades(place).zip(trades(None)).is_some_and(|(a, b)| a != b)
        })
    }

    /// The direction in spot that leads away from an exercise boundary close by, if it is clear which
    /// side of it today's spot is on. A lattice exercises a little early, so that takes a step's room
    /// where it does. The other party has a boundary of its own, unless the prices are the same.
    fn away_from_exercise(&self, side: Side) -> Option<i32> {
        let (centre, exercised) = (self.quote(None)?, |i| self.is_exercised(place(Axis::Spot, i)));
        let is_shared = centre.bid.price == centre.ask.price;
        let is_clear = |way: &i32| {
            let is_across = |steps: i32| exercised(steps * way) != exercised(0);
            is_across(-2) && !(1..=4).any(is_across) && !(exercised(0) && is_across(-1))
        };
        let has_flag = is_shared || centre.side(side).exercise_now.is_some();
        [-1, 1].into_iter().find(is_clear).filter(|_| has_flag && !self.bumps.is_deciding)
    }

    /// For delta, gamma, vega, theta and rho, given the quotes so far.
    fn rules(&self, side: Side) -> [Rule; 5] {
        let (stencils, direction) = match self.away_from_exercise(side) {
            Some(way) => ([Stencil::ONWARD_SLOPE, Stencil::ONWARD_CURVATURE], way),
            None if self.bumps.is_deciding || self.is_rough(side, Axis::Spot, 2) => {
                ([Stencil::ROUGH_SLOPE, Stencil::ROUGH_CURVATURE], 1)
            }
            None => ([Stencil::SLOPE, Stencil::CURVATURE], 1),
        };
        let [delta, gamma] = stencils.map(|stencil| Rule { axis: Axis::Spot, stencil, direction });
        let central = |axis, is_rough: bool| {
            let is_rough = is_rough || self.is_rough(side, axis, 1);
            let stencil = if is_rough { Stencil::ROUGH_SLOPE } else { Stencil::SHORT_SLOPE };
            Rule { axis, stencil, direction: 1 }
        };
        let theta = match self.bumps.looks_back {
            true => Rule { axis: Axis::Time, stencil: Stencil::ONWARD_SLOPE, direction: -1 },
            false => central(Axis::Time, self.bumps.dates_slide),
        };
        [
            delta,
            gamma,
            central(Axis::Vol, false),
            theta,
            central(Axis::Rate, self.bumps.rate_decides),
        ]
    }

    /// The derivative by `rule`, where that of the closed form is `exact`, to within `slack`.
    fn derivative(
        &self,
        side: Side,
        rule: Rule,
        (exact, slack): (f64, f64),
    ) -> Option<Sensitivity> {
        // An exercised option is worth its payoff, which is plainer than its gap to the closed form.
        let control = if self.is_exercised(None) { 0.0 } else { 1.0 };
        let gap = |place| {
            let (quote, closed_form) = self.quotes[&place].as_ref()?;
            Some((quote.side(side).price? - control * closed_form, quote.side(side).error?))
        };
        let gaps: Vec<_> = rule.places().map(gap).collect::<Option<_>>()?;
        let step = f64::from(rule.direction) * self.bumps.step(rule.axis);
        Some(match rule.stencil.apply(&gaps, step) {
            _ if step == 0.0 => Sensitivity { value: exact, error: 0.0 },
            (slope, error) => Sensitivity { value: control * exact + slope, error: error + slack },
        })
    }
}

/// Delta, gamma, vega, theta and rho of both sides, from eleven quotes or, near a date or an exercise
/// boundary, up to fourteen. The five for delta and gamma share a solve where they do in
/// [`price_all`](crate::price_all).
///
/// # Errors
///
/// If a monitor interrupts, or the method refuses one of the problem's features. Where a neighbouring
/// price does not exist, the Greek is `None`.
pub fn greeks(problem: &Problem, settings: &Settings) -> Result<QuoteGreeks, SolveError> {
    let mut near = Neighbours { bumps: Bumps::new(problem), quotes: BTreeMap::new() };
    while near.solve(settings)? {}
    let [delta, vega, theta, rho] = [Axis::Spot, Axis::Vol, Axis::Time, Axis::Rate]
        .map(|axis| near.bumps.closed_form_slope(axis));
    let exact = [delta, (problem.black_scholes().gamma, 0.0), vega, theta, rho];
    let found = BySide::from_fn(|side| {
        let rules = near.rules(side);
        std::array::from_fn::<_, 5, _>(|greek| near.derivative(side, rules[greek], exact[greek]))
    });
    let missing = |side: Side| {
        let message = format!(
            "some of the {}'s Greeks are missing: it has no price at inputs next to these",
            side.name()
        );
        Warning::new("no-greeks", message).on(side)
    };
    let warnings = SIDES.into_iter().filter(|&side| found[side].contains(&None)).map(missing);
    let warnings = warnings.collect();
    let BySide { bid, ask } =
        found.map(|[delta, gamma, vega, theta, rho]| SideGreeks { delta, gamma, vega, theta, rho });
    Ok(QuoteGreeks { bid, ask, warnings })
}
