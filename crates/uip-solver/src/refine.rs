//! Error control: solve on finer and finer meshes until the prices stop changing.

use uip_model::{Problem, Side};

use crate::convergence::Convergence;
use crate::{Band, Level, Settings, SolveError, Warning};

pub(crate) const SIDES: [Side; 2] = [Side::Bid, Side::Ask];

const NOT_RESOLVED: &str = "not-resolved";

/// One side on one mesh.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    /// Per share, or why there is none.
    pub(crate) price: Result<f64, Warning>,
    /// Error that comparing meshes cannot be relied on to reveal.
    pub(crate) hidden: f64,
    pub(crate) band: Option<Band>,
    /// What qualifies the price, should this mesh be the last.
    pub(crate) warning: Option<Warning>,
}

impl Sample {
    /// Stands in for a side that [`Ladder::retire`] left out, and is never read.
    pub(crate) fn retired() -> Self {
        Self { price: Err(Warning::new("", "")), ..Self::default() }
    }
}

impl Default for Sample {
    fn default() -> Self {
        Self { price: Ok(0.0), hidden: 0.0, band: None, warning: None }
    }
}

/// That the price of side `side` (0 for the bid) depends on where shocks are cut.
pub(crate) fn tail_risk(side: usize) -> Warning {
    let message = format!(
        "the {} has no firm value: it leaves an exposure that cannot be closed, and its price \
         depends on cutting shocks at 8 standard deviations. Allow more shares or more trading \
         dates, or lower the risk aversion or the risk premium",
        ["bid", "ask"][side],
    );
    Warning::new("tail-risk", message)
}

/// Both sides on one mesh.
#[derive(Debug, Clone)]
pub(crate) struct Rung {
    pub(crate) level: Level,
    pub(crate) sides: [Sample; 2],
}

/// A sequence of ever finer meshes.
pub(crate) trait Ladder {
    fn convergence(&self) -> Convergence;

    /// Solves the next mesh, or returns `None` if it is beyond the work limit, which a method may
    /// stretch by the factor `patience`.
    fn climb(&mut self, patience: f64) -> Result<Option<Rung>, SolveError>;

    /// Offers to leave side `side` out of later meshes. Returns whether it will be.
    fn retire(&mut self, _side: usize) -> bool {
        false
    }
}

/// One side's best estimate.
#[derive(Debug, Clone)]
pub(crate) struct Estimate {
    /// The price and its error, or why there is none.
    pub(crate) price: Result<(f64, f64), Warning>,
    pub(crate) band: Option<Band>,
    /// How far the band's edges moved on the last refinement, in shares.
    pub(crate) band_error: f64,
}

impl Estimate {
    /// The price's error: none where it does not exist, and infinite where it was not resolved.
    fn error(&self) -> f64 {
        match &self.price {
            Ok((_, error)) => *error,
            Err(warning) if warning.code == NOT_RESOLVED => f64::INFINITY,
            Err(_) => 0.0,
        }
    }
}

/// The outcome of a method, before it is dressed as a quote.
#[derive(Debug, Clone)]
pub(crate) struct Estimates {
    pub(crate) sides: [Estimate; 2],
    pub(crate) levels: Vec<Level>,
    pub(crate) warnings: Vec<Warning>,
}

impl Estimates {
    /// Whichever of two outcomes has the smaller errors. Prices further apart than both errors show
    /// that one error is untrue, but not which, so the gap then stands as the error.
    pub(crate) fn better(self, other: Self) -> Self {
        let error = |outcome: &Self| outcome.sides.iter().map(Estimate::error).sum::<f64>();
        let (mut best, rest) =
            if error(&other) < error(&self) { (other, self) } else { (self, other) };
        for (side, rival) in best.sides.iter_mut().zip(rest.sides) {
            if let (Ok((price, error)), Ok((rival, slack))) = (&mut side.price, rival.price) {
                let gap = (*price - rival).abs();
                *error = if gap > *error + slack { gap } else { *error };
            }
        }
        best
    }
}

/// The accuracy that was asked for.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Goal {
    tolerance: f64,
    price_scale: f64,
    size: f64,
}

impl Goal {
    pub(crate) fn new(problem: &Problem, settings: &Settings) -> Self {
        let (tolerance, price_scale) = (settings.tolerance(), problem.price_scale());
        Self { tolerance, price_scale, size: problem.contract().size() }
    }

    /// The error allowed in `price`.
    pub(crate) fn allowed(&self, price: f64) -> f64 {
        self.tolerance * price.abs().max(self.price_scale)
    }

    /// The error allowed in a band's edges: a hundredth of the position or of the holding.
    pub(crate) fn allowed_in_band(&self, band: Option<Band>) -> f64 {
        let edges = band.iter().flat_map(|band| [band.lower.abs(), band.upper.abs()]);
        (30.0 * self.tolerance).max(0.01)
            * edges.filter(|edge| edge.is_finite()).fold(self.size, f64::max)
    }

    /// An everyday tolerance that a few more meshes may meet is worth the wait.
    fn patience(&self, best: Option<&[Estimate; 2]>) -> f64 {
        let prices = best.into_iter().flatten().flat_map(|side| &side.price);
        match prices.map(|&(price, error)| error / self.allowed(price)).fold(0.0, f64::max) {
            _ if self.tolerance < 5e-5 => 1.0,
            ..=4.0 => 40.0,
            ..=150.0 => 12.0,
            _ => 1.0,
        }
    }

    fn price_is_met(&self, estimate: &Estimate) -> bool {
        estimate.error() <= self.allowed(estimate.price.as_ref().map_or(0.0, |found| found.0))
    }

    /// Whether every price that exists is within the tolerance.
    pub(crate) fn is_met(&self, estimates: &Estimates) -> bool {
        estimates.sides.iter().all(|side| self.price_is_met(side))
    }

    fn band_is_met(&self, estimate: &Estimate) -> bool {
        estimate.price.is_err() || estimate.band_error <= self.allowed_in_band(estimate.band)
    }
}

/// Meshes solved for the band's sake alone, once the prices are good enough.
const MOST_BAND_RUNGS: usize = 3;
/// No such mesh follows one that took more updates than this; an implicit update counts as five.
const MOST_BAND_UPDATES: u64 = 30_000_000;

/// Sides this many allowed errors apart cannot cross, so each may stop on a mesh of its own.
const APART: f64 = 10.0;

/// Climbs `ladder` until both sides meet `goal` or the work limit is reached.
pub(crate) fn refine(ladder: &mut impl Ladder, goal: Goal) -> Result<Estimates, SolveError> {
    let (mut levels, mut best, mut band_rungs) = (Vec::new(), None, 0);
    let (mut samples, mut retired) = ([Vec::new(), Vec::new()], [false; 2]);
    let convergence = ladder.convergence();
    while let Some(Rung { level, sides }) = ladder.climb(goal.patience(best.as_ref()))? {
        tracing::debug!(?level, "solved a mesh");
        levels.push(level);
        for (side, sample) in sides.into_iter().enumerate().filter(|(side, _)| !retired[*side]) {
            if sample.price.as_ref().is_ok_and(|price| !price.is_finite()) {
                return Err(out_of_reach("its values overflow"));
            }
            samples[side].push(sample);
        }
        if levels.len() < 3 {
            retired = [0, 1].map(|side| {
                samples[side].last().is_some_and(|last| last.price.is_err()) && ladder.retire(side)
            });
            continue;
        }
        let sides =
            best.insert(uncrossed(samples.each_ref().map(|side| estimate(side, convergence))));
        let costly = level.updates * if level.iterations > 0 { 5 } else { 1 } > MOST_BAND_UPDATES;
        let is_done = sides.each_ref().map(|side| {
            goal.price_is_met(side)
                && (goal.band_is_met(side) || costly || band_rungs == MOST_BAND_RUNGS)
        });
        if (0..2).all(|side| is_done[side] || retired[side]) {
            break;
        }
        band_rungs += usize::from(sides.iter().all(|side| goal.price_is_met(side)));
        let are_apart = match sides.each_ref().map(|side| side.price.as_ref()) {
            [Ok(&(bid, _)), Ok(&(ask, _))] => {
                ask - bid > APART * goal.allowed(bid.abs().max(ask.abs()))
            }
            _ => true,
        };
        retired =
            [0, 1].map(|side| retired[side] || (is_done[side] && are_apart && ladder.retire(side)));
    }
    let best = best.ok_or_else(|| {
        out_of_reach("the three meshes that an error estimate needs exceed the work limit")
    })?;
    let warnings = samples.into_iter().filter_map(|mut side| side.pop()?.warning).collect();
    Ok(Estimates { sides: resolved(best, goal)?, levels, warnings })
}

const ADVICE: &str = "lower the risk aversion, the size or the volatility";

fn out_of_reach(why: &str) -> SolveError {
    SolveError::OutOfReach { reason: format!("{why}; {ADVICE}") }
}

/// Withholds a price whose error says only that the meshes have not begun to converge.
fn resolved(mut sides: [Estimate; 2], goal: Goal) -> Result<[Estimate; 2], SolveError> {
    let why = "the finest meshes within the work limit still disagree widely";
    let is_wild =
        |&(price, error): &(f64, f64)| error > 0.2 * price.abs().max(10.0 * goal.price_scale);
    let Some(wild) = sides.iter().position(|side| side.price.as_ref().is_ok_and(is_wild)) else {
        return Ok(sides);
    };
    if sides[1 - wild].price.as_ref().map_or(true, is_wild) {
        return Err(out_of_reach(why));
    }
    let message = format!("the {} could not be computed: {why}; {ADVICE}", SIDES[wild].name());
    sides[wild].price = Err(Warning::new(NOT_RESOLVED, message));
    Ok(sides)
}

/// A bid is never above its ask, so where it seems to be, either may be wrong by that much.
fn uncrossed(mut sides: [Estimate; 2]) -> [Estimate; 2] {
    if let [Ok(bid), Ok(ask)] = sides.each_mut().map(|side| side.price.as_mut()) {
        let crossing = bid.0 - ask.0;
        (bid.1, ask.1) = (bid.1.max(crossing), ask.1.max(crossing));
    }
    sides
}

/// What one side's `samples`, oldest first, converge to.
fn estimate(samples: &[Sample], convergence: Convergence) -> Estimate {
    let (before, last) = (&samples[samples.len().saturating_sub(2)], &samples[samples.len() - 1]);
    let band_error = before.band.zip(last.band).map_or(0.0, |(a, b)| a.distance(b));
    // Newest first, back to the last mesh that had no price.
    let history: Vec<f64> =
        samples.iter().rev().map_while(|sample| sample.price.as_ref().ok().copied()).collect();
    let price = last.price.clone().map(|_| {
        let (price, error) = convergence.limit(&history);
        (price, error.hypot(last.hidden))
    });
    Estimate { price, band: last.band, band_error }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Six meshes on which each side is its limit plus `swing` of alternating sign.
    struct Swinging {
        swings: [f64; 2],
        meshes: i32,
    }

    impl Ladder for Swinging {
        fn convergence(&self) -> Convergence {
            Convergence::FirstOrder
        }

        fn climb(&mut self, _: f64) -> Result<Option<Rung>, SolveError> {
            self.meshes += 1;
            let price =
                |side: usize| [5.0, 20.0][side] + self.swings[side] * (-1.0_f64).powi(self.meshes);
            let sides = [0, 1].map(|side| Sample { price: Ok(price(side)), ..Sample::default() });
            Ok((self.meshes <= 6).then_some(Rung {
                level: Level {
                    time_steps: 1,
                    price_nodes: 1,
                    share_nodes: 1,
                    wealth_nodes: 1,
                    updates: 1,
                    iterations: 0,
                    bid: None,
                    ask: None,
                },
                sides,
            }))
        }
    }

    #[test]
    fn two_outcomes_that_contradict_each_other_are_wrong_by_their_gap() {
        let outcome = |prices: [(f64, f64); 2]| Estimates {
            sides: prices.map(|price| Estimate { price: Ok(price), band: None, band_error: 0.0 }),
            levels: vec![],
            warnings: vec![],
        };
        let best = outcome([(5.0, 0.5), (8.0, 0.5)]).better(outcome([(5.5, 0.25), (9.0, 0.25)]));
        assert_eq!(best.sides.map(|side| side.price), [Ok((5.5, 0.25)), Ok((9.0, 1.0))]);
    }

    #[test]
    fn a_side_that_never_converges_is_withheld_and_two_are_refused() {
        let goal = Goal { tolerance: 1e-4, price_scale: 0.5, size: 1.0 };
        let outcome = |swings| refine(&mut Swinging { swings, meshes: 0 }, goal);
        let found = outcome([0.0, 2.0]).unwrap();
        assert_eq!(found.sides[0].price, Ok((5.0, 0.0)));
        assert_eq!(found.sides[1].price.as_ref().unwrap_err().code, NOT_RESOLVED);
        assert!(!goal.is_met(&found));
        assert!(goal.is_met(&found.better(outcome([0.0, 0.0]).unwrap())));
        assert!(matches!(outcome([2.0, 2.0]), Err(SolveError::OutOfReach { .. })));
    }
}
