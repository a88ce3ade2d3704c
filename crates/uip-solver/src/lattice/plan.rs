//! The lattice's sequence of meshes, each sized from what the one before it found.

use super::grid::{ShareAxis, SpacingConstraint, TimePriceGrid, Transition, refinement};
use super::mesh::Mesh;
use super::preference::{AxisSpan, WealthAxis};
use super::spacing;
use super::spacing::Edge;
use crate::problem::{CUT, Cover, ForwardModel, Wealth};

const MOST_SHARE_NODES: usize = 50_000;
const FEWEST_STEPS: usize = 16;
const MOST_FIRST_STEPS: f64 = 128.0;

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
        // One binomial step bends the odds by at most a deviation, and should move the price, the hedge's
        // risk and wealth by little.
        let invested = wealth.map_or(0.0, |wealth| {
            (model.excess_return - excess_return).abs() / (model.vol.powi(2) * wealth.relative())
        });
        let swing = 2.0 * model.deviation() * invested.max(1.0);
        let least = model.drift_spread().min(8.0).max(swing).powi(2).max(0.3 * model.bend());
        // Where bounds may leave the tails exposed, the third mesh must be able to reach them.
        let fewest = FEWEST_STEPS << u32::from(model.is_bounded());
        Self {
            model,
            tolerance,
            wealth: wealth.map(|wealth| {
                (wealth, AxisSpan::guess(model, wealth, excess_return, tolerance, dates.is_none()))
            }),
            dates,
            excess_return,
            first_steps: (least.min(MOST_FIRST_STEPS) as usize).next_power_of_two().max(fewest),
            breadth: 0.0,
            stage: -1,
            edges: Vec::new(),
            today: Vec::new(),
        }
    }

    /// The same plan with the other kind of levels, where either will do.
    pub(super) fn with_other_axis(&self) -> Option<Self> {
        let (wealth, reach) = self.wealth.filter(|(_, reach)| reach.is_choice)?;
        let reach = AxisSpan { is_marginal: !reach.is_marginal, ..reach };
        Some(Self { wealth: Some((wealth, reach)), ..self.clone() })
    }

    /// The next grid under continuous trading, and how fine its share axis is.
    fn binomial(&self) -> (TimePriceGrid, f64) {
        let steps = if self.stage < 0 {
            (self.first_steps / 4).max(8)
        } else {
            self.first_steps << self.stage
        };
        // Share steps keep pace with the band's moves, so that extrapolation removes their error too.
        let fineness = (steps as f64 / 200.0).sqrt();
        (
            TimePriceGrid::new(
                self.model,
                Transition::Binomial,
                steps,
                self.excess_return,
                3.6 + 0.2 * f64::from(self.stage),
            ),
            fineness,
        )
    }

    /// The same for trading on `dates`.
    fn gaussian(&self, dates: usize) -> (TimePriceGrid, f64) {
        let (model, stage, root) = (self.model, self.stage, (dates as f64).sqrt());
        // Errors of single dates average out over many, so few dates need finer nodes.
        let density = 0.9
            * (4.0 / root).max(1.0)
            * (model.deviation() / root).max(1.0)
            * 1.25_f64.powi(stage.max(0));
        // Finding the band takes only a few of many dates.
        let (dates, reach) =
            (if stage < 0 { dates.min(16) } else { dates }, 4.5 + 0.2 * f64::from(stage));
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
            if at_stake < 0.4 { grid.cut_to(model, reach + 1.0) } else { grid },
            // What is left after a few meshes is nearly all from the price nodes.
            0.4 * 1.25_f64.powi(stage) * 1.2_f64.powi(stage.min(3)),
        )
    }

    /// The next mesh and its fineness, unless its levels overflow.
    pub(super) fn mesh(&mut self) -> Option<(Mesh, f64)> {
        let (grid, fineness) =
            self.dates.map_or_else(|| self.binomial(), |dates| self.gaussian(dates));
        let (model, grid) = (self.model, grid.broadened(self.breadth));
        // Thin wealth makes a price depend on the paths that the investor's fortune is made on.
        let leverage = match self.wealth {
            Some((wealth, reach)) if reach.is_marginal => {
                grid.tilt * (grid.steps as f64).sqrt() / wealth.relative()
            }
            _ => 0.0,
        };
        let grid = grid.fanned(leverage.clamp(-5.0, 5.0));
        if self.stage < 0 {
            self.edges = spacing::frictionless_edges(model, &grid, self.excess_return);
        }
        let (mut wealth_axis, mut covers) = (None, Vec::new());
        if let Some((wealth, reach)) = self.wealth {
            wealth_axis = Some(WealthAxis::new(wealth, reach, self.stage)?);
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
        let growth = (0.08 / fineness.min(fineness.sqrt())).min(0.5);
        let shares = ShareAxis::new(model, &covers, constraints, growth, MOST_SHARE_NODES);
        let refinements = match self.dates {
            None => refinement::refinements(model, &grid, 2.0 * self.tolerance * model.price_scale),
            Some(_) => vec![],
        };
        Some((Mesh { grid, refinements, shares, wealth_axis }, fineness))
    }
}
