//! When to stop: solve on finer and finer meshes until the prices stop changing.

use super::estimate::{Estimate, Estimates, NOT_RESOLVED, uncrossed};
use super::goal::Goal;
use super::sequence::{MeshResult, MeshSequence, Sample};
use crate::problem::{BySide, SIDES};
use crate::tuning::stopping as tuned;
use crate::{SolveError, Warning};

/// An error estimate needs two changes.
pub(super) const FEWEST_MESHES: usize = 3;

/// Solves the meshes of `sequence` until both sides meet `goal` or the work limit or the budget is reached.
pub(crate) fn refine(
    sequence: &mut impl MeshSequence,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let (mut meshes, mut best, mut band_meshes) = (Vec::new(), None, 0);
    let (mut samples, mut retired) = (BySide::<Vec<Sample>>::default(), BySide::<bool>::default());
    let (convergence, mut works) = (sequence.convergence(), Vec::new());
    for side in SIDES.into_iter().filter(|&side| !goal.wanted[side]) {
        retired[side] = sequence.retire(side);
        samples[side].extend(retired[side].then(Sample::retired));
    }
    while let Some(MeshResult { summary, sides }) =
        sequence.solve_next(goal.patience(best.as_ref()))?
    {
        tracing::debug!(?summary, "solved a mesh");
        meshes.push(summary);
        works.push(sequence.work(&summary));
        for side in SIDES.into_iter().filter(|&side| !retired[side]) {
            if sides[side].price().is_some_and(|price| !price.is_finite()) {
                return Err(out_of_reach("its values overflow"));
            }
            samples[side].push(sides[side].clone());
        }
        if meshes.len() < FEWEST_MESHES {
            retired = BySide::from_fn(|side| {
                samples[side].last().is_some_and(|last| last.price.is_err())
                    && sequence.retire(side)
            });
            continue;
        }
        let limits = samples.each_ref().map(|side| Estimate::from_samples(side, convergence));
        let sides = best.insert(if sequence.is_convex() { uncrossed(limits) } else { limits });
        let work = summary.updates * if summary.iterations > 0 { tuned::IMPLICIT_WORK } else { 1 };
        let bands_are_dear =
            work > tuned::MOST_BAND_UPDATES || band_meshes == tuned::MOST_BAND_MESHES;
        let is_done = sides
            .each_ref()
            .map(|side| goal.price_is_met(side) && (goal.band_is_met(side) || bands_are_dear));
        // A budget is overrun rather than spent on no answer at all.
        let is_spent = !goal.affords_next(&works) && !sides.iter().all(|side| is_wild(side, goal));
        if is_spent || SIDES.into_iter().all(|side| is_done[side] || retired[side]) {
            break;
        }
        band_meshes += usize::from(sides.iter().all(|side| goal.price_is_met(side)));
        let are_apart = match (&sides.bid.price, &sides.ask.price) {
            (&Ok(bid), &Ok(ask)) => {
                ask - bid > tuned::APART * goal.allowed(bid.abs().max(ask.abs()))
            }
            _ => true,
        };
        retired = BySide::from_fn(|side| {
            retired[side] || (is_done[side] && are_apart && sequence.retire(side))
        });
    }
    let best = best.ok_or_else(|| {
        out_of_reach("the three meshes that an error estimate needs exceed the work limit")
    })?;
    let warnings = samples.iter().filter_map(|side| side.last()?.warning.clone()).collect();
    Ok(Estimates { sides: resolved(best, goal)?, meshes, warnings })
}

const ADVICE: &str = "lower the risk aversion, the size or the volatility";

fn out_of_reach(why: &str) -> SolveError {
    SolveError::OutOfReach { reason: format!("{why}; {ADVICE}") }
}

/// Whether a price's error says only that the meshes have not begun to converge.
fn is_wild(side: &Estimate, goal: Goal) -> bool {
    side.found().is_some_and(|(price, error)| {
        error > tuned::WILD_ERROR * price.abs().max(tuned::WILD_SCALE * goal.price_scale)
    })
}

/// Withholds such a price.
fn resolved(mut sides: BySide<Estimate>, goal: Goal) -> Result<BySide<Estimate>, SolveError> {
    let why = "the finest meshes within the work limit still disagree widely";
    let Some(wild) = SIDES.into_iter().find(|&side| is_wild(&sides[side], goal)) else {
        return Ok(sides);
    };
    if sides.iter().all(|side| side.price.is_err() || is_wild(side, goal)) {
        return Err(out_of_reach(why));
    }
    let message = format!("the {} could not be computed: {why}; {ADVICE}", wild.name());
    sides[wild].price = Err(Warning::new(NOT_RESOLVED, message).on(wild));
    Ok(sides)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::accuracy::{Convergence, MeshSummary, Source};

    /// Six meshes on which each side is its limit plus `swing` of alternating sign.
    struct Swinging {
        swings: [f64; 2],
        meshes: i32,
    }

    impl MeshSequence for Swinging {
        fn convergence(&self) -> Convergence {
            Convergence::FirstOrder
        }

        fn solve_next(&mut self, _: f64) -> Result<Option<MeshResult>, SolveError> {
            self.meshes += 1;
            let price =
                |side: usize| [5.0, 20.0][side] + self.swings[side] * (-1.0_f64).powi(self.meshes);
            let sides = BySide { bid: 0, ask: 1 }.map(|side| Sample::new(price(side), None));
            Ok((self.meshes <= 6).then_some(MeshResult {
                summary: MeshSummary {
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
        let outcome = |bid, ask| Estimates {
            sides: BySide { bid, ask }.map(|(price, error)| {
                Estimate::exact(price, Source::EXTRAPOLATION.of(error), None)
            }),
            meshes: vec![],
            warnings: vec![],
        };
        let best = outcome((5.0, 0.5), (8.0, 0.5))
            .better(outcome((5.5, 0.25), (9.0, 0.25)), Source::AXES_DISAGREE);
        assert_eq!(best.sides.bid.found(), Some((5.5, 0.25)));
        assert_eq!(best.sides.ask.found(), Some((9.0, 1.0)));
        assert_eq!(best.sides.ask.budget.terms()[0].name, "axes-disagree");
    }

    #[test]
    fn a_side_that_never_converges_is_withheld_and_two_are_refused() {
        let goal = Goal {
            tolerance: 1e-4,
            price_scale: 0.5,
            size: 1.0,
            work: f64::INFINITY,
            band_tolerance: f64::INFINITY,
            wanted: BySide { bid: true, ask: true },
        };
        let outcome = |swings| refine(&mut Swinging { swings, meshes: 0 }, goal);
        let found = outcome([0.0, 2.0]).unwrap();
        assert_eq!(found.sides.bid.found(), Some((5.0, 0.0)));
        assert_eq!(found.sides.ask.price.as_ref().unwrap_err().code, NOT_RESOLVED);
        assert!(!goal.is_met(&found));
        assert!(goal.is_met(&found.better(outcome([0.0, 0.0]).unwrap(), Source::AXES_DISAGREE)));
        assert!(matches!(outcome([2.0, 2.0]), Err(SolveError::OutOfReach { .. })));
    }
}
