//! The policy of a problem on a timeline, from dense columns.

use uip_model::{Problem, Side, UtilityKind};

use super::{State, no_band};
use crate::frictionless::is_replicable;
use crate::lattice::dense::{self, DecisionTable, Order};
use crate::problem::Position;
use crate::timeline::Timeline;
use crate::{Band, Settings, SolveError, Warning};

#[derive(Debug, Clone)]
pub(super) struct Tabled {
    timeline: Timeline,
    /// From a coarser mesh and from a finer one.
    tables: [DecisionTable; 2],
    /// Whether there is no best holding, so that only exercise is read from them.
    never_trades: bool,
}

impl Tabled {
    pub(super) fn new(
        problem: &Problem,
        side: Option<Side>,
        settings: &Settings,
        warnings: &mut Vec<Warning>,
    ) -> Result<Self, SolveError> {
        let (investor, position) = (problem.investor(), Position::after(side));
        let never_trades = investor.utility().kind() == UtilityKind::Linear
            && !(investor.max_shares() - investor.min_shares()).is_finite();
        let tables = if never_trades {
            warnings.push(no_band());
            dense::tabulate_expected((problem, problem), position, settings)?
        } else if is_replicable(problem) {
            dense::tabulate_expected(
                (problem, &problem.clone().frictionless()),
                position,
                settings,
            )?
        } else {
            dense::tabulate(problem, position, settings)?
        };
        Ok(Self { timeline: Timeline::new(problem), tables, never_trades })
    }

    /// The time that `time` stands for, and what money then grows to by the horizon.
    fn moment(&self, time: f64) -> (f64, f64) {
        let time = self.tables[1].decision_time(time);
        (time, self.timeline.segment_at(time).growth(time))
    }

    /// The order on one of the two meshes, and whether the state lies on that mesh.
    pub(super) fn read(&self, state: State, mesh: usize) -> (Order, bool) {
        if self.never_trades {
            return (
                Order {
                    band: Band { lower: f64::NEG_INFINITY, upper: f64::INFINITY },
                    targets: None,
                },
                true,
            );
        }
        let (time, growth) = self.moment(state.time);
        self.tables[mesh].order(time, (state.spot * growth).ln(), state.shares)
    }

    /// The spots between which the contract is exercised.
    fn exercise_spots(&self, time: f64, shares: f64) -> Option<[f64; 2]> {
        let (right, (time, growth)) = (self.timeline.exercise?, self.moment(time));
        let [low, high] = self.tables[1].exercise(time, shares)?.map(|log| log.exp() / growth);
        let spots = if right.direction > 0.0 {
            [low.max(right.threshold), high]
        } else {
            [low, high.min(right.threshold)]
        };
        (spots[0] < spots[1] && time <= right.until).then_some(spots)
    }

    pub(super) fn exercises(&self, state: State) -> bool {
        self.exercise_spots(state.time, state.shares)
            .is_some_and(|[low, high]| low < state.spot && state.spot < high)
    }

    pub(super) fn exercise_boundary(&self, time: f64, shares: f64) -> Option<f64> {
        let [low, high] = self.exercise_spots(time, shares)?;
        Some(if self.timeline.exercise?.direction > 0.0 { low } else { high })
    }
}
