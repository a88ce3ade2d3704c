//! The lattice for exponential and linear utility, whose prices do not depend on cash.
//!
//! Each step holds the shares through one price move and then trades exactly.

mod frame;
mod hold;
mod induction;
mod needs;
mod shares;
mod slice;
mod thin;

use rayon::prelude::*;

use self::frame::{Frame, Motion};
use self::induction::{Induction, Root};
use self::needs::Edge;
use self::shares::ShareMesh;
use crate::book::Book;
use crate::convergence::Convergence;
use crate::economy::Economy;
use crate::refine::{Estimates, Goal, Ladder, Rung, SIDES, Sample, refine, tail_risk};
use crate::simd::dispatch;
use crate::{Band, Level, Settings, SolveError};

/// Node updates allowed on one mesh: a few seconds of work.
const WORK_LIMIT: f64 = 1e9;
/// Setting up a column costs about as much as this many updates.
const COLUMN_WORK: f64 = 40.0;
const MOST_SHARE_NODES: usize = 50_000;
const FEWEST_STEPS: usize = 16;
const MOST_FIRST_STEPS: f64 = 512.0;

/// Quotes both sides under the constant risk aversion of `economy`.
pub(crate) fn solve(
    economy: &Economy,
    settings: &Settings,
    goal: Goal,
) -> Result<Estimates, SolveError> {
    let dates = economy.costs.rebalances().map(|dates| dates as usize);
    let solve =
        |dates, shares| refine(&mut Lattice::new(economy, settings, goal, dates, shares), goal);
    let Some(timing) = economy.timing_error() else { return solve(dates, economy.shares) };

    // The drifts at the band's two edges are too far apart for one frame, so each gets its own.
    let (buying, selling) = (solve(Some(1), f64::NEG_INFINITY)?, solve(Some(1), f64::INFINITY)?);
    let once = timing < 0.3 * settings.tolerance() * economy.price_scale;
    let mut estimates = solve(if once { Some(1) } else { dates }, economy.shares)?;
    for (i, side) in estimates.sides.iter_mut().enumerate() {
        let (buying, selling) = (buying.sides[i].band, selling.sides[i].band);
        side.band = buying.zip(selling).map(|(a, b)| Band { lower: a.lower, upper: b.upper });
        side.band_error = 0.0;
        if let (Ok((_, error)), true) = (&mut side.price, once) {
            *error += timing * economy.per_share;
        }
    }
    Ok(estimates)
}

/// The three books on one mesh, and the band edges they found.
type Solved = (Vec<Root>, Vec<Edge>);

struct Lattice<'a> {
    economy: &'a Economy,
    settings: &'a Settings,
    goal: Goal,
    dates: Option<usize>,
    /// The excess return that the frames drift at.
    premium: f64,
    first_steps: usize,
    /// Meshes solved so far, and the work the last one took.
    rung: usize,
    work: f64,
    edges: Vec<Edge>,
    /// How much each side's price moved when the tails were last cut shorter.
    cut_error: [f64; 2],
}

impl<'a> Lattice<'a> {
    fn new(
        economy: &'a Economy,
        settings: &'a Settings,
        goal: Goal,
        dates: Option<usize>,
        shares: f64,
    ) -> Self {
        // One toss bends the odds by at most a deviation, and should move the price and the
        // hedge's risk by little.
        let deviation = economy.deviation();
        let least = economy
            .drift_spread()
            .min(8.0)
            .powi(2)
            .max(4.0 * deviation * deviation)
            .max(0.3 * economy.bend());
        let first_steps =
            (least.min(MOST_FIRST_STEPS) as usize).next_power_of_two().max(FEWEST_STEPS);
        Self {
            economy,
            settings,
            goal,
            dates,
            premium: economy.pricing_premium(shares),
            first_steps,
            rung: 0,
            work: 0.0,
            edges: Vec::new(),
            cut_error: [0.0; 2],
        }
    }

    /// The frame of a rung, and how fine its share mesh is. Rung −1 only looks for the band.
    fn frame(&self, rung: i32) -> (Frame, f64) {
        let economy = self.economy;
        let reach = 4.5 + 0.2 * f64::from(rung);
        match self.dates {
            None => {
                let steps =
                    if rung < 0 { (self.first_steps / 4).max(8) } else { self.first_steps << rung };
                (
                    Frame::new(economy, Motion::Coin, steps, self.premium, reach),
                    (steps as f64 / 100.0).sqrt(),
                )
            }
            Some(dates) => {
                // Errors of single dates average out over many, so few dates need finer nodes.
                let base = (4.0 / (dates as f64).sqrt()).max(1.0)
                    * (economy.deviation() / (dates as f64).sqrt()).max(1.0);
                let density = 0.9 * base * 1.25_f64.powi(rung.max(0));
                let frame =
                    Frame::new(economy, Motion::Normal(density), dates, self.premium, reach);
                (frame, 0.4 * 1.5_f64.powi(rung))
            }
        }
    }

    fn mesh(&self, fineness: f64) -> ShareMesh {
        let needs = needs::needs(self.economy, &self.edges, fineness);
        ShareMesh::new(self.economy, needs, (0.08 / fineness).min(0.5), MOST_SHARE_NODES)
    }

    /// Solves the three books, unless that is beyond the work limit.
    fn solve_books(&self, frame: &Frame, mesh: &ShareMesh) -> Result<Option<Solved>, SolveError> {
        let economy = self.economy;
        // The first three meshes are needed for any answer at all.
        let budget = if self.rung < 3 { 4.0 * WORK_LIMIT } else { WORK_LIMIT };
        let solve = |book: &Book| {
            let mut edges = Vec::with_capacity(512);
            if book.thresholds.is_empty() && economy.premium == 0.0 && economy.shares == 0.0 {
                // With nothing to hedge and nothing to earn, the best is to stay out.
                return Ok(Some((
                    Root { value: 0.0, band: Band { lower: 0.0, upper: 0.0 }, updates: 0 },
                    edges,
                )));
            }
            let watch = |step: usize, first_node: isize, columns: &[slice::Column]| {
                needs::sample_edges(
                    economy,
                    frame,
                    (step, first_node),
                    columns,
                    mesh.ends(),
                    &mut edges,
                );
                self.settings.report(self.rung + 1, 1.0 - step as f64 / frame.steps as f64)
            };
            let root = dispatch(
                self.settings.vectors(),
                Induction { economy, book, frame, mesh, budget, watch },
            )?;
            Ok(root.map(|root| (root, edges)))
        };
        let solved: Vec<_> =
            economy.books.par_iter().map(solve).collect::<Result<_, SolveError>>()?;
        let solved: Option<(Vec<Root>, Vec<Vec<Edge>>)> = solved.into_iter().collect();
        Ok(solved.map(|(roots, edges)| (roots, edges.concat())))
    }

    fn prices(&self, roots: &[Root]) -> [f64; 2] {
        [0, 1].map(|i| {
            SIDES[i].sign() * (roots[i + 1].value - roots[0].value) * self.economy.per_share
        })
    }

    /// Whether an exposure can be left open, so that the far tails may matter.
    fn has_tail_risk(&self) -> bool {
        self.economy.aversion > 0.0 && (self.dates.is_some() || self.economy.is_bounded())
    }
}

impl Ladder for Lattice<'_> {
    fn convergence(&self) -> Convergence {
        if self.dates.is_none() { Convergence::FirstOrder } else { Convergence::Uneven }
    }

    fn climb(&mut self) -> Result<Option<Rung>, SolveError> {
        let economy = self.economy;
        if self.rung == 0 {
            let (frame, fineness) = self.frame(-1);
            self.edges = needs::frictionless_edges(economy, &frame, self.premium);
            let Some((_, edges)) = self.solve_books(&frame, &self.mesh(fineness))? else {
                return Ok(None);
            };
            self.edges = edges;
        }
        if (self.rung >= 3 && 3.5 * self.work > WORK_LIMIT) || self.rung > 24 {
            return Ok(None);
        }
        let (frame, fineness) = self.frame(self.rung as i32);
        let mesh = self.mesh(fineness);
        let Some((roots, edges)) = self.solve_books(&frame, &mesh)? else { return Ok(None) };
        let prices = self.prices(&roots);
        // A coin's tails thicken with its steps, so only trading dates are checked just once.
        if self.has_tail_risk()
            && if self.dates.is_some() { self.rung == 0 } else { self.rung >= 2 }
        {
            let Some((trimmed, _)) = self.solve_books(&frame.trimmed(), &mesh)? else {
                return Ok(None);
            };
            let trimmed = self.prices(&trimmed);
            self.cut_error = [0, 1].map(|i| (trimmed[i] - prices[i]).abs());
        }
        let cut_error = self.cut_error;
        let size = roots.iter().map(|root| root.value.abs()).fold(economy.price_scale, f64::max);
        let rounding = 4.0 * f64::EPSILON * size * (frame.steps as f64).sqrt();
        let sides = [0, 1].map(|i| {
            let unbounded = cut_error[i] > self.goal.allowed(prices[i]);
            Sample {
                price: if unbounded { Err(tail_risk(i)) } else { Ok(prices[i]) },
                hidden: (rounding + needs::likely_error(economy, fineness)) * economy.per_share
                    + 0.1 * cut_error[i],
                band: Some(economy.opened(roots[i + 1].band, mesh.ends())),
                warning: None,
            }
        });
        let updates = roots.iter().map(|root| root.updates).sum();
        let level = Level {
            time_steps: frame.steps,
            price_nodes: frame.width(),
            share_nodes: mesh.nodes.len(),
            wealth_nodes: 1,
            updates,
            iterations: 0,
            bid: Some(prices[0]),
            ask: Some(prices[1]),
        };
        self.work = updates as f64 + 2.0 * COLUMN_WORK * (frame.steps * frame.width()) as f64;
        self.edges = edges;
        self.rung += 1;
        Ok(Some(Rung { level, sides }))
    }
}
