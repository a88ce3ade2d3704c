//! The lattice's sequence of meshes, each sized from what the one before it found.

use rayon::prelude::*;

use super::control;
use super::frame::{Frame, Motion};
use super::grading;
use super::induction::{Induction, Nodes, Root};
use super::levels::{Levels, Reach};
use super::needs::{self, Edge, Survey};
use super::shares::{Need, ShareMesh};
use super::slice::Column;
use super::table::BandTable;
use crate::convergence::Convergence;
use crate::cover::Cover;
use crate::economy::Economy;
use crate::refine::{Goal, Ladder, Rung, SIDES, Sample, tail_risk};
use crate::simd::dispatch;
use crate::wealth::Wealth;
use crate::{Band, Level, Settings, SolveError};

/// Node updates allowed on one mesh: a few seconds of work.
const WORK_LIMIT: f64 = 1e9;
/// Setting up a column costs about as much as this many updates.
const COLUMN_WORK: f64 = 40.0;
const MOST_SHARE_NODES: usize = 50_000;
/// A solve that changes by less than this share of the allowed error is not refined again.
const SETTLED: f64 = 0.15;
const FEWEST_STEPS: usize = 16;
const MOST_FIRST_STEPS: f64 = 128.0;

/// The three books on one mesh.
type Solved = (Vec<Root>, Vec<Survey>);

pub(super) struct Lattice<'a> {
    economy: &'a Economy,
    wealth: Option<(Wealth, Reach)>,
    settings: &'a Settings,
    goal: Goal,
    dates: Option<usize>,
    /// The excess return that the frames drift at.
    premium: f64,
    first_steps: usize,
    /// The log prices either side of today's that the frames start from.
    breadth: f64,
    /// The next mesh. Rung −1 only looks for the band.
    rung: i32,
    /// The work that the last mesh took.
    work: f64,
    /// The work allowed on the next.
    limit: f64,
    edges: Vec<Edge>,
    /// What today's bands need at fineness 1, for their own sake.
    today: Vec<Need>,
    /// How much each side's price moved when the tails were last cut shorter.
    cut_error: [f64; 2],
    tails_are_safe: bool,
    /// Sides that solvency alone has settled.
    settled: [Option<Sample>; 2],
    /// The last solve without the contracts, and its change from the one before once that is too
    /// small to be worth another.
    without: Option<(Root, Option<f64>)>,
}

impl<'a> Lattice<'a> {
    /// A lattice that is centred for an investor who starts with `shares`.
    pub(super) fn new(
        economy: &'a Economy,
        wealth: Option<Wealth>,
        settings: &'a Settings,
        goal: Goal,
        dates: Option<usize>,
        shares: f64,
    ) -> Self {
        let premium = economy.pricing_premium(shares);
        // One toss bends the odds by at most a deviation, and should move the price, the hedge's
        // risk and wealth by little.
        let invested = wealth.map_or(0.0, |wealth| {
            (economy.premium - premium).abs() / (economy.vol.powi(2) * wealth.relative())
        });
        let swing = 2.0 * economy.deviation() * invested.max(1.0);
        let least = economy.drift_spread().min(8.0).max(swing).powi(2).max(0.3 * economy.bend());
        Self {
            economy,
            wealth: wealth.map(|wealth| (wealth, Reach::guess(economy, wealth))),
            settings,
            goal,
            dates,
            premium,
            first_steps: (least.min(MOST_FIRST_STEPS) as usize)
                .next_power_of_two()
                .max(FEWEST_STEPS),
            breadth: 0.0,
            rung: -1,
            work: 0.0,
            limit: WORK_LIMIT,
            edges: Vec::new(),
            today: Vec::new(),
            cut_error: [0.0; 2],
            tails_are_safe: false,
            settled: [None, None],
            without: None,
        }
    }

    /// The next mesh's frame, and how fine its share mesh is.
    fn frame(&self) -> (Frame, f64) {
        let (economy, rung) = (self.economy, self.rung);
        let reach = if self.dates.is_some() { 4.5 } else { 3.7 } + 0.2 * f64::from(rung);
        let Some(dates) = self.dates else {
            let steps =
                if rung < 0 { (self.first_steps / 4).max(8) } else { self.first_steps << rung };
            // Once the share mesh's own error is well within the tolerance, it need only keep up with
            // the band's moves.
            let enough = needs::fineness_for(0.15 * self.settings.tolerance());
            let fineness =
                (steps as f64 / 200.0).sqrt().min(enough).max((steps as f64 / 600.0).sqrt());
            return (Frame::new(economy, Motion::Coin, steps, self.premium, reach), fineness);
        };
        // Errors of single dates average out over many, so few dates need finer nodes.
        let root = (dates as f64).sqrt();
        // Finding the band takes only a few of many dates.
        let dates = if rung < 0 { dates.min(16) } else { dates };
        let density = 0.9
            * (4.0 / root).max(1.0)
            * (economy.deviation() / root).max(1.0)
            * 1.25_f64.powi(rung.max(0));
        (
            Frame::new(economy, Motion::Normal(density), dates, self.premium, reach)
                .cut_to(economy, reach + 1.0),
            0.4 * 1.5_f64.powi(rung),
        )
    }

    /// The next mesh, unless its levels overflow.
    fn nodes(&mut self) -> Option<(Nodes, f64)> {
        let (economy, (frame, fineness)) = (self.economy, self.frame());
        let frame = frame.broadened(self.breadth);
        if self.rung < 0 {
            self.edges = needs::frictionless_edges(economy, &frame, self.premium);
        }
        let (mut levels, mut covers) = (None, Vec::new());
        if let Some((wealth, reach)) = self.wealth {
            levels = Some(Levels::new(wealth, reach, self.rung)?);
            for book in &economy.books {
                covers.extend(
                    Cover::new(economy, book).holdings(economy.expiry).map(|(shares, _)| shares),
                );
            }
        }
        let mut needs = needs::needs(economy, &self.edges, fineness);
        needs.extend(self.today.iter().map(|need| Need { step: need.step / fineness, ..*need }));
        let shares =
            ShareMesh::new(economy, &covers, needs, (0.08 / fineness).min(0.5), MOST_SHARE_NODES);
        let allowed = 2.0 * self.settings.tolerance() * economy.price_scale;
        let grades =
            if self.dates.is_none() { grading::grades(economy, &frame, allowed) } else { vec![] };
        Some((Nodes { frame, grades, shares, levels }, fineness))
    }

    /// Solves one book, unless that is beyond the work limit.
    fn solve_book(
        &self,
        index: usize,
        nodes: &Nodes,
    ) -> Result<Option<(Root, Survey)>, SolveError> {
        let economy = self.economy;
        let book = &economy.books[index];
        if let (0, Some((root, Some(_)))) = (index, &self.without) {
            return Ok(Some((Root { updates: 0, ..root.clone() }, Survey::default())));
        }
        let settled = index > 0 && self.settled[index - 1].is_some();
        let idle = book.thresholds.is_empty() && economy.premium == 0.0 && economy.shares == 0.0;
        // With nothing to hedge and nothing to earn, the best is to stay out. With no cover, there
        // is nothing to solve.
        if idle || settled || (self.wealth.is_some() && Cover::new(economy, book).today().is_none())
        {
            let levels = vec![(0.0, Band { lower: 0.0, upper: 0.0 }); nodes.depth()];
            return Ok(Some((Root { levels, updates: 0 }, Survey::default())));
        }
        self.induce(index, nodes, |_, _| ())
    }

    /// Solves one book, and shows `keep` each step's number and columns.
    fn induce(
        &self,
        index: usize,
        nodes: &Nodes,
        mut keep: impl FnMut(usize, &[Column]),
    ) -> Result<Option<(Root, Survey)>, SolveError> {
        let (economy, book, mut survey) =
            (self.economy, &self.economy.books[index], Survey::default());
        let watch = &mut |frame: &Frame, step: usize, columns: &[Column]| {
            survey.sample(economy, book, nodes, (frame, step), columns);
            if frame.start > 0 {
                return self.settings.report(self.rung.max(0) as usize + 1, 0.0);
            }
            keep(step, columns);
            self.settings
                .report(self.rung.max(0) as usize + 1, 1.0 - step as f64 / frame.steps as f64)
        };
        // The first three meshes are needed for any answer at all.
        let budget = if self.rung < 3 { 4.0 * WORK_LIMIT } else { self.limit };
        let root =
            dispatch(self.settings.vectors(), Induction { economy, book, nodes, budget, watch })?;
        Ok(root.map(|root| (root, survey)))
    }

    fn solve_books(&self, nodes: &Nodes) -> Result<Option<Solved>, SolveError> {
        let solved: Vec<_> =
            (0..3).into_par_iter().map(|book| self.solve_book(book, nodes)).collect();
        solved.into_iter().collect()
    }

    /// One side on one mesh, and the level that it was read at.
    fn side(&self, nodes: &Nodes, roots: &[Root], side: usize) -> (Sample, Option<f64>) {
        let (mut sample, level) = match &nodes.levels {
            Some(levels) => {
                levels.side(self.economy, &nodes.frame, roots, side, self.settings.definition())
            }
            None => {
                let ((value, band), (without, _)) = (roots[side + 1].levels[0], roots[0].levels[0]);
                let price = SIDES[side].sign() * (value - without) * self.economy.per_share;
                (Sample { price: Ok(price), band: Some(band), ..Sample::default() }, Some(0.0))
            }
        };
        sample.band = sample.band.map(|band| self.economy.opened(band, nodes.shares.ends()));
        (sample, level)
    }

    /// An exposure left open may make the tails matter. A coin's tails thicken with its steps, so
    /// they are checked until they prove harmless; trading dates are checked once.
    fn must_check_tails(&self, frame: &Frame) -> bool {
        let is_due = match self.dates {
            Some(_) => self.rung == 0 && frame.may_cut_risk(),
            None => self.economy.is_bounded() && self.rung >= 2 && !self.tails_are_safe,
        };
        is_due && self.economy.aversion > 0.0 && self.wealth.is_none()
    }

    /// Solves the next mesh and prepares for the one after it.
    fn advance(&mut self) -> Result<Option<Rung>, SolveError> {
        let economy = self.economy;
        let Some((nodes, fineness)) = self.nodes() else { return Ok(None) };
        let Some((roots, surveys)) = self.solve_books(&nodes)? else { return Ok(None) };
        let read = |side: usize| match &self.settled[side] {
            Some(sample) => (sample.clone(), None),
            None => self.side(&nodes, &roots, side),
        };
        let [(bid, bid_level), (ask, ask_level)] = [0, 1].map(read);
        let (mut sides, frame) = ([bid, ask], &nodes.frame);
        let prices = sides.each_ref().map(|side| side.price.as_ref().ok().copied());

        if self.must_check_tails(frame) {
            let trimmed = Nodes { frame: frame.trimmed(), ..nodes.clone() };
            let Some((roots, _)) = self.solve_books(&trimmed)? else { return Ok(None) };
            let moved = |side: usize| {
                Some((self.side(&trimmed, &roots, side).0.price.ok()? - prices[side]?).abs())
            };
            self.cut_error = [0, 1].map(|side| moved(side).unwrap_or(0.0));
        }
        let allowed =
            prices.iter().flatten().map(|&price| self.goal.allowed(price)).fold(f64::MAX, f64::min);
        self.tails_are_safe |= self.dates.is_none()
            && frame.steps >= 128
            && self.rung >= 2
            && self.cut_error.iter().all(|&error| error < 1e-4 * allowed);
        let frozen = self.without.as_ref().and_then(|(_, change)| *change);
        if frozen.is_none() && self.rung >= 0 && self.wealth.is_none() && self.dates.is_none() {
            // Two meshes can agree by luck, so the value must also be too small to change much.
            let value = roots[0].levels[0].0;
            let change = self.without.as_ref().map(|(last, _)| {
                (last.levels[0].0 - value).abs().max(value.abs() / frame.steps as f64)
            });
            self.without = Some((
                roots[0].clone(),
                change.filter(|change| change * economy.per_share < SETTLED * allowed),
            ));
        }
        let values = roots.iter().flat_map(|root| &root.levels).map(|(value, _)| value.abs());
        let size = values
            .fold(self.wealth.map_or(0.0, |(wealth, _)| 0.02 * wealth.net), f64::max)
            .max(economy.price_scale);
        let rounding = 4.0 * f64::EPSILON * size * (frame.steps as f64).sqrt();
        let known = if self.dates.is_none() && self.rung >= 0 {
            control::error(economy, &nodes) * economy.per_share
        } else {
            0.0
        };
        for (i, side) in sides.iter_mut().enumerate() {
            if let (Ok(price), None) = (&mut side.price, &side.warning) {
                *price -= known;
            }
            // A price set by solvency comes from no mesh.
            let between_nodes =
                if side.warning.is_some() { 0.0 } else { needs::likely_error(economy, fineness) };
            side.hidden = (rounding + between_nodes.hypot(2.0 * frozen.unwrap_or(0.0)))
                * economy.per_share
                + 0.1 * self.cut_error[i];
            if prices[i].is_some_and(|price| self.cut_error[i] > self.goal.allowed(price)) {
                side.price = Err(tail_risk(i));
            }
        }

        if let (Some((_, reach)), Some(levels), true) =
            (&mut self.wealth, &nodes.levels, self.rung <= 0)
        {
            let open = [Some(levels.reached(economy, &roots[0])), bid_level, ask_level];
            let books = || (0..3).filter(|&book| open[book].is_some());
            let read = open.into_iter().flatten().map(|level| level.max(-0.99).ln_1p());
            *reach = Reach {
                read: (read.clone().fold(f64::MAX, f64::min), read.fold(f64::MIN, f64::max)),
                spread: books().map(|book| surveys[book].level_spread(economy)).fold(0.0, f64::max),
                curvature: books()
                    .map(|book| levels.curvature(economy, &roots[book], &roots[0]))
                    .fold(0.0, f64::max),
            };
            self.settled = [0, 1].map(|side| open[side + 1].is_none().then(|| sides[side].clone()));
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
        self.work = level.updates as f64
            + 2.0 * COLUMN_WORK * (frame.steps * frame.width() * nodes.depth()) as f64;
        self.edges =
            surveys.into_iter().flat_map(|survey| survey.edges(self.breadth > 0.0)).collect();
        self.today = (0..2)
            .flat_map(|side| needs::today(economy, side, sides[side].band, self.goal))
            .collect();
        self.rung += 1;
        Ok(Some(Rung { level, sides }))
    }
}

impl Lattice<'_> {
    /// The bands of book `index` on the last two meshes that the tolerance calls for.
    pub(super) fn tabulate(mut self, index: usize) -> Result<Option<[BandTable; 2]>, SolveError> {
        let (economy, deviation) = (self.economy, self.economy.deviation());
        // Spot stands still in money that shrinks at the rate, while the frame drifts away.
        let drift = (economy.rate + self.premium - economy.dividend).abs() * economy.expiry;
        self.breadth = (3.0 * deviation + drift).min(8.0 * deviation);
        if self.advance()?.is_none() {
            return Ok(None);
        }
        if let Some((wealth, reach)) = &mut self.wealth {
            // A user may ask about any wealth, not only that of a well-hedged investor.
            let invested = economy.merton(1.0) / wealth.net;
            reach.spread = reach.spread.hypot(invested * deviation).max(0.05);
        }
        let digits = -self.settings.tolerance().log10().round() as i32;
        let last = match self.dates {
            Some(_) => digits - 2 - i32::from(self.wealth.is_some()),
            // 512 steps at the default tolerance, or 128 where each is many columns.
            None => {
                digits + 1
                    - 2 * i32::from(self.wealth.is_some())
                    - (self.first_steps / FEWEST_STEPS).ilog2() as i32
            }
        };
        let mut tables = Vec::new();
        while self.rung <= last.clamp(1, 7) {
            let Some((nodes, _)) = self.nodes() else { break };
            let mut table = BandTable::new(&nodes);
            let book = &economy.books[index];
            let keep =
                |step, columns: &[Column]| table.record(economy, book, &nodes, step, columns);
            let Some((_, survey)) = self.induce(index, &nodes, keep)? else { break };
            (self.edges, self.rung) = (survey.edges(true).collect(), self.rung + 1);
            tables.push(table);
        }
        Ok(tables.split_off(tables.len().saturating_sub(2)).try_into().ok())
    }
}

impl Ladder for Lattice<'_> {
    fn convergence(&self) -> Convergence {
        if self.dates.is_none() { Convergence::FirstOrder } else { Convergence::Uneven }
    }

    fn climb(&mut self, patience: f64) -> Result<Option<Rung>, SolveError> {
        self.limit = patience * WORK_LIMIT;
        let exhausted = (self.rung >= 3 && 3.5 * self.work > self.limit) || self.rung > 24;
        if exhausted || (self.rung < 0 && self.advance()?.is_none()) {
            return Ok(None);
        }
        self.advance()
    }
}
