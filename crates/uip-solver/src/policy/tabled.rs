//! The policy of a problem on a timeline, from dense columns.

use uip_model::{Problem, Side, UtilityKind};

use super::{State, no_band};
use crate::frictionless::{invests_by_wealth, is_replicable};
use crate::lattice::dense::{self, DecisionTable, Order, Place};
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
        } else if is_replicable(problem) && !invests_by_wealth(problem) {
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

    /// `state` as the tables know it, and what money then grows to by the horizon.
    fn place(&self, state: State) -> (Place, f64) {
        let time = self.tables[1].decision_time(state.time);
        let growth = self.timeline.segment_at(time).growth(time);
        let (log_price, wealth) = ((state.spot * growth).ln(), Some(state.wealth * growth));
        (Place { time, log_price, shares: state.shares, wealth }, growth)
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
        self.tables[mesh].order(self.place(state).0)
    }

    /// The spots between which the contract is exercised.
    fn exercise_spots(&self, (place, growth): (Place, f64)) -> Option<[f64; 2]> {
        let right = self.timeline.exercise?;
        let [low, high] = self.tables[1].exercise(place)?.map(|log| log.exp() / growth);
        let spots = if right.direction > 0.0 {
            [low.max(right.threshold), high]
        } else {
            [low, high.min(right.threshold)]
        };
        (spots[0] < spots[1] && place.time <= right.until).then_some(spots)
    }

    pub(super) fn exercises(&self, state: State) -> bool {
        self.exercise_spots(self.place(state))
            .is_some_and(|[low, high]| low < state.spot && state.spot < high)
    }

    pub(super) fn exercise_boundary(&self, time: f64, shares: f64) -> Option<f64> {
        let (place, growth) = self.place(State::new(time, 1.0, shares, 0.0));
        let [low, high] = self.exercise_spots((Place { wealth: None, ..place }, growth))?;
        Some(if self.timeline.exercise?.direction > 0.0 { low } else { high })
    }
}
