//! Solving the three books on each mesh, and reading both sides from them.

use rayon::prelude::*;

use super::control;
use super::frame::Frame;
use super::induction::{Induction, Nodes, Root, Today};
use super::levels::Read;
use super::needs::{self, Survey};
use super::plan::Plan;
use super::slice::Column;
use super::thin;
use crate::convergence::Convergence;
use crate::cover::Cover;
use crate::economy::Economy;
use crate::refine::{Goal, Ladder, Rung, SIDES, Sample, tail_risk};
use crate::simd::dispatch;
use crate::{Band, Level, Settings, SolveError};

/// Node updates allowed on one mesh: a few seconds of work.
const WORK_LIMIT: f64 = 1e9;
/// Setting up a column costs about as much as this many updates.
const COLUMN_WORK: f64 = 40.0;
/// A solve that changes by less than this share of the allowed error is not refined again.
const SETTLED: f64 = 0.15;

/// How often the levels may be moved, and a mesh solved again.
const MOST_MOVES: usize = 16;

/// The three books on one mesh.
type Solved = (Vec<Root>, Vec<Survey>);

/// One mesh, solved and read.
struct Centred {
    nodes: Nodes,
    fineness: f64,
    solved: Solved,
    sides: [Sample; 2],
    read: [Option<Read>; 3],
}

pub(super) struct Lattice<'a> {
    pub(super) economy: &'a Economy,
    pub(super) plan: Plan<'a>,
    settings: &'a Settings,
    goal: Goal,
    /// The work that each book took on the last mesh, and that the next mesh may take.
    work: [f64; 3],
    limit: f64,
    /// How much each side's price moved when the tails were last cut shorter.
    cut_error: [f64; 2],
    tails_are_safe: bool,
    /// Sides that solvency alone has settled.
    settled: [Option<Sample>; 2],
    /// Sides that need no finer mesh.
    retired: [bool; 2],
    /// How often the levels have been moved.
    moves: usize,
    /// On the last mesh that priced both sides, in expiry money.
    half_spread: f64,
    /// The last solve without the contracts, and its change from the one before once that is too
    /// small to be worth another.
    without: Option<(Root, Option<f64>)>,
}

impl<'a> Lattice<'a> {
    pub(super) fn new(
        economy: &'a Economy,
        plan: Plan<'a>,
        settings: &'a Settings,
        goal: Goal,
    ) -> Self {
        Self {
            economy,
            plan,
            settings,
            goal,
            work: [0.0; 3],
            limit: WORK_LIMIT,
            cut_error: [0.0; 2],
            tails_are_safe: false,
            settled: [None, None],
            retired: [false; 2],
            moves: 0,
            half_spread: 0.0,
            without: None,
        }
    }

    /// Solves one book, unless that is beyond the work limit. `keep` sees each step's columns.
    pub(super) fn induce(
        &self,
        book: usize,
        nodes: &Nodes,
        mut keep: impl FnMut(usize, &[Column]),
    ) -> Result<Option<(Root, Survey)>, SolveError> {
        let (economy, mut survey) = (self.economy, Survey::default());
        let watch = &mut |frame: &Frame, step: usize, columns: &[Column]| {
            survey.sample(economy, book, nodes, (frame, step), columns);
            let mut done = 0.0;
            if frame.start == 0 {
                keep(step, columns);
                done = 1.0 - step as f64 / frame.steps as f64;
            }
            self.settings.report(self.plan.rung.max(0) as usize + 1, done)
        };
        // The first three meshes are needed for any answer at all.
        let first = if nodes.levels.is_some() { 4.0 } else { 5.0 } * WORK_LIMIT;
        let budget = if self.plan.rung < 3 { first } else { self.limit };
        let root =
            dispatch(self.settings.vectors(), Induction { economy, book, nodes, budget, watch })?;
        Ok(root.map(|root| (root, survey)))
    }

    /// A book's result, where it needs no solve.
    fn known(&self, index: usize, nodes: &Nodes) -> Option<Root> {
        let (economy, book) = (self.economy, &self.economy.books[index]);
        if let (0, Some((root, Some(_)))) = (index, &self.without) {
            return Some(Root { updates: 0, ..root.clone() });
        }
        let settled = match index {
            0 => self.retired == [true; 2],
            _ => self.settled[index - 1].is_some() || self.retired[index - 1],
        };
        // With nothing to hedge and nothing to earn, the best is to stay out.
        let idle = book.thresholds.is_empty() && economy.premium == 0.0 && economy.shares == 0.0;
        let uncovered = nodes.levels.is_some() && Cover::new(economy, book).today().is_none();
        (idle || settled || uncovered).then(|| Root {
            levels: vec![
                Today { value: 0.0, band: Band { lower: 0.0, upper: 0.0 } };
                nodes.depth()
            ],
            updates: 0,
        })
    }

    fn solve_books(&self, nodes: &Nodes) -> Result<Option<Solved>, SolveError> {
        let solve = |index: usize| match self.known(index, nodes) {
            Some(root) => Ok(Some((root, Survey::default()))),
            None => self.induce(index, nodes, |_, _| ()),
        };
        (0..3).into_par_iter().map(solve).collect::<Vec<_>>().into_iter().collect()
    }

    /// One side on one mesh, and where among the levels it was read.
    fn side(&self, nodes: &Nodes, roots: &[Root], side: usize) -> (Sample, Option<Read>) {
        let (mut sample, level) = match (&self.settled[side], &nodes.levels) {
            _ if self.retired[side] => return (Sample::retired(), None),
            (Some(sample), _) => return (sample.clone(), None),
            (_, Some(levels)) => {
                levels.side(self.economy, &nodes.frame, roots, side, self.settings.definition())
            }
            (_, None) => {
                let (Today { value, band, .. }, without) =
                    (roots[side + 1].levels[0], roots[0].levels[0].value);
                let price = SIDES[side].sign() * (value - without) * self.economy.per_share;
                (
                    Sample { price: Ok(price), band: Some(band), ..Sample::default() },
                    Some(Read::default()),
                )
            }
        };
        sample.band = sample.band.map(|band| self.economy.opened(band, nodes.shares.ends()));
        (sample, level)
    }

    /// An exposure left open may make the tails matter. A coin's tails thicken with its steps, so
    /// they are checked until they prove harmless; trading dates are checked once.
    fn check_tails(
        &mut self,
        nodes: &Nodes,
        prices: [Option<f64>; 2],
        allowed: f64,
    ) -> Result<Option<()>, SolveError> {
        let is_due = match self.plan.dates {
            Some(_) => self.plan.rung == 0 && nodes.frame.may_cut_risk(),
            None => self.economy.is_bounded() && self.plan.rung >= 2 && !self.tails_are_safe,
        };
        let is_exposed = nodes.levels.is_none() || self.economy.is_capped_by_the_cut();
        if is_due && self.economy.aversion > 0.0 && is_exposed {
            let trimmed = Nodes { frame: nodes.frame.trimmed(), ..nodes.clone() };
            let Some((roots, _)) = self.solve_books(&trimmed)? else { return Ok(None) };
            let moved = |side: usize| {
                Some((self.side(&trimmed, &roots, side).0.price.ok()? - prices[side]?).abs())
            };
            self.cut_error = [0, 1].map(|side| moved(side).unwrap_or(0.0));
            self.tails_are_safe = self.cut_error.iter().all(|&error| error < 1e-4 * allowed);
        }
        Ok(Some(()))
    }

    /// Stops refining the solve without the contracts once it has settled. Returns what that has
    /// already cost this mesh, in expiry money.
    fn freeze(&mut self, nodes: &Nodes, root: &Root, allowed: f64) -> f64 {
        if let Some((_, Some(change))) = self.without {
            return 1.5 * change;
        }
        if self.plan.rung >= 0 && nodes.levels.is_none() && self.plan.dates.is_none() {
            // Two meshes can agree by luck, so the value must also be too small to change much.
            let value = root.levels[0].value;
            let change = self.without.as_ref().map(|(last, _)| {
                (last.levels[0].value - value).abs().max(value.abs() / nodes.frame.steps as f64)
            });
            self.without = Some((
                root.clone(),
                change.filter(|change| change * self.economy.per_share < SETTLED * allowed),
            ));
        }
        0.0
    }

    /// Takes off each price what is known to be wrong, and adds the error that meshes cannot show.
    fn qualify(&self, sides: &mut [Sample; 2], nodes: &Nodes, roots: &[Root], mesh_error: f64) {
        let (economy, plan) = (self.economy, &self.plan);
        let values = roots.iter().flat_map(|root| &root.levels).map(|today| today.value.abs());
        let size = values
            .fold(plan.wealth.map_or(0.0, |(wealth, _)| 0.02 * wealth.net), f64::max)
            .max(economy.price_scale);
        let rounding = 4.0 * f64::EPSILON * size * (nodes.frame.steps as f64).sqrt();
        let known = if plan.dates.is_none() && plan.rung >= 0 {
            control::error(economy, nodes)
        } else {
            0.0
        };
        for (i, side) in sides.iter_mut().enumerate() {
            let Ok(price) = side.price else { continue };
            // What costs and risk add to the frictionless value.
            let fair = SIDES[i].sign() * (economy.options_value(i + 1) - economy.options_value(0));
            let margin = (price / economy.per_share - fair).abs();
            // A price set by solvency comes from no mesh.
            let is_meshed = side.warning.is_none() && self.settled[i].is_none();
            let (known, mut error) = if is_meshed { (known, mesh_error) } else { (0.0, 0.0) };
            if is_meshed && plan.dates.is_none() {
                let steps = nodes.frame.steps;
                error = error.hypot(thin::doubt(economy, steps, margin.min(self.half_spread)));
                error = error
                    .hypot(plan.wealth.map_or(0.0, |(_, reach)| reach.doubt(i + 1, margin, steps)));
            }
            side.hidden += (rounding + error) * economy.per_share + 0.1 * self.cut_error[i];
            side.price = match self.cut_error[i] > self.goal.allowed(price) {
                true => Err(tail_risk(i)),
                false => Ok(price - known * economy.per_share),
            };
        }
    }

    /// Fits the levels of later meshes to where the books were `read`, and what the solves showed.
    fn fit_levels(&mut self, nodes: &Nodes, (roots, surveys): &Solved, read: [Option<Read>; 3]) {
        let (economy, Some((_, reach)), Some(levels)) =
            (self.economy, &mut self.plan.wealth, &nodes.levels)
        else {
            return;
        };
        if self.plan.rung <= 0 || reach.is_marginal {
            reach.read = read.map(|own| own.or(read[0]).map_or(0.0, |read| read.place));
        }
        if self.plan.rung <= 0 {
            let books = || (0..3).filter(|&book| read[book].is_some());
            reach.spread =
                books().map(|book| surveys[book].level_spread(economy)).fold(0.0, f64::max);
            reach.curvature = books()
                .filter(|_| self.plan.dates.is_some())
                .map(|book| levels.curvature(economy, roots, book))
                .fold(0.0, f64::max);
        }
    }

    /// Solves the next mesh, again with its levels moved for as long as a book is read far from them.
    fn solve_centred(&mut self) -> Result<Option<Centred>, SolveError> {
        let negligible = 0.1 * self.settings.tolerance() * self.economy.price_scale;
        loop {
            let Some((nodes, fineness)) = self.plan.nodes() else { return Ok(None) };
            let Some(solved) = self.solve_books(&nodes)? else { return Ok(None) };
            let [(bid, bid_read), (ask, ask_read)] =
                [0, 1].map(|side| self.side(&nodes, &solved.0, side));
            let without =
                nodes.levels.as_ref().map(|levels| levels.read_without(self.economy, &solved.0));
            let (mut sides, read) = ([bid, ask], [without, bid_read, ask_read]);
            self.fit_levels(&nodes, &solved, read);
            let doubts = read.map(|read| read.map_or(0.0, |read| read.doubt));
            if doubts.iter().any(|&doubt| doubt > negligible)
                && self.moves < MOST_MOVES
                && self.plan.rung <= 0
            {
                self.moves += 1;
                continue;
            }
            for (i, side) in sides.iter_mut().enumerate() {
                if read[i + 1].is_some() {
                    side.hidden += (doubts[0] + doubts[i + 1]) * self.economy.per_share;
                } else if self.plan.rung <= 0 && !self.retired[i] {
                    self.settled[i] = Some(side.clone());
                }
            }
            return Ok(Some(Centred { nodes, fineness, solved, sides, read }));
        }
    }

    /// Solves the next mesh and prepares for the one after it.
    pub(super) fn advance(&mut self) -> Result<Option<Rung>, SolveError> {
        let Some(Centred { nodes, fineness, solved, mut sides, mut read }) =
            self.solve_centred()?
        else {
            return Ok(None);
        };
        let (economy, frame, roots) = (self.economy, &nodes.frame, &solved.0);
        let prices = sides.each_ref().map(|side| side.price.as_ref().ok().copied());
        let allowed =
            prices.iter().flatten().map(|&price| self.goal.allowed(price)).fold(f64::MAX, f64::min);
        let Some(()) = self.check_tails(&nodes, prices, allowed)? else { return Ok(None) };
        if let [Some(bid), Some(ask)] = prices {
            self.half_spread = 0.5 * (ask - bid).abs() / economy.per_share;
        }
        let mesh_error =
            needs::likely_error(economy, fineness).hypot(self.freeze(&nodes, &roots[0], allowed));
        self.qualify(&mut sides, &nodes, roots, mesh_error);
        if self.plan.rung == 0 && sides.iter().any(|side| side.price.is_err()) {
            // A side with no price needs no levels.
            (0..2).filter(|&i| sides[i].price.is_err()).for_each(|i| read[i + 1] = None);
            self.fit_levels(&nodes, &solved, read);
        }
        let level = Level {
            time_steps: frame.steps,
            price_nodes: frame.width(),
            share_nodes: nodes.shares.nodes.len(),
            wealth_nodes: nodes.depth(),
            updates: roots.iter().map(|root| root.updates).sum(),
            iterations: 0,
            bid: prices[0],
            ask: prices[1],
        };
        let columns = (frame.steps * frame.width() * nodes.depth()) as f64;
        self.work = [0, 1, 2].map(|book| match roots[book].updates {
            0 => 0.0,
            updates => updates as f64 + 0.7 * COLUMN_WORK * columns,
        });
        self.plan.edges =
            solved.1.into_iter().flat_map(|survey| survey.edges(self.plan.breadth > 0.0)).collect();
        self.plan.today = (0..2)
            .flat_map(|side| needs::today(economy, side, sides[side].band, self.goal))
            .collect();
        self.plan.rung += 1;
        Ok(Some(Rung { level, sides }))
    }
}

impl Ladder for Lattice<'_> {
    fn convergence(&self) -> Convergence {
        let economy = self.economy;
        let invested =
            economy.merton(economy.forward).clamp(economy.investable.0, economy.investable.1);
        match self.plan.dates {
            None => Convergence::FirstOrder,
            // The option then shifts the holding by far less than a step of the share mesh.
            Some(_) if invested.abs() > 30.0 * economy.hedge_range() => Convergence::Noisy,
            // The value then bends sharply between price nodes.
            Some(dates) if economy.bend() > 3.0 * (dates as f64).sqrt() => Convergence::Noisy,
            Some(_) => Convergence::Uneven,
        }
    }

    fn climb(&mut self, patience: f64) -> Result<Option<Rung>, SolveError> {
        // Near the cover, prices converge too slowly for patience to pay.
        let is_thin = self.plan.wealth.is_some_and(|(_, reach)| reach.is_thin());
        self.limit = WORK_LIMIT * if is_thin { 1.0 } else { patience };
        let exhausted = (self.plan.rung >= 3 && 3.5 * self.work.iter().sum::<f64>() > self.limit)
            || self.plan.rung > 24;
        if exhausted || (self.plan.rung < 0 && self.advance()?.is_none()) {
            return Ok(None);
        }
        self.advance()
    }

    fn retire(&mut self, side: usize) -> bool {
        (self.retired[side], self.work[side + 1]) = (true, 0.0);
        true
    }
}
