//! Finer steps where they are needed: near a strike, near expiry.
//!
//! There the hedge swings faster than any fixed step can follow, and prices converge slowly and
//! unevenly. Each grade quarters the step over the end of the grade before, and only around its
//! strikes, so none costs more than the first (after Figlewski and Gao).

use uip_model::normal_pdf;

use super::frame::Frame;
use crate::book::Threshold;
use crate::economy::Economy;

/// The first grade covers this share of the life.
const FIRST_SHARE: usize = 16;
const MOST_GRADES: usize = 15;
/// Grades times clusters of strikes allowed, which bounds the work.
const MOST_FRAMES: usize = 40;
/// The steps at which the need for a grade is judged. Every mesh must have the same grades.
const JUDGED_AT: f64 = 32.0;

/// What the last step may misprice at threshold `index`, if its price deviates by `deviation`.
fn harm(economy: &Economy, frame: &Frame, index: usize, deviation: f64) -> f64 {
    let [bought, written] = [1, 2].map(|book| economy.books[book].thresholds[index]);
    let loss = |threshold: Threshold| {
        let swing = threshold.swing(deviation);
        let (risk, hedge) = (
            (0.25 * economy.aversion * swing * swing).min(0.5 * swing),
            0.5 * economy.round_trip() * swing / deviation,
        );
        // A step that is too short to be worth hedging in is priced well.
        let loss =
            if risk < hedge { risk * (risk / hedge).sqrt() } else { (risk * hedge * hedge).cbrt() };
        loss.max(if economy.is_bounded() {
            risk * (economy.aversion * swing).min(1.0)
        } else {
            0.0
        })
    };
    // What the held options lose is common to the books, and reaches a price only through the odds.
    let (kink, jump) = (0.5 * (bought.kink + written.kink), 0.5 * (bought.jump + written.jump));
    let held = loss(Threshold { kink, jump, ..bought });
    let own = (loss(bought) - held).abs().max((loss(written) - held).abs());
    let chance = 2.0 * deviation / economy.deviation()
        * normal_pdf(frame.remoteness(bought.log) / economy.widening());
    chance * (own + held * (economy.aversion * economy.price_scale).min(1.0))
}

/// The frames of each grade inside `frame`, coarsest first. Grades go on while the last step may
/// misprice more than `allowed`, in expiry money.
pub(super) fn grades(economy: &Economy, frame: &Frame, allowed: f64) -> Vec<Vec<Frame>> {
    // Where a third grade is needed, most of the error arises near expiry, and longer grades pay.
    let third = 0.25 * economy.deviation() / JUDGED_AT.sqrt();
    let mut harms = (0..economy.books[1].thresholds.len()).map(|i| harm(economy, frame, i, third));
    let share = if harms.any(|harm| harm > allowed) { FIRST_SHARE / 2 } else { FIRST_SHARE };
    let (thresholds, steps) = (&economy.books[1].thresholds, frame.steps / share);
    let (mut grades, mut deviation) =
        (Vec::<Vec<Frame>>::new(), economy.deviation() / JUDGED_AT.sqrt());
    let mut needy: Vec<usize> = (0..thresholds.len()).collect();
    while steps > 0 && grades.len() < MOST_GRADES {
        needy.retain(|&index| {
            let [harm, finer] =
                [1.0, 0.5].map(|part| harm(economy, frame, index, part * deviation));
            // What shrinks slowly with the step, as at a cheaply hedged jump, survives extrapolation.
            harm > if finer > 0.6 * harm { 0.25 * allowed } else { allowed }
        });
        // Less is at stake in each grade, so later ones are shorter.
        let steps = (steps >> (7 * grades.len() / 10).min(3)).max(1);
        let coarser = grades.last().map_or(frame, |frames| &frames[0]);
        let logs: Vec<f64> = needy.iter().map(|&index| thresholds[index].log).collect();
        let clusters = logs.chunk_by(|low, high| high - low < 2.0 * coarser.margin(economy, steps));
        let frames =
            clusters.map(|logs| coarser.finer(economy, steps, (logs[0], logs[logs.len() - 1])));
        let frames: Vec<Frame> = frames.filter(|fine| fine.nodes(fine.start).count() > 1).collect();
        if frames.is_empty()
            || frames.len() + grades.iter().map(Vec::len).sum::<usize>() > MOST_FRAMES
        {
            break;
        }
        grades.push(frames);
        deviation *= 0.5;
    }
    grades
}
