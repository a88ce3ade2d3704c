//! The lattice's sequence of meshes, each sized from what the one before it found.

use super::grid::{ShareAxis, SpacingConstraint, TimePriceGrid, Transition, refinement};
use super::mesh::Mesh;
use super::preference::{AxisSpan, WealthAxis};
use super::spacing;
use super::spacing::{Edge, Start};
use crate::problem::{CUT, Cover, ForwardModel, Wealth};
use crate::tuning::{self, grid as tuned};

#[derive(Clone)]
pub(super) struct Plan<'a> {
    model: &'a ForwardModel,
    tolerance: f64,
    pub(super) wealth: Option<(Wealth, AxisSpan)>,
    pub(super) dates: Option<usize>,
    /// The excess return that the grids drift at.
    pub(super) excess_return: f64,
    pub(super) first_steps: usize,
    /// The log prices either side of today's that the grids start from.
    pub(super) breadth: f64,
    /// The spots among them that are wanted for their prices, if there are several.
    pub(super) starts: Vec<Start>,
    /// The next mesh. Stage −1 only looks for the band.
    pub(super) stage: i32,
    /// Where the last mesh found band edges.
    pub(super) edges: Vec<Edge>,
    /// What today's bands need at fineness 1, for their own sake.
    pub(super) today: Vec<SpacingConstraint>,
}

impl<'a> Plan<'a> {
    /// Meshes that are centred for an investor who starts with `shares`.
    pub(super) fn new(
        model: &'a ForwardModel,
        wealth: Option<Wealth>,
        tolerance: f64,
        dates: Option<usize>,
        shares: f64,
    ) -> Self {
        let excess_return = model.pricing_return(shares);
        Self {
            model,
            tolerance,
            wealth: wealth.map(|wealth| {
                (wealth, AxisSpan::guess(model, wealth, excess_return, tolerance, dates.is_none()))
            }),
            dates,
            excess_return,
            first_steps: Self::first_steps(model, wealth, excess_return),
            breadth: 0.0,
            starts: Vec::new(),
            stage: -1,
            edges: Vec::new(),
            today: Vec::new(),
        }
    }

    /// The binomial steps of the first mesh, if it drifts at `excess_return`.
    pub(super) fn first_steps(
        model: &ForwardModel,
        wealth: Option<Wealth>,
        excess_return: f64,
    ) -> usize {
        // One binomial step bends the odds by at most a deviation, and should move the price, the
        // hedge's risk and wealth by little.
        let invested = wealth.map_or(0.0, |wealth| {
            (model.excess_return - excess_return).abs() / (model.vol.powi(2) * wealth.relative())
        });
        let swing = tuned::STEPS_PER_SWING * model.deviation() * invested.max(1.0);
        let least = model
            .drift_spread()
            .min(tuned::MOST_DRIFT_SPREAD)
            .max(swing)
            .powi(2)
            .max(tuned::STEPS_PER_BEND * model.bend());
        // Where bounds may leave the tails exposed, the third mesh must be able to reach them.
        let fewest = tuned::FEWEST_STEPS << u32::from(model.is_bounded());
        (least.min(tuned::MOST_FIRST_STEPS) as usize).next_power_of_two().max(fewest)
    }

    /// Keeps to levels of utility, which impose the cover at every step and not only at expiry.
    pub(super) fn impose_cover(&mut self) {
        if let Some((_, span)) = &mut self.wealth {
            (span.is_marginal, span.is_choice) = (false, false);
        }
    }

    /// The same plan with the other kind of levels, where either will do.
    pub(super) fn with_other_axis(&self) -> Option<Self> {
        let (wealth, span) = self.wealth.filter(|(_, span)| span.is_choice)?;
        let span = AxisSpan { is_marginal: !span.is_marginal, ..span };
        Some(Self { wealth: Some((wealth, span)), ..self.clone() })
    }

    /// The binomial steps of the next mesh.
    pub(super) fn steps(&self) -> usize {
        if self.stage < 0 {
            (self.first_steps / tuned::PILOT_COARSENESS).max(tuned::FEWEST_PILOT_STEPS)
        } else {
            self.first_steps << self.stage
        }
    }

    /// The next grid under continuous trading, and how fine its share axis is.
    fn binomial(&self) -> (TimePriceGrid, f64) {
        let steps = self.steps();
        // Share steps keep pace with the band's moves, so that extrapolation removes their error
        // too.
        let fineness = (steps as f64 / tuning::shares::NOMINAL_STEPS).sqrt();
        (
            TimePriceGrid::new(
                self.model,
                Transition::Binomial,
                steps,
                self.excess_return,
                tuned::BINOMIAL_REACH + tuned::REACH_GROWTH * f64::from(self.stage),
            ),
            fineness,
        )
    }

    /// The same for trading on `dates`.
    fn gaussian(&self, dates: usize) -> (TimePriceGrid, f64) {
        let (model, stage, root) = (self.model, self.stage, (dates as f64).sqrt());
        // Errors of single dates average out over many, so few dates need finer nodes.
        let density = tuned::DENSITY
            * (tuned::FEW_DATES_ROOT / root).max(1.0)
            * (model.deviation() / root).max(1.0)
            * tuned::DENSITY_GROWTH.powi(stage.max(0));
        // Finding the band takes only a few of many dates.
        let (dates, reach) = (
            if stage < 0 { dates.min(tuned::PILOT_DATES) } else { dates },
            tuned::GAUSSIAN_REACH + tuned::REACH_GROWTH * f64::from(stage),
        );
        // A node on the cut itself keeps solvency the same on every mesh.
        let grid = TimePriceGrid::new(
            model,
            Transition::Gaussian((CUT * density).round() / CUT),
            dates,
            self.excess_return,
            reach,
        );
        let at_stake =
            self.wealth.map_or(0.0, |(wealth, _)| grid.bent(model) * CUT / wealth.relative());
        (
            if at_stake < tuned::MOST_AT_STAKE {
                grid.cut_to(model, reach + tuned::CUT_BEYOND_REACH)
            } else {
                grid
            },
            // What is left after a few meshes is nearly all from the price nodes.
            tuning::shares::DATED_FINENESS
                * tuning::shares::DATED_GROWTH.powi(stage)
                * tuning::shares::EARLY_GROWTH.powi(stage.min(tuning::shares::EARLY_STAGES)),
        )
    }

    /// The next mesh and its fineness, unless its levels overflow.
    pub(super) fn mesh(&mut self) -> Option<(Mesh, f64)> {
        let (grid, fineness) =
            self.dates.map_or_else(|| self.binomial(), |dates| self.gaussian(dates));
        let (model, grid) = (self.model, grid.broadened(self.breadth));
        // Scant wealth makes a price depend on the paths that the investor's fortune is made on.
        let leverage = match self.wealth {
            Some((wealth, span)) if span.is_marginal => {
                grid.tilt * (grid.steps as f64).sqrt() / wealth.relative()
            }
            _ => 0.0,
        };
        let grid = grid.fanned(leverage.clamp(-tuned::MOST_LEVERAGE_FAN, tuned::MOST_LEVERAGE_FAN));
        if self.stage < 0 {
            self.edges = spacing::frictionless_edges(model, &grid, self.excess_return);
        }
        let (mut wealth_axis, mut covers) = (None, Vec::new());
        if let Some((wealth, span)) = self.wealth {
            wealth_axis = Some(WealthAxis::new(wealth, span, self.stage)?);
            for payoff in model.payoffs.iter() {
                covers.extend(
                    Cover::new(model, payoff).holdings(model.expiry).map(|(shares, _)| shares),
                );
            }
        }
        let mut constraints = spacing::constraints(model, &self.edges, fineness);
        constraints.extend(self.today.iter().map(|constraint| SpacingConstraint {
            step: constraint.step / fineness,
            ..*constraint
        }));
        constraints.extend(spacing::caps(model, fineness));
        if self.dates.is_some() && self.wealth.is_none() {
            constraints.extend(spacing::walls(model, &grid, fineness));
        }
        // Far from any edge, nodes matter less and less.
        let growth = (tuning::shares::STEP_GROWTH / fineness.min(fineness.sqrt()))
            .min(tuning::shares::MOST_STEP_GROWTH);
        let shares =
            ShareAxis::new(model, &covers, constraints, growth, tuning::shares::MOST_SHARE_NODES);
        let refinements = match self.dates {
            None => refinement::refinements(
                model,
                &grid,
                tuned::REFINEMENT_HARM * self.tolerance * model.price_scale,
            ),
            Some(_) => vec![],
        };
        Some((Mesh { grid, refinements, shares, wealth_axis }, fineness))
    }
}
