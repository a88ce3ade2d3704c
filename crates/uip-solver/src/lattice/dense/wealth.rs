//! Sizing the levels, where risk aversion depends on wealth.

use uip_model::{Problem, Utility, UtilityKind};

use super::levels::Levels;
use super::plan::finer;
use crate::problem::{ByPosition, ForwardModel, Position};
use crate::timeline::{Motion, Timeline};
use crate::tuning::dense as tuned;

/// Cash, shares and held options today, in horizon money, and the risk aversion there.
pub(super) fn today(problem: &Problem) -> (f64, f64) {
    let (model, investor) = (ForwardModel::new(problem, 0.0), problem.investor());
    let liquid = (investor.cash() / problem.market().spot() + investor.shares()) * model.forward;
    (liquid, investor.utility().risk_aversion(liquid + model.options_value(Position::Without)))
}

/// The levels of one problem.
#[derive(Debug, Clone)]
pub(super) struct LevelPlan {
    utility: Utility,
    /// Cash and shares today, in horizon money.
    pub(super) wealth: f64,
    /// The level that each position is read at.
    pub(super) centres: ByPosition<f64>,
    /// The deviation over the life of what is left unhedged, and the Sharpe ratio over the life.
    unhedged: f64,
    sharpe: f64,
    /// What the usual reach of the levels is multiplied by, and their step divided by.
    fineness: f64,
    /// Whether moves between dates are small enough to be taken as such.
    pub(super) has_small_periods: bool,
    /// What taking them so may cost, in horizon money.
    pub(super) period_error: f64,
}

impl LevelPlan {
    /// `range` and `half_band` are the hedge's range and the band's half-width, in shares. `allowed`
    /// is the error allowed, in horizon money. `is_exposed` if bounds may leave the options unhedged, and
    /// `is_table` if any wealth nearby may be asked about.
    pub(super) fn new(
        (problem, timeline, model): (&Problem, &Timeline, &ForwardModel),
        (range, half_band): (f64, f64),
        allowed: f64,
        (is_exposed, is_table): (bool, bool),
    ) -> Option<Self> {
        let utility = Some(problem.investor().utility())
            .filter(|utility| utility.kind() == UtilityKind::AversionCurve)?;
        let (swing, variance) = (model.forward * model.deviation(), model.deviation().powi(2));
        let whole = tuned::OPTION_RISK * range * swing;
        // A gap leaves the hedge off by its gamma, and a jump may leave it off altogether.
        let squared = |segment: &crate::timeline::Segment| match segment.motion {
            Motion::Continuous => 0.0,
            Motion::Dates(periods) => segment.variance().powi(2) / periods as f64,
            _ => segment.variance().powi(2),
        };
        let gaps = timeline.segments.iter().map(squared).sum::<f64>() / (variance * variance)
            + timeline.jump_variance() * model.expiry / variance;
        // A band or a lot leaves the hedge off either way, and a borrow fee leaves a short one short.
        let loose = half_band.max(problem.costs().lot().unwrap_or(0.0)) / 3.0_f64.sqrt();
        let unborrowed =
            problem.costs().borrow_fee() / (model.aversion * model.vol.powi(2) * model.forward);
        let most = range + model.shares.abs();
        let steady = swing
            * loose.min(most / 3.0_f64.sqrt()).max(unborrowed.min(tuned::OPTION_RISK * range));
        let bounded = 0.0_f64.clamp(model.bounds.0, model.bounds.1).abs() * swing;
        let hedged = steady.hypot(whole * gaps.sqrt()).max(tuned::LEAST_UNHEDGED * whole);
        let unhedged = if is_exposed || is_table { hedged.max(whole + bounded) } else { hedged };
        let earned =
            timeline.segments.iter().map(|segment| segment.excess_return.abs() * segment.years());
        let (wealth, sharpe) = (today(problem).0, earned.sum::<f64>() / model.deviation());
        let centres = ByPosition::from_fn(|_| wealth + model.options_value(Position::Without));
        let mut plan = Self {
            utility,
            wealth,
            centres,
            unhedged,
            sharpe,
            fineness: if is_table { tuned::TABLE_LEVELS } else { 1.0 },
            has_small_periods: false,
            period_error: 0.0,
        };
        if let Some(dates) =
            problem.costs().rebalances().filter(|&dates| dates >= tuned::MANY_DATES)
        {
            // The terms left out are of fourth order in one period's move, and vanish with a constant aversion.
            let (centre, moved) =
                (centres[Position::Without], hedged.hypot(sharpe / model.aversion));
            let change = [-moved, moved]
                .map(|off| (utility.risk_aversion(centre + off) / model.aversion).ln().abs());
            let error =
                tuned::PERIOD_ERROR * model.aversion * hedged.powi(2) * change[0].max(change[1])
                    / f64::from(dates);
            plan.has_small_periods = is_table || error < allowed || dates >= tuned::TOO_MANY_DATES;
            plan.period_error = if plan.has_small_periods { error } else { 0.0 };
        }
        Some(plan)
    }

    /// The deviation of the level over the life, for an investor who is at `level`.
    pub(super) fn deviation(&self, level: f64) -> f64 {
        // Rounding must not merge the levels of a large fund.
        self.unhedged.hypot(self.sharpe / self.utility.risk_aversion(level)).max(1e-6 * level.abs())
    }

    pub(super) fn levels(&self, position: Position, stage: i32) -> Levels {
        let reach = self.fineness * tuned::LEVEL_REACH
            + tuned::LEVEL_REACH_A_STAGE * f64::from(stage)
            + self.sharpe.min(tuned::WIDEST_LEVEL_DRIFT);
        let step = tuned::FIRST_LEVEL_STEP * finer(stage) / self.fineness;
        Levels::new(self.utility, self.centres[position], (step, reach), |level| {
            self.deviation(level)
        })
    }
}
