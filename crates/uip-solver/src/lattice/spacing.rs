//! Where the next mesh needs share nodes, judged from where the last one found band edges.
//!
//! See "The share axis" in `docs/numerics.md`.

use uip_model::Side;

use super::grid::{SpacingConstraint, TimePriceGrid, Transition};
use super::mesh::Mesh;
use super::trade::Column;
use crate::Band;
use crate::accuracy::Goal;
use crate::problem::{CUT, ForwardModel, Payoff, Position, least_shares};
use crate::tuning::{self, shares as tuned};

/// A band edge, with what decides how finely it must be resolved.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    at: f64,
    /// How far the edge moves with one deviation of the price over the option's life.
    movement: f64,
    /// How much coarser than at today's price the step may be, for the same harm.
    leeway: f64,
}

fn leeway(model: &ForwardModel, offset: f64, elapsed: f64) -> f64 {
    // A misplaced holding costs probability × price² × step², so the best step goes as the
    // inverse cube root of the first two.
    let variance = model.deviation().powi(2) * elapsed;
    let rarity = if variance > 0.0 { 0.5 * offset * offset / variance } else { 0.0 };
    ((rarity - 2.0 * offset).min(30.0) / 3.0).exp()
}

/// One of several spots that a mesh is to price.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Start {
    /// Its log price above the grid's centre.
    offset: f64,
    /// The step that its own tolerance affords, over that at the centre.
    leeway: f64,
}

impl Start {
    /// Enough of `models`, whose spots rise, to stand for them all on a grid that is centred on `middle`.
    pub(crate) fn among<'a>(
        middle: &ForwardModel,
        models: impl Iterator<Item = &'a ForwardModel>,
    ) -> Vec<Self> {
        let mut starts = Vec::from_iter(models.map(|model| {
            let ratio = model.forward / middle.forward;
            let leeway = (model.price_scale / middle.price_scale).sqrt() / ratio;
            Self { offset: ratio.ln(), leeway }
        }));
        starts.dedup_by(|next, kept| {
            let is_near = next.offset - kept.offset < tuned::SAMPLE_STRIDE * middle.deviation();
            kept.leeway = if is_near { kept.leeway.min(next.leeway) } else { kept.leeway };
            is_near
        });
        starts
    }
}

/// The [`Edge::movement`] of today's frictionless holding.
fn movement(model: &ForwardModel, payoff: &Payoff) -> f64 {
    (model.target(payoff, model.forward, model.expiry).1 * model.forward).abs() * model.deviation()
}

/// The frictionless holdings, which stand in for edges before any mesh is solved.
pub(crate) fn frictionless_edges(
    model: &ForwardModel,
    grid: &TimePriceGrid,
    excess_return: f64,
) -> Vec<Edge> {
    let mut edges = Vec::new();
    for elapsed in [0.0_f64, 0.3, 0.8] {
        for shock in if elapsed == 0.0 { &[0.0][..] } else { &[-2.5, -1.0, 0.0, 1.0, 2.5] } {
            let offset = shock * model.deviation() * elapsed.sqrt();
            let forward = model.forward * (offset + grid.drift * grid.steps as f64 * elapsed).exp();
            for payoff in model.payoffs.iter() {
                let (target, slope) = model.target(payoff, forward, model.expiry * (1.0 - elapsed));
                let movement = (slope * forward).abs() * model.deviation();
                let at = target.clamp(model.bounds.0, model.bounds.1);
                edges.push(Edge { at, movement, leeway: leeway(model, offset, elapsed) });
                if elapsed == 0.0 && model.aversion > 0.0 {
                    // Costs leave `excess_return` unearned, so the first trade stops short by this
                    // much.
                    let short = excess_return / (model.aversion * model.vol.powi(2) * forward);
                    edges.push(Edge { at: target - short, movement, leeway: 1.0 });
                }
            }
        }
    }
    edges
}

/// What one solve shows about where the next mesh should be.
#[derive(Debug, Clone, Default)]
pub(crate) struct Survey {
    starts: Vec<Start>,
    edges: Vec<Edge>,
    /// The most that any band sells down to, and that any buys up to.
    traded_to: Option<(f64, f64)>,
    /// Over the likely nodes: the sum of squared exposures that are left unhedged, as shares of
    /// wealth, and their count.
    exposures: (f64, f64),
}

impl Survey {
    /// For a mesh that prices these `starts`, or with none, whatever its grid starts from.
    pub(crate) fn new(starts: &[Start]) -> Self {
        Self { starts: starts.to_vec(), ..Self::default() }
    }

    /// The [`Edge::leeway`] at a node: the least that any start gives it.
    fn leeway(&self, model: &ForwardModel, grid: &TimePriceGrid, step: usize, node: isize) -> f64 {
        let elapsed = step as f64 / grid.steps as f64;
        // A start stands for others as far off as the price has moved by this share of the life.
        let blurred = elapsed.max(tuned::SAMPLE_STRIDE.powi(2));
        let from = |start: &Start| {
            start.leeway * leeway(model, grid.offset(step, node) - start.offset, blurred)
        };
        let least = self.starts.iter().map(from).reduce(f64::min);
        least.unwrap_or_else(|| leeway(model, grid.excursion(step, node), elapsed))
    }

    /// Records a sample of `columns`, if `step` is one that is sampled.
    pub(crate) fn sample(
        &mut self,
        model: &ForwardModel,
        position: Position,
        mesh: &Mesh,
        (grid, step): (&TimePriceGrid, usize),
        columns: &[Column],
    ) {
        let (payoff, depth, walls) = (&model.payoffs[position], mesh.depth(), mesh.shares.ends());
        let is_sampled = match grid.start {
            0 => {
                step.is_multiple_of(grid.steps.div_ceil(tuned::SAMPLED_STEPS))
                    || step + 1 == grid.steps
            }
            start => step == start,
        };
        if !is_sampled {
            return;
        }
        let (elapsed, prices, first_node) =
            (step as f64 / grid.steps as f64, columns.len() / depth, *grid.nodes(step).start());
        // A finer grid spans this share of the life's deviation, and matters less in proportion.
        let scale = (1.0 - grid.start as f64 / grid.steps as f64).sqrt();
        let stride = (tuned::SAMPLE_STRIDE * scale * model.deviation() * elapsed.sqrt()
            / grid.spacing)
            .max(1.0) as usize;
        for i in (0..prices).step_by(stride) {
            let node = first_node + i as isize;
            let leeway = self.leeway(model, grid, step, node);
            let (below, above) = (i.saturating_sub(1), (i + 1).min(prices - 1));
            let across = (above - below).max(1) as f64 * grid.spacing / (scale * model.deviation());
            for level in (0..depth).step_by((depth / 4).max(1)) {
                let outer = (2.0 * level as f64 + 1.0 - depth as f64) / depth as f64;
                // With no option the band is narrow and nearly still, so its errors do not average
                // out.
                let leeway = leeway
                    * (1.0 + tuned::OUTER_LEVEL_LEEWAY * outer * outer)
                    * if payoff.thresholds.is_empty() && depth == 1 {
                        tuned::STILL_BAND_LEEWAY
                    } else {
                        1.0
                    };
                for edge in [|c: &Column| c.band.lower, |c: &Column| c.band.upper] {
                    let edge = |i: usize| edge(&columns[i * depth + level]);
                    let movement = match prices {
                        1 => movement(model, payoff)
                            .max((edge(i).abs() - model.hedge_range()) * model.deviation()),
                        _ => (edge(above) - edge(below)).abs() / across,
                    };
                    // An edge on the mesh's own end is an open side, with nothing to resolve, unless
                    // trades run into that end: then the next mesh must reach it, and beyond.
                    let band = columns[i * depth + level].band;
                    let (low, high) = self.traded_to.unwrap_or((model.shares, model.shares));
                    self.traded_to = Some((low.min(band.upper), high.max(band.lower)));
                    if model.aversion > 0.0 && (band.upper <= walls.0 || band.lower >= walls.1) {
                        self.edges.push(Edge {
                            at: edge(i),
                            movement: tuned::OVERRUN_MOVEMENT * edge(i).abs(),
                            leeway,
                        });
                    } else if leeway < tuned::MOST_LEEWAY && edge(i) > walls.0 && edge(i) < walls.1
                    {
                        // The first trade's error is not averaged with any other.
                        let movement = if step == 0 {
                            tuned::FIRST_TRADE_MOVEMENT * movement
                        } else {
                            movement
                        };
                        self.edges.push(Edge { at: edge(i), movement, leeway: leeway / scale });
                    }
                }
            }
            if let (Some(wealth_axis), true) = (
                &mesh.wealth_axis,
                leeway < tuning::wealth::SURVEYED_LEEWAY && elapsed < tuning::wealth::SURVEYED_LIFE,
            ) {
                let multiple = wealth_axis.multiple(position, depth / 2);
                let (forward, mut wealth) = (
                    grid.log_price(step, node).exp(),
                    multiple * wealth_axis.reference(grid, step, node),
                );
                let hedge =
                    model.target(payoff, forward, grid.remaining(step)).0 - model.merton(forward);
                let target =
                    hedge + wealth * wealth_axis.leverage(grid) / (grid.deviation * forward);
                let band = columns[i * depth + depth / 2].band;
                let mut missed = band.trade(target).abs();
                if grid.transition == Transition::Binomial {
                    // The cover moves the band but not marginal utility, and poor paths count for
                    // little.
                    missed = missed.min((target - target.clamp(walls.0, walls.1)).abs());
                    wealth = wealth.max(tuning::wealth::POOREST_SURVEYED * wealth_axis.wealth.net);
                }
                let loose = missed
                    + ((band.upper - band.lower) / tuning::wealth::WIDTH_PER_DEVIATION)
                        .min(model.hedge_range() + (target - hedge).abs());
                self.exposures =
                    (self.exposures.0 + (loose * forward / wealth).powi(2), self.exposures.1 + 1.0);
            }
        }
    }

    /// The edges that were seen. Unless `all` are wanted for their own sake, one that no path from
    /// today's holding reaches matters less the further off it is.
    pub(crate) fn edges(self, all: bool) -> impl Iterator<Item = Edge> {
        let (low, high) = self.traded_to.filter(|_| !all).unwrap_or((f64::MIN, f64::MAX));
        self.edges.into_iter().map(move |edge| Edge {
            movement: edge.movement + (edge.at - edge.at.clamp(low, high)).abs(),
            ..edge
        })
    }

    /// The standard deviation of the log level of utility at expiry.
    pub(crate) fn level_spread(&self, model: &ForwardModel) -> f64 {
        model.deviation() * (self.exposures.0 / self.exposures.1.max(1.0)).sqrt()
    }
}

/// The spacing constraints of `edges` on a mesh of this `fineness`, which divides every step.
pub(crate) fn constraints(
    model: &ForwardModel,
    edges: &[Edge],
    fineness: f64,
) -> Vec<SpacingConstraint> {
    let risk = model.aversion * (model.forward * model.deviation()).powi(2);
    let affordable = (tuned::NOMINAL_ERROR * model.price_scale / risk).sqrt();
    let range = model.hedge_range();
    let step = |at: f64| {
        if range > 0.0 {
            affordable.min(tuned::COARSEST_STEP * (range + tuned::HOLDING_IN_RANGE * at.abs()))
        } else {
            affordable
        }
    };
    // An edge that moves sweeps over many nodes, and their errors average out.
    (edges.iter())
        .map(|edge| SpacingConstraint {
            at: edge.at,
            step: (step(edge.at) * edge.leeway + tuned::STEP_PER_MOVEMENT * edge.movement)
                / fineness,
        })
        .collect()
}

/// Nodes at the holdings that solvency on dates allows at most, if anyone wants so many. The value
/// falls so steeply beyond them that an edge sticks to the last node before, on mesh after mesh.
pub(crate) fn caps(model: &ForwardModel, fineness: f64) -> impl Iterator<Item = SpacingConstraint> {
    let wanted = tuned::CAP_INTEREST * (model.merton(model.forward).abs() + model.hedge_range());
    [(model.investable.0, model.bounds.0), (model.investable.1, model.bounds.1)]
        .into_iter()
        .filter(move |&(cap, bound)| cap != bound && cap.abs() < wanted)
        .map(move |(at, _)| SpacingConstraint { at, step: tuned::CAP_STEP * at.abs() / fineness })
}

/// The same under exponential utility. With a little less than the holding that covers a payoff's
/// rise, the loss on a shock at the cut outweighs its odds.
pub(crate) fn walls(
    model: &ForwardModel,
    grid: &TimePriceGrid,
    fineness: f64,
) -> Vec<SpacingConstraint> {
    let shift = CUT * grid.deviation;
    let gain = model.gain(shift, grid.years);
    let short = 0.5 * CUT * CUT / (model.aversion * model.forward * gain);
    if short > tuned::WALL_INTEREST * model.hedge_range() {
        return vec![];
    }
    let finest = tuned::FINEST_WALL * tuned::NOMINAL_ERROR * model.price_scale / model.forward;
    let step = (tuned::WALL_STEP * short).max(finest) / fineness;
    let covers = model.payoffs.iter().map(|payoff| least_shares(model, payoff));
    covers
        .map(|shares| SpacingConstraint { at: shares * shift.exp_m1() / gain - short, step })
        .collect()
}

/// What it takes at fineness 1 to place today's `band` of `side`. An edge that hardly moves
/// sticks to the nearest node, which costs the price nothing but shows in the quote.
pub(crate) fn today(
    model: &ForwardModel,
    side: Side,
    band: Option<Band>,
    goal: Goal,
) -> impl Iterator<Item = SpacingConstraint> {
    let movement = movement(model, &model.payoffs[Position::after(side)]);
    let step = (tuned::BAND_STEP * goal.allowed_in_band(band))
        .max(tuned::BAND_STEP_PER_MOVEMENT * movement);
    band.into_iter()
        .flat_map(|band| [band.lower, band.upper])
        .map(move |at| SpacingConstraint { at, step })
}

/// What a mesh of this `fineness` may add to a price, in expiry money. It depends on where edges
/// happen to fall between nodes, so successive meshes can share it by luck.
pub(crate) fn likely_error(model: &ForwardModel, fineness: f64) -> f64 {
    if model.aversion == 0.0 {
        0.0
    } else {
        tuned::NOMINAL_ERROR / tuned::AVERAGING * model.price_scale / fineness.powi(2)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::problem::base_model;

    #[test]
    fn a_step_too_many_costs_the_nominal_error_over_the_fineness_squared() {
        let still = [Edge { at: 0.5, movement: 0.0, leeway: 1.0 }];
        for (aversion, fineness) in [(0.1, 1.0), (0.1, 3.0), (5.0, 1.0)] {
            let model = ForwardModel { aversion, ..base_model() };
            let step = constraints(&model, &still, fineness)[0].step;
            let twice_the_cost = aversion * (step * model.forward * 0.3).powi(2);
            let nominal = tuned::NOMINAL_ERROR * model.price_scale / (fineness * fineness);
            assert!((twice_the_cost / nominal - 1.0).abs() < 1e-12);
        }
    }

    #[test]
    fn unlikely_and_cheap_prices_get_longer_steps() {
        let at = |offset| leeway(&base_model(), offset, 1.0);
        assert_eq!(at(0.0), 1.0);
        // The step cubed, times density and price squared, is the same everywhere.
        for offset in [-0.9_f64, 0.18, 0.9] {
            let harm = at(offset).powi(3) * (2.0 * offset - offset * offset / 0.18).exp();
            assert!((harm - 1.0).abs() < 1e-12);
        }
    }
}
