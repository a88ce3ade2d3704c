//! What the three positions share in one segment of the timeline.

use uip_grid::{Axis, AxisError};

use super::jumps::Jumps;
use super::meshing::Meshing;
use super::scheme::Diffusion;
use crate::timeline::Motion;

/// One thing that a rollback does.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// Takes up the segment's price nodes.
    Enter,
    /// Applies the segment's condition of this index.
    Condition(usize),
    /// Takes the event of this spread.
    Event(f64),
    /// Steps back to the time of this index.
    Step(usize),
}

/// One segment on one mesh.
pub(super) struct Operator {
    pub(super) index: usize,
    /// Each price node over the middle one.
    pub(super) prices: Axis,
    pub(super) times: Vec<f64>,
    /// A rate a year.
    pub(super) penalty: f64,
    pub(super) diffusion: Diffusion,
    pub(super) jumps: Option<Jumps>,
}

impl Operator {
    pub(super) fn new(meshing: &Meshing, index: usize) -> Result<Self, AxisError> {
        let plan = meshing.plan;
        let (segment, frame) = (&plan.timeline.segments[index], plan.tracks[index].excess_return);
        let (prices, times) = (meshing.prices(index)?, meshing.times(index));
        let measure = plan.timeline.jumps.as_ref().filter(|_| segment.years() > 0.0);
        let (atoms, small) = measure.map(|it| meshing.jumps(index, it)).unwrap_or_default();
        // Diffusion and jumps earn the excess return in proportion to their variances.
        let (variance, excess_return) =
            (segment.vol.powi(2) + small, segment.excess_return - frame);
        let share = (variance / (segment.vol.powi(2) + plan.jump_variance)).min(1.0);
        let diffusion = Diffusion::new(prices.nodes(), variance, frame, share * excess_return);
        let years = segment.years() / (times.len() - 1) as f64;
        let jumps = measure.map(|_| {
            Jumps::new(&atoms, (prices.nodes(), &diffusion), (1.0 - share) * excess_return, years)
        });
        Ok(Self { index, prices, times, penalty: meshing.penalty(index), diffusion, jumps })
    }

    /// What happens in the segment, last first.
    pub(super) fn stages(&self, meshing: &Meshing) -> Vec<Stage> {
        let segment = &meshing.plan.timeline.segments[self.index];
        let mut stages = vec![Stage::Enter];
        stages.extend((0..segment.conditions.len()).rev().map(Stage::Condition));
        if let Motion::Event(spread) = segment.motion {
            stages.push(Stage::Event(spread));
        }
        stages.extend((0..self.times.len() - 1).rev().map(Stage::Step));
        stages
    }
}
