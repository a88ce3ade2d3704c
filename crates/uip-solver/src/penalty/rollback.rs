//! Rolling the three positions back over the timeline, by BDF2 restarted in each segment.

use rayon::prelude::*;
use uip_grid::{Axis, AxisError, Mesh};
use uip_linalg::LineSystem;

use super::aversion::Aversion;
use super::conditions::{gapped, moved, settled};
use super::exercise::{Exercisable, Obstacle};
use super::jumps::{Jumping, Jumps};
use super::meshing::Meshing;
use super::net_wealth::NetWealth;
use super::operator::{Operator, Stage};
use super::policy_iteration::{Discretisation, PolicyIteration};
use super::scheme::Step;
use super::solvency::{Solvency, Solvent};
use super::surface::{Grid, Place, Surface};
use crate::SolveError;
use crate::math::bdf2::Bdf2;
use crate::problem::Position;
use crate::timeline::Condition;
use crate::tuning::penalty as tuned;

/// The relative change at which policy iteration stops, beside the mesh's own accuracy.
const TOLERANCE: f64 = 1e-11;

impl From<AxisError> for SolveError {
    fn from(_: AxisError) -> Self {
        Self::OutOfReach { reason: "its prices leave the range of a float".into() }
    }
}

/// One position on its way back from the horizon.
pub(super) struct Rollback<'a> {
    meshing: Meshing<'a>,
    pub(super) position: Position,
    /// It has no values until the last legs have settled.
    pub(super) surface: Surface,
    /// That of the step before, within a segment.
    older: Option<Surface>,
    pub(super) solvency: Option<Solvency<'a>>,
    /// That of the last step, if the contract could be exercised in it.
    pub(super) obstacle: Option<Obstacle>,
    pub(super) iteration: PolicyIteration,
    pub(super) iterations: u64,
    /// Nodes times iterations.
    pub(super) updates: u64,
}

/// Takes `positions` to today. The first is that without the contract. `report` is told the share
/// of the steps that is done.
pub(super) fn roll_back(
    meshing: &Meshing,
    positions: &mut [Rollback],
    report: impl Fn(f64) -> Result<(), SolveError> + Sync,
) -> Result<(), SolveError> {
    let segments = meshing.plan.tracks.len();
    for index in (0..segments).rev() {
        let operator = Operator::new(meshing, index)?;
        let stages = operator.stages(meshing);
        let take = |rollback: &mut Rollback, at: usize, without: Option<&Surface>| {
            rollback.take(&operator, stages[at], without)?;
            report(1.0 - (index as f64 + 1.0 - at as f64 / stages.len() as f64) / segments as f64)
        };
        let end = meshing.plan.timeline.segments[index].end;
        if meshing.plan.timeline.exercise.is_some_and(|right| end <= right.until)
            && let Some((without, with)) = positions.split_first_mut()
        {
            for at in 0..stages.len() {
                take(without, at, None)?;
                with.par_iter_mut().try_for_each(|with| take(with, at, Some(&without.surface)))?;
            }
        } else {
            let each = positions.par_iter_mut();
            each.try_for_each(|it| (0..stages.len()).try_for_each(|at| take(it, at, None)))?;
        }
    }
    Ok(())
}

impl<'a> Rollback<'a> {
    /// At the horizon, with these axes of shares and of cash or net wealth.
    pub(super) fn new(
        meshing: Meshing<'a>,
        position: Position,
        (shares, wealth): (Axis, Axis),
    ) -> Result<Self, AxisError> {
        let (plan, mesh) = (meshing.plan, Mesh::new(shares, wealth, Axis::new(vec![1.0])?));
        let [shares, levels, _] = mesh.shape();
        Ok(Self {
            meshing,
            position,
            surface: Surface { grid: Grid::new(mesh, vec![]), values: vec![] },
            older: None,
            solvency: (plan.solvency)
                .map(|it| Solvency::new(&plan.model, position, it.exponent, !meshing.lenient)),
            obstacle: None,
            iteration: PolicyIteration {
                penalties: [0.0; 2],
                tolerance: TOLERANCE,
                floor: meshing.accuracy() / TOLERANCE,
                most_iterations: 100 + shares,
                bars_cycles: plan.solvency.is_none(),
                early_reduction: tuned::EARLY_REDUCTION,
                batches: (0..shares).map(|i| (i * levels..(i + 1) * levels).collect()).collect(),
                system: LineSystem::new(1),
                policy: vec![],
                flips: vec![],
            },
            iterations: 0,
            updates: 0,
        })
    }

    /// The prices of `operator` about `centre`, with the options as they are `when`.
    fn grid(
        &self,
        operator: &Operator,
        centre: f64,
        when: (usize, f64),
    ) -> Result<Grid, AxisError> {
        let (plan, mesh) = (self.meshing.plan, &self.surface.grid.mesh);
        let prices = Axis::new(operator.prices.nodes().iter().map(|it| centre * it).collect())?;
        let value = |&price: &f64| plan.options(self.position, when, price).0;
        let options = match plan.aversion {
            Aversion::Curve(_) => prices.nodes().iter().map(value).collect(),
            _ => vec![],
        };
        Ok(Grid::new(Mesh::new(mesh.shares.clone(), mesh.cash.clone(), prices), options))
    }

    /// Takes one stage. The value `without` the contract is given wherever it can be exercised.
    pub(super) fn take(
        &mut self,
        operator: &Operator,
        stage: Stage,
        without: Option<&Surface>,
    ) -> Result<(), SolveError> {
        let (plan, index) = (self.meshing.plan, operator.index);
        match stage {
            Stage::Enter => self.enter(operator)?,
            Stage::Condition(at) => self.apply(operator, at, without)?,
            Stage::Event(spread) => {
                let when = (index, operator.times[0]);
                let grid = self.grid(operator, plan.tracks[index].centre.0, when)?;
                let moves = self.meshing.event(index, spread);
                self.surface = gapped(grid, &self.surface, &moves, &plan.aversion);
            }
            Stage::Step(at) => self.step(operator, at, without)?,
        }
        Ok(())
    }

    fn enter(&mut self, operator: &Operator) -> Result<(), AxisError> {
        let (tracks, index) = (&self.meshing.plan.tracks, operator.index);
        self.older = None;
        match tracks.get(index + 1) {
            Some(later) if later.deviation == tracks[index].deviation => return Ok(()),
            Some(later) => {
                let when = (index + 1, operator.times[operator.times.len() - 1]);
                let grid = self.grid(operator, later.centre.0, when)?;
                self.surface = moved(grid, &self.surface, |price| price);
            }
            None => {}
        }
        self.iteration.system = LineSystem::new(operator.prices.nodes().len());
        self.iteration.policy.clear();
        Ok(())
    }

    fn apply(
        &mut self,
        operator: &Operator,
        at: usize,
        without: Option<&Surface>,
    ) -> Result<(), SolveError> {
        let (plan, index) = (self.meshing.plan, operator.index);
        let (segment, track) = (&plan.timeline.segments[index], &plan.tracks[index]);
        let centre = segment.conditions[..at].iter().fold(track.centre.1, |at, it| it.moves(at));
        let grid = || self.grid(operator, centre, (index, segment.end));
        match &segment.conditions[at] {
            // A step of no length, with a penalty to match.
            Condition::Trade => {
                let penalty = self.meshing.instant_penalty();
                // Today's price is a node, and today's choice is read off the penalised step.
                let today = without.filter(|_| track.variance.1 == 0.0);
                if let Some(obstacle) = self.obstacle_at((index, segment.end), without)
                    && today.is_none()
                {
                    obstacle.impose(&mut self.surface.values, operator.prices.nodes().len());
                }
                let known = self.surface.values.clone();
                self.solve(operator, (segment.end, 0.0, penalty), known, today, at)?;
            }
            dividend @ Condition::Dividend(_) => {
                self.surface = moved(grid()?, &self.surface, |price| dividend.moves(price));
            }
            Condition::Expiry(expiry) => {
                let (grid, later) = (grid()?, &self.surface);
                let (prices, costs) = (grid.prices().to_vec(), plan.costs(index, segment.end));
                let after = |shares: f64, cash: f64, node: [usize; 3]| match later.values.is_empty()
                {
                    true => -costs.of_liquidation(shares, prices[node[2]]),
                    false => {
                        later.at(Place::new(&later.grid.mesh.shares, shares), node, cash, &costs)
                    }
                };
                let payoff = (&expiry.payoffs[self.position], track.variance.1 == 0.0);
                self.surface = settled(grid, payoff, &plan.aversion, after);
            }
        }
        Ok(())
    }

    fn step(
        &mut self,
        operator: &Operator,
        at: usize,
        without: Option<&Surface>,
    ) -> Result<(), SolveError> {
        let (plan, index, times) = (self.meshing.plan, operator.index, &operator.times);
        let (time, years) = (times[at], times[at + 1] - times[at]);
        let earlier = times.get(at + 2).map(|after| after - times[at + 1]);
        let bdf2 = Bdf2::new(years, earlier);
        let grid = self.grid(operator, plan.centre(index, time), (index, time))?;
        let (last, older) = (&self.surface, self.older.as_ref().unwrap_or(&self.surface));
        let (dividend, fee) = (plan.model.dividend, plan.model.costs.borrow_fee());
        let is_on_cash = self.solvency.is_some();
        let known = if grid.options.is_empty() && !(is_on_cash && dividend != 0.0) {
            last.values.iter().zip(&older.values).map(|(&a, &b)| bdf2.known(a, b)).collect()
        } else {
            // Along the path on which cash changes only by the yield and the borrow fee.
            grid.map(|node @ [i, _, k]| {
                let [shares, cash, price] = grid.point(node);
                let income = price * (dividend * shares + fee * shares.min(0.0));
                let read = |later: &Surface, years: f64| {
                    let (cash, at) =
                        (cash + income * years, |j| later.values[grid.flat([i, j, k])]);
                    match is_on_cash {
                        true => grid.mesh.cash.interpolate(cash, 2, at),
                        false => later.grid.with_cash(&later.values, node, cash),
                    }
                };
                bdf2.known(read(last, years), read(older, years + earlier.unwrap_or(0.0)))
            })
        };
        let guess = Surface { grid, values: last.values.clone() };
        self.older = Some(std::mem::replace(&mut self.surface, guess));
        let years = bdf2.implicit(years);
        self.solve(operator, (time, years, operator.penalty * years), known, without, at)
    }

    /// What exercise is worth at `time` in segment `index`, given the value `without` the contract.
    fn obstacle_at(
        &self,
        (index, time): (usize, f64),
        without: Option<&Surface>,
    ) -> Option<Obstacle> {
        let (plan, grid) = (self.meshing.plan, &self.surface.grid);
        let (right, growth) =
            (plan.timeline.exercise.as_ref()?, plan.timeline.segments[index].growth(time));
        Some(Obstacle::new(
            (right, self.position),
            grid,
            without?,
            growth,
            &plan.costs(index, time),
        ))
    }

    /// Improves the surface into the solution of step `at`, which is `years` long and ends at `time`.
    fn solve(
        &mut self,
        operator: &Operator,
        (time, years, penalty): (f64, f64, f64),
        mut known: Vec<f64>,
        without: Option<&Surface>,
        at: usize,
    ) -> Result<(), SolveError> {
        self.obstacle = self.obstacle_at((operator.index, time), without);
        let (plan, Surface { grid, values }) = (self.meshing.plan, &mut self.surface);
        let costs = plan.costs(operator.index, time);
        if let Some(solvency) = &mut self.solvency {
            solvency.move_to(time, &grid.mesh, &mut known);
        }
        let (diffusion, aversion) = (&operator.diffusion, &plan.aversion);
        let step = Step { grid, diffusion, aversion, costs, known: &known, years };
        self.iteration.penalties = [penalty; 2];
        let jumps = operator.jumps.as_ref().filter(|_| years > 0.0);
        let mut solver = Solver { iteration: &mut self.iteration, values, at };
        let parts = (&step, jumps, self.obstacle.as_ref());
        let iterations = match (&self.solvency, aversion) {
            (Some(solvency), _) => solver.run(&Solvent(&step, solvency)),
            (_, Aversion::Curve(_)) => solver.with_jumps(&NetWealth(&step), parts),
            _ => solver.with_jumps(&step, parts),
        }?;
        self.iterations += iterations;
        self.updates += iterations * known.len() as u64;
        Ok(())
    }
}

/// Wraps a scheme in the parts that a step has, so that no node asks about one that it has not.
struct Solver<'a> {
    iteration: &'a mut PolicyIteration,
    values: &'a mut [f64],
    at: usize,
}

impl Solver<'_> {
    fn with_jumps<const H: usize, const T: usize>(
        &mut self,
        scheme: &impl Discretisation<H, T>,
        (step, jumps, obstacle): (&Step, Option<&Jumps>, Option<&Obstacle>),
    ) -> Result<u64, SolveError> {
        match jumps {
            Some(jumps) => self.with_exercise(&Jumping { scheme, step, jumps }, obstacle),
            None => self.with_exercise(scheme, obstacle),
        }
    }

    fn with_exercise<const H: usize, const T: usize>(
        &mut self,
        step: &impl Discretisation<H, T>,
        obstacle: Option<&Obstacle>,
    ) -> Result<u64, SolveError> {
        match obstacle {
            Some(obstacle) => self.run(&Exercisable { step, obstacle }),
            None => self.run(step),
        }
    }

    fn run<const H: usize, const T: usize>(
        &mut self,
        scheme: &impl Discretisation<H, T>,
    ) -> Result<u64, SolveError> {
        self.iteration.solve(scheme, self.values, self.at)
    }
}
