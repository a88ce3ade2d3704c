//! Finer steps where they are needed: near a strike, near expiry.
//!
//! There the hedge swings faster than any fixed step can follow, and prices converge slowly and
//! unevenly. Each refinement quarters the step over the end of the one before, and only around its
//! strikes, so none costs more than the first (after Figlewski and Gao).
//!
//! See "Refinements" in `docs/numerics.md`.

use uip_model::normal_pdf;

use super::time_price::TimePriceGrid;
use crate::problem::{ForwardModel, Position, Threshold};
use crate::tuning::grid as tuned;

/// What the last step may misprice at threshold `index`, if its price deviates by `deviation`.
fn harm(model: &ForwardModel, grid: &TimePriceGrid, index: usize, deviation: f64) -> f64 {
    let [bought, written] = [Position::Buyer, Position::Writer]
        .map(|position| model.payoffs[position].thresholds[index]);
    let loss = |threshold: Threshold| {
        let swing = threshold.swing(deviation);
        // Unhedged, the step costs `γ swing² / 4`, and at most half the swing. Hedged, it costs half
        // a round trip on `swing / deviation` in shares.
        let (risk, hedge) = (
            (0.25 * model.aversion * swing * swing).min(0.5 * swing),
            0.5 * model.round_trip() * swing / deviation,
        );
        // A step that is too short to be worth hedging in is priced well.
        let loss =
            if risk < hedge { risk * (risk / hedge).sqrt() } else { (risk * hedge * hedge).cbrt() };
        loss.max(if model.is_bounded() { risk * (model.aversion * swing).min(1.0) } else { 0.0 })
    };
    // What the held options lose is common to the positions, and reaches a price only through the
    // odds.
    let (kink, discontinuity) =
        (0.5 * (bought.kink + written.kink), 0.5 * (bought.discontinuity + written.discontinuity));
    let held = loss(Threshold { kink, discontinuity, ..bought });
    let own = (loss(bought) - held).abs().max((loss(written) - held).abs());
    let chance = 2.0 * deviation / model.deviation()
        * normal_pdf(grid.remoteness(bought.log) / model.widening());
    chance * (own + held * (model.aversion * model.price_scale).min(1.0))
}

/// The grids of each refinement inside `grid`, coarsest first. Refinements go on while the last
/// step may misprice more than `allowed`, in expiry money.
pub(crate) fn refinements(
    model: &ForwardModel,
    grid: &TimePriceGrid,
    allowed: f64,
) -> Vec<Vec<TimePriceGrid>> {
    // Where a third refinement is needed, most of the error arises near expiry, and longer
    // refinements pay.
    let third = 0.25 * model.deviation() / tuned::JUDGED_AT.sqrt();
    let mut harms =
        (0..model.payoffs[Position::Buyer].thresholds.len()).map(|i| harm(model, grid, i, third));
    let share =
        if harms.any(|harm| harm > allowed) { tuned::FIRST_SHARE / 2 } else { tuned::FIRST_SHARE };
    let (thresholds, steps) = (&model.payoffs[Position::Buyer].thresholds, grid.steps / share);
    let (mut refinements, mut deviation) =
        (Vec::<Vec<TimePriceGrid>>::new(), model.deviation() / tuned::JUDGED_AT.sqrt());
    let mut needy: Vec<usize> = (0..thresholds.len()).collect();
    while steps > 0 && refinements.len() < tuned::MOST_REFINEMENTS {
        needy.retain(|&index| {
            let [harm, finer] = [1.0, 0.5].map(|part| harm(model, grid, index, part * deviation));
            // What shrinks slowly with the step, as at a cheaply hedged discontinuity, survives
            // extrapolation.
            harm > if finer > tuned::SLOW_HARM * harm {
                tuned::SLOW_HARM_ALLOWED * allowed
            } else {
                allowed
            }
        });
        // Less is at stake in each refinement, so later ones are shorter.
        let steps = (steps
            >> (tuned::HALVINGS_IN_TEN * refinements.len() / 10).min(tuned::MOST_HALVINGS))
        .max(1);
        let coarser = refinements.last().map_or(grid, |grids| &grids[0]);
        let logs: Vec<f64> = needy.iter().map(|&index| thresholds[index].log).collect();
        let clusters = logs.chunk_by(|low, high| high - low < 2.0 * coarser.margin(model, steps));
        let grids =
            clusters.map(|logs| coarser.finer(model, steps, (logs[0], logs[logs.len() - 1])));
        let grids: Vec<TimePriceGrid> =
            grids.filter(|fine| fine.nodes(fine.start).count() > 1).collect();
        if grids.is_empty()
            || grids.len() + refinements.iter().map(Vec::len).sum::<usize>() > tuned::MOST_GRIDS
        {
            break;
        }
        refinements.push(grids);
        deviation *= 0.5;
    }
    refinements
}

#[cfg(test)]
mod tests {
    use uip_model::{Contract, OptionType};

    use super::*;
    use crate::lattice::grid::Transition;
    use crate::problem::base_problem;

    fn count(kind: OptionType, strike: f64, steps: usize, tolerance: f64) -> usize {
        let contract = Contract::single(kind, strike, 1.0).unwrap().with_quantity(10.0).unwrap();
        let model = ForwardModel::new(&base_problem().with_contract(contract).unwrap(), 0.1);
        let grid = TimePriceGrid::new(&model, Transition::Binomial, steps, 0.02, 4.0);
        refinements(&model, &grid, tolerance * model.price_scale).len()
    }

    #[test]
    fn refinements_follow_the_tolerance_and_the_strike_but_not_the_mesh() {
        let call = |tolerance| count(OptionType::Call, 50.0, 32, tolerance);
        assert!(call(1e-1) == 0 && call(1e-4) > 0 && call(1e-7) > call(1e-4));
        assert!(count(OptionType::DigitalCall, 50.0, 32, 1e-4) > call(1e-4));
        assert_eq!(count(OptionType::Call, 5000.0, 32, 1e-4), 0);
        // Extrapolation needs every mesh to have the same ones.
        assert_eq!(count(OptionType::Call, 50.0, 512, 1e-4), call(1e-4));
    }
}
