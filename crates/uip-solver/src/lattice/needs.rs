//! Where the next mesh needs share nodes, judged from where the last one found band edges.

use super::frame::{Frame, Motion};
use super::induction::Nodes;
use super::shares::Need;
use super::slice::Column;
use crate::Band;
use crate::book::Book;
use crate::cover::least_shares;
use crate::economy::{CUT, Economy};
use crate::refine::Goal;

/// At fineness 1, holding one share step too many for good costs half this share of the price.
const NOMINAL_ERROR: f64 = 1e-4;
/// Steps sampled along the time axis.
const SAMPLED_STEPS: usize = 8;

/// A band edge, with what decides how finely it must be resolved.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Edge {
    at: f64,
    /// How far the edge moves with one deviation of the price over the option's life.
    movement: f64,
    /// How much coarser than at today's price the step may be, for the same harm.
    leeway: f64,
}

fn leeway(economy: &Economy, offset: f64, elapsed: f64) -> f64 {
    // A misplaced holding costs probability × price² × step², so the best step goes as the
    // inverse cube root of the first two.
    let variance = economy.deviation().powi(2) * elapsed;
    let rarity = if variance > 0.0 { 0.5 * offset * offset / variance } else { 0.0 };
    ((rarity - 2.0 * offset).min(30.0) / 3.0).exp()
}

/// The [`Edge::movement`] of today's frictionless holding.
fn movement(economy: &Economy, book: &Book) -> f64 {
    (economy.target(book, economy.forward, economy.expiry).1 * economy.forward).abs()
        * economy.deviation()
}

/// The frictionless holdings, which stand in for edges before any mesh is solved.
pub(crate) fn frictionless_edges(economy: &Economy, frame: &Frame, premium: f64) -> Vec<Edge> {
    let mut edges = Vec::new();
    for elapsed in [0.0_f64, 0.3, 0.8] {
        for shock in if elapsed == 0.0 { &[0.0][..] } else { &[-2.5, -1.0, 0.0, 1.0, 2.5] } {
            let offset = shock * economy.deviation() * elapsed.sqrt();
            let forward =
                economy.forward * (offset + frame.drift * frame.steps as f64 * elapsed).exp();
            for book in &economy.books {
                let (target, slope) =
                    economy.target(book, forward, economy.expiry * (1.0 - elapsed));
                let movement = (slope * forward).abs() * economy.deviation();
                let at = target.clamp(economy.bounds.0, economy.bounds.1);
                edges.push(Edge { at, movement, leeway: leeway(economy, offset, elapsed) });
                if elapsed == 0.0 && economy.aversion > 0.0 {
                    // Costs leave `premium` unearned, so the first trade stops short by this much.
                    let short = premium / (economy.aversion * economy.vol.powi(2) * forward);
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
    edges: Vec<Edge>,
    /// The most that any band sells down to, and that any buys up to.
    traded_to: Option<(f64, f64)>,
    /// Over the likely nodes: the sum of squared exposures that are left unhedged, as shares of
    /// wealth, and their count.
    exposures: (f64, f64),
}

impl Survey {
    /// Records a sample of `columns`, if `step` is one that is sampled.
    pub(crate) fn sample(
        &mut self,
        economy: &Economy,
        index: usize,
        nodes: &Nodes,
        (frame, step): (&Frame, usize),
        columns: &[Column],
    ) {
        let (book, depth, walls) = (&economy.books[index], nodes.depth(), nodes.shares.ends());
        let is_sampled = match frame.start {
            0 => {
                step.is_multiple_of(frame.steps.div_ceil(SAMPLED_STEPS)) || step + 1 == frame.steps
            }
            start => step == start,
        };
        if !is_sampled {
            return;
        }
        let (elapsed, prices, first_node) =
            (step as f64 / frame.steps as f64, columns.len() / depth, *frame.nodes(step).start());
        // A finer frame spans this share of the life's deviation, and matters less in proportion.
        let scale = (1.0 - frame.start as f64 / frame.steps as f64).sqrt();
        let stride =
            (0.6 * scale * economy.deviation() * elapsed.sqrt() / frame.spacing).max(1.0) as usize;
        for i in (0..prices).step_by(stride) {
            let node = first_node + i as isize;
            let leeway = leeway(economy, frame.excursion(step, node), elapsed);
            let (below, above) = (i.saturating_sub(1), (i + 1).min(prices - 1));
            let across =
                (above - below).max(1) as f64 * frame.spacing / (scale * economy.deviation());
            for level in (0..depth).step_by((depth / 4).max(1)) {
                let outer = (2.0 * level as f64 + 1.0 - depth as f64) / depth as f64;
                // With no option the band is narrow and nearly still, so its errors do not average out.
                let leeway = leeway
                    * (1.0 + 3.0 * outer * outer)
                    * if book.thresholds.is_empty() && depth == 1 { 0.5 } else { 1.0 };
                for edge in [|c: &Column| c.band.lower, |c: &Column| c.band.upper] {
                    let edge = |i: usize| edge(&columns[i * depth + level]);
                    let movement = match prices {
                        1 => movement(economy, book)
                            .max((edge(i).abs() - economy.hedge_range()) * economy.deviation()),
                        _ => (edge(above) - edge(below)).abs() / across,
                    };
                    // An edge on the mesh's own end is an open side, with nothing to resolve, unless
                    // trades run into that end: then the next mesh must reach it, and beyond.
                    let band = columns[i * depth + level].band;
                    let (low, high) = self.traded_to.unwrap_or((economy.shares, economy.shares));
                    self.traded_to = Some((low.min(band.upper), high.max(band.lower)));
                    if economy.aversion > 0.0 && (band.upper <= walls.0 || band.lower >= walls.1) {
                        self.edges.push(Edge {
                            at: edge(i),
                            movement: 20.0 * edge(i).abs(),
                            leeway,
                        });
                    } else if leeway < 100.0 && edge(i) > walls.0 && edge(i) < walls.1 {
                        // The first trade's error is not averaged with any other.
                        let movement = if step == 0 { 0.5 * movement } else { movement };
                        self.edges.push(Edge { at: edge(i), movement, leeway: leeway / scale });
                    }
                }
            }
            if let (Some(levels), true) = (&nodes.levels, leeway < 1.5 && elapsed < 0.65) {
                let multiple = levels.multiple(index, depth / 2);
                let (forward, mut wealth) = (
                    frame.log_price(step, node).exp(),
                    multiple * levels.reference(frame, step, node),
                );
                let hedge = economy.target(book, forward, frame.remaining(step)).0
                    - economy.merton(forward);
                let target = hedge + wealth * levels.leverage(frame) / (frame.deviation * forward);
                let band = columns[i * depth + depth / 2].band;
                let mut missed = band.trade(target).abs();
                if frame.motion == Motion::Coin {
                    // The cover moves the band but not marginal utility, and poor paths count for little.
                    missed = missed.min((target - target.clamp(walls.0, walls.1)).abs());
                    wealth = wealth.max(0.3 * levels.wealth.net);
                }
                let loose = missed
                    + ((band.upper - band.lower) / 3.5)
                        .min(economy.hedge_range() + (target - hedge).abs());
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
    pub(crate) fn level_spread(&self, economy: &Economy) -> f64 {
        economy.deviation() * (self.exposures.0 / self.exposures.1.max(1.0)).sqrt()
    }
}

/// The needs of `edges` on a mesh of this `fineness`, which divides every step.
pub(crate) fn needs(economy: &Economy, edges: &[Edge], fineness: f64) -> Vec<Need> {
    let risk = economy.aversion * (economy.forward * economy.deviation()).powi(2);
    let affordable = (NOMINAL_ERROR * economy.price_scale / risk).sqrt();
    let range = economy.hedge_range();
    let step = |at: f64| {
        if range > 0.0 { affordable.min(0.15 * (range + 0.2 * at.abs())) } else { affordable }
    };
    // An edge that moves sweeps over many nodes, and their errors average out.
    (edges.iter())
        .map(|edge| Need {
            at: edge.at,
            step: (step(edge.at) * edge.leeway + 0.05 * edge.movement) / fineness,
        })
        .collect()
}

/// Nodes at the holdings that solvency on dates allows at most, if anyone wants so many. The value
/// falls so steeply beyond them that an edge sticks to the last node before, on mesh after mesh.
pub(crate) fn caps(economy: &Economy, fineness: f64) -> impl Iterator<Item = Need> {
    let wanted = 1.5 * (economy.merton(economy.forward).abs() + economy.hedge_range());
    [(economy.investable.0, economy.bounds.0), (economy.investable.1, economy.bounds.1)]
        .into_iter()
        .filter(move |&(cap, bound)| cap != bound && cap.abs() < wanted)
        .map(move |(at, _)| Need { at, step: 0.02 * at.abs() / fineness })
}

/// The same under exponential utility. With a little less than the holding that covers a book's
/// rise, the loss on a shock at the cut outweighs its odds.
pub(crate) fn walls(economy: &Economy, frame: &Frame, fineness: f64) -> Vec<Need> {
    let shift = CUT * frame.deviation;
    let gain = economy.gain(shift, frame.years);
    let short = 0.5 * CUT * CUT / (economy.aversion * economy.forward * gain);
    if short > 0.3 * economy.hedge_range() {
        return vec![];
    }
    let finest = 0.1 * NOMINAL_ERROR * economy.price_scale / economy.forward;
    let step = (0.05 * short).max(finest) / fineness;
    let covers = economy.books.iter().map(|book| least_shares(economy, book));
    covers.map(|shares| Need { at: shares * shift.exp_m1() / gain - short, step }).collect()
}

/// What it takes at fineness 1 to place today's `band` of side `side`. An edge that hardly moves
/// sticks to the nearest node, which costs the price nothing but shows in the quote.
pub(crate) fn today(
    economy: &Economy,
    side: usize,
    band: Option<Band>,
    goal: Goal,
) -> impl Iterator<Item = Need> {
    let movement = movement(economy, &economy.books[side + 1]);
    let step = (0.4 * goal.allowed_in_band(band)).max(0.04 * movement);
    band.into_iter().flat_map(|band| [band.lower, band.upper]).map(move |at| Need { at, step })
}

/// What a mesh of this `fineness` may add to a price, in expiry money. It depends on where edges
/// happen to fall between nodes, so successive meshes can share it by luck.
pub(crate) fn likely_error(economy: &Economy, fineness: f64) -> f64 {
    if economy.aversion == 0.0 {
        0.0
    } else {
        NOMINAL_ERROR / 5.0 * economy.price_scale / fineness.powi(2)
    }
}
