//! One side's price and order, from today's decisions.

use uip_model::Side;

use super::decision::Decision;
use super::plan::Plan;
use super::region::{Interval, Order};
use crate::accuracy::{Sample, Source};
use crate::baselines::Baseline;
use crate::problem::Position;
use crate::{Band, Definition};

impl Plan<'_> {
    /// The certainty equivalent that today's wealth reaches, as a level. With no `root`, nothing
    /// is held or traded.
    pub(super) fn level(&self, root: Option<&Decision>) -> f64 {
        let wealth = self.levels.as_ref().map_or(0.0, |levels| levels.wealth);
        root.map_or(wealth, |root| {
            let values = root.by_level(&root.value, self.model.shares);
            root.aversion.levels().map_or(values[0], |levels| levels.reached(wealth, &values))
        })
    }

    /// Today's decision without the contracts, as far as a price needs it.
    pub(super) fn baseline(&self, root: Option<&Decision>, work: (f64, f64)) -> Baseline {
        let level = self.level(root);
        let value = root.map_or(0.0, |root| root.read(&root.value, self.model.shares, level));
        Baseline { level, value, work }
    }

    /// `side`, from its `own` decision and the position `without` the contracts. `alongside` is the
    /// latter on the levels of the former, if exercise needed it.
    pub(super) fn side(
        &self,
        side: Side,
        (own, alongside): (&Decision, Option<&Decision>),
        without: Option<Baseline>,
        definition: Definition,
    ) -> Sample {
        let (model, position) = (self.model, Position::after(side));
        let without = without.unwrap_or_else(|| self.baseline(alongside, (0.0, 0.0)));
        // At one level, the contracts save as much wealth as they are worth.
        let (level, worth, size) = match definition {
            Definition::Indifference => {
                let value = own.read(&own.value, model.shares, without.level);
                (without.level, value - without.value, value)
            }
            _ => (self.level(Some(own)), self.level(Some(own)) - without.level, without.level),
        };
        let right = self.timeline.exercise.filter(|right| right.is_held_by(position));
        let exercise_now = right.and(own.exercises(model.shares, level));
        let (root, delivered) = match (exercise_now, right, alongside) {
            (Some(true), Some(right), Some(without)) => (without, right.delivered(position)),
            _ => (own, 0.0),
        };
        let shares = model.shares + delivered;
        let at = |index: usize| Interval::serving(&root.today(index), shares);
        let interval = root.aversion.levels().map_or_else(
            || at(0),
            |levels| {
                let next = levels
                    .values
                    .partition_point(|&value| value < level)
                    .clamp(1, levels.values.len() - 1);
                let (low, high) = (levels.values[next - 1], levels.values[next]);
                at(next - 1).mixed(at(next), ((level - low) / (high - low)).clamp(0.0, 1.0))
            },
        );
        let Order { band, targets } = interval.order(shares, &root.charges, model.bounds);
        let before =
            |band: Band| Band { lower: band.lower - delivered, upper: band.upper - delivered };
        // A gap takes the logarithm of a number near 1, and divides it by the aversion.
        let gaps = if model.aversion > 0.0 && self.timeline.has_gaps() {
            model.aversion.recip()
        } else {
            0.0
        };
        let size = size.abs().max(level.abs()).max(model.price_scale).max(gaps);
        let rounding = 4.0 * f64::EPSILON * size * (own.grid.steps.max(1) as f64).sqrt();
        Sample {
            a_priori: Source::ROUNDING.of(rounding * model.per_share),
            targets: targets.map(before),
            exercise_now,
            ..Sample::new(side.sign() * worth * model.per_share, Some(before(band)))
        }
    }
}
