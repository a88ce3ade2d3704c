//! The lattice for exponential and linear utility, whose prices do not depend on cash.
//!
//! Each step holds the shares through one price move and then trades exactly.

mod frame;
mod hold;
mod induction;
mod needs;
mod shares;
mod slice;

use rayon::prelude::*;

use self::frame::{Frame, Motion};
use self::induction::{Induction, Root};
use self::needs::{Edge, tune};
use self::shares::ShareMesh;
use crate::economy::Economy;
use crate::refine::{Estimates, Goal, Ladder, Rung, SIDES, Sample, refine};
use crate::simd::dispatch;
use crate::{Band, Level, Settings, SolveError, Warning};

/// Node updates allowed on one mesh: a few seconds of work.
const WORK_LIMIT: f64 = 6e9;
/// Setting up a column costs about as much as this many updates.
const COLUMN_WORK: f64 = 40.0;
const MOST_SHARE_NODES: usize = 50_000;
const FEWEST_STEPS: usize = 20;
const MOST_FIRST_STEPS: usize = 5120;

/// Quotes both sides under the constant risk aversion of `economy`.
pub(crate) fn solve(economy: &Economy, settings: &Settings, goal: Goal) -> Result<Estimates, SolveError> {
    let spread = economy.drift_spread();
    // With almost no volatility, the first trade is the only one worth its cost. Better timing
    // could save at most about this much.
    let timing = economy.hedge_range() * economy.forward * economy.deviation() / spread;
    let quiet = spread > 60.0 || (spread > 12.0 && timing < 0.1 * settings.tolerance() * economy.price_scale);
    let dates = economy.costs.rebalances().map(|dates| dates as usize);
    if !quiet {
        return refine(&mut Lattice::new(economy, settings, goal, dates, economy.shares), goal);
    }
    // The drifts at the two edges are too far apart for one frame, so each gets its own.
    let hold = |shares: f64| refine(&mut Lattice::new(economy, settings, goal, Some(1), shares), goal);
    let (mut estimates, buying, selling) = (hold(economy.shares)?, hold(f64::NEG_INFINITY)?, hold(f64::INFINITY)?);
    for (i, side) in estimates.sides.iter_mut().enumerate() {
        let (buying, selling) = (buying.sides[i].band, selling.sides[i].band);
        side.band = buying.zip(selling).map(|(a, b)| Band { lower: a.lower, upper: b.upper });
        side.band_error = 0.0;
        if let (Ok((_, error)), true) = (&mut side.price, dates != Some(1)) {
            *error += timing * economy.per_share;
        }
    }
    Ok(estimates)
}

struct Lattice<'a> {
    economy: &'a Economy,
    settings: &'a Settings,
    goal: Goal,
    dates: Option<usize>,
    /// The excess return that the frames drift at.
    premium: f64,
    first_steps: usize,
    unseen_cost: Box<dyn Fn(usize) -> f64 + Sync>,
    /// Meshes solved so far, and the work the last one took.
    rung: usize,
    work: f64,
    edges: Vec<Edge>,
    /// Sides found to depend on where the tails are cut.
    unbounded: [bool; 2],
}

impl<'a> Lattice<'a> {
    fn new(economy: &'a Economy, settings: &'a Settings, goal: Goal, dates: Option<usize>, shares: f64) -> Self {
        let unseen_cost = economy.unseen_cost();
        // A coin toss can bend the odds by one deviation a step, and must move the price by little.
        let least = (economy.drift_spread().powi(2)).max(4.0 * economy.deviation().powi(2));
        let mut first_steps = tune("N", FEWEST_STEPS as f64) as usize;
        while first_steps < MOST_FIRST_STEPS
            && ((first_steps as f64) < least
                || unseen_cost(2 * first_steps) > 0.25 * settings.tolerance() * economy.price_scale)
        {
            first_steps *= 2;
        }
        Self {
            economy,
            settings,
            goal,
            dates,
            premium: economy.pricing_premium(shares),
            first_steps,
            unseen_cost: Box::new(unseen_cost),
            rung: 0,
            work: 0.0,
            edges: Vec::new(),
            unbounded: [false; 2],
        }
    }

    /// The frame of a rung, and how fine its share mesh is. Rung −1 only looks for the band.
    fn frame(&self, rung: i32) -> (Frame, f64) {
        let economy = self.economy;
        let reach = tune("R", 4.5) + 0.2 * f64::from(rung);
        match self.dates {
            None => {
                let steps = if rung < 0 { self.first_steps / 4 } else { self.first_steps << rung };
                (Frame::new(economy, Motion::Coin, steps, self.premium, reach), (steps as f64 / 100.0).sqrt())
            }
            Some(dates) => {
                // Errors of single dates average out over many, so few dates need finer nodes.
                let base = (4.0 / (dates as f64).sqrt()).max(1.0) * (economy.deviation() / (dates as f64).sqrt()).max(1.0);
                let density = base * 1.3_f64.powi(rung.max(0));
                let frame = Frame::new(economy, Motion::Normal(density), dates, self.premium, reach);
                (frame, 0.7 * 1.5_f64.powi(rung))
            }
        }
    }

    fn mesh(&self, fineness: f64) -> ShareMesh {
        let needs = needs::needs(self.economy, &self.edges, fineness);
        ShareMesh::new(self.economy, needs, (tune("G", 0.08) / fineness).min(0.5), MOST_SHARE_NODES)
    }

    /// Solves the three books, and returns the edges they found.
    fn solve_books(&self, frame: &Frame, mesh: &ShareMesh) -> Result<(Vec<Root>, Vec<Edge>), SolveError> {
        let economy = self.economy;
        let solve = |book: &crate::book::Book| {
            let mut edges = Vec::with_capacity(512);
            if book.thresholds.is_empty() && economy.premium == 0.0 && economy.shares == 0.0 {
                // With nothing to hedge and nothing to earn, the best is to stay out.
                return Ok((Root { value: 0.0, band: Band { lower: 0.0, upper: 0.0 }, updates: 0 }, edges));
            }
            let watch = |step: usize, first_node: isize, columns: &[slice::Column]| {
                needs::sample_edges(economy, frame, (step, first_node), columns, mesh.ends(), &mut edges);
                self.settings.report(self.rung + 1, 1.0 - step as f64 / frame.steps as f64)
            };
            let root = dispatch(self.settings.vectors(), Induction { economy, book, frame, mesh, watch })?;
            Ok((root, edges))
        };
        let solved: Vec<(Root, Vec<Edge>)> = economy.books.par_iter().map(solve).collect::<Result<_, SolveError>>()?;
        let roots = solved.iter().map(|(root, _)| *root).collect();
        Ok((roots, solved.into_iter().flat_map(|(_, edges)| edges).collect()))
    }

    fn prices(&self, roots: &[Root]) -> [f64; 2] {
        [0, 1].map(|i| SIDES[i].sign() * (roots[i + 1].value - roots[0].value) * self.economy.per_share)
    }

    /// Whether an exposure can be left open, so that the far tails may matter.
    fn has_tail_risk(&self) -> bool {
        self.economy.aversion > 0.0 && (self.dates.is_some() || self.economy.is_bounded())
    }

    /// A band with the mesh's own ends read as open sides.
    fn opened(&self, band: Band, mesh: &ShareMesh) -> Band {
        let ((low, high), bounds) = (mesh.ends(), self.economy.bounds);
        let open = |edge: f64| if edge <= low { bounds.0 } else if edge >= high { bounds.1 } else { edge };
        Band { lower: open(band.lower), upper: open(band.upper) }
    }
}

impl Ladder for Lattice<'_> {
    fn climb(&mut self) -> Result<Option<Rung>, SolveError> {
        let economy = self.economy;
        if self.rung == 0 {
            let (frame, fineness) = self.frame(-1);
            self.edges = needs::frictionless_edges(economy, &frame);
            self.edges = self.solve_books(&frame, &self.mesh(fineness))?.1;
        }
        if (self.rung >= 3 && 3.5 * self.work > WORK_LIMIT) || self.rung > 20 {
            return Ok(None);
        }
        let (frame, fineness) = self.frame(self.rung as i32);
        let mesh = self.mesh(fineness);
        let (roots, edges) = self.solve_books(&frame, &mesh)?;
        let prices = self.prices(&roots);
        let mut cut_error = [0.0; 2];
        if self.has_tail_risk() && self.rung >= 2 {
            let trimmed = self.prices(&self.solve_books(&frame.trimmed(), &mesh)?.0);
            cut_error = [0, 1].map(|i| (trimmed[i] - prices[i]).abs());
        }
        let size = roots.iter().map(|root| root.value.abs()).fold(economy.price_scale, f64::max);
        let rounding = 4.0 * f64::EPSILON * size * (frame.steps as f64).sqrt();
        let unseen = if self.dates.is_none() { (self.unseen_cost)(frame.steps / 2) } else { 0.0 };
        let sides = [0, 1].map(|i| {
            self.unbounded[i] |= cut_error[i] > self.goal.allowed(prices[i]);
            Sample {
                price: if self.unbounded[i] { Err(tail_warning(i)) } else { Ok(prices[i]) },
                hidden: (rounding + unseen) * economy.per_share + 0.1 * cut_error[i],
                band: Some(self.opened(roots[i + 1].band, &mesh)),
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
        Ok(Some(Rung { level, step: self.dates.is_none().then_some(frame.years), sides }))
    }
}

fn tail_warning(side: usize) -> Warning {
    let message = format!(
        "the {} has no finite value: it leaves an exposure that cannot be closed, and its price \
         depends on cutting shocks at {} standard deviations. Allow more shares or more trading \
         dates, or lower the risk aversion",
        ["bid", "ask"][side],
        frame::CUT,
    );
    Warning::new("tail-risk", message)
}
