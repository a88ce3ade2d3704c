//! Solving the three positions on each mesh, and reading both sides from them.

mod one_level;
pub(super) mod spots;

use uip_model::Side;

use super::correction::{control_variate, small_cost};
use super::grid::TimePriceGrid;
use super::induction::Induction;
use super::mesh::Mesh;
use super::plan::Plan;
use super::preference::Read;
use super::root::{Root, Today};
use super::spacing;
use super::spacing::Survey;
use super::trade::Column;
use crate::accuracy::{
    Budget, Convergence, Goal, MeshResult, MeshSequence, MeshSummary, Sample, Source,
};
use crate::math::simd::dispatch;
use crate::problem::{ByPosition, BySide, Cover, ForwardModel, Position, SIDES};
use crate::tuning::extrapolation::{NOISY_BEND, NOISY_HOLDING};
use crate::tuning::{self, work as tuned};
use crate::{Band, Settings, SolveError, Warning};

/// The three positions on one mesh.
type Solved = (ByPosition<Root>, ByPosition<Survey>);

/// One mesh, solved and read.
struct Centred {
    mesh: Mesh,
    fineness: f64,
    solved: Solved,
    sides: BySide<Sample>,
    read: ByPosition<Option<Read>>,
}

pub(super) struct Lattice<'a> {
    pub(super) model: &'a ForwardModel,
    pub(super) plan: Plan<'a>,
    settings: &'a Settings,
    goal: Goal,
    /// The work that each position took on the last mesh, and that the next mesh may take.
    work: ByPosition<f64>,
    limit: f64,
    /// How much each side's price moved when the tails were last cut shorter.
    cut_error: BySide<f64>,
    tails_are_safe: bool,
    /// Sides that solvency alone has settled.
    settled: BySide<Option<Sample>>,
    /// Sides that need no finer mesh.
    retired: BySide<bool>,
    /// How often the levels have been moved.
    moves: usize,
    /// On the last mesh that priced both sides, in expiry money.
    half_spread: f64,
    /// The last solve without the contracts, and its change from the one before once that is too
    /// small to be worth another.
    without: Option<(Root, Option<f64>)>,
    /// Once one level stands for all: what the others add to each price, and its error, per share.
    flattened: (BySide<f64>, f64),
}

impl<'a> Lattice<'a> {
    pub(super) fn new(
        model: &'a ForwardModel,
        plan: Plan<'a>,
        settings: &'a Settings,
        goal: Goal,
    ) -> Self {
        Self {
            model,
            plan,
            settings,
            goal,
            work: ByPosition::default(),
            limit: tuned::WORK_LIMIT,
            cut_error: BySide::default(),
            tails_are_safe: false,
            settled: BySide::default(),
            retired: BySide::default(),
            moves: 0,
            half_spread: 0.0,
            without: None,
            flattened: Default::default(),
        }
    }

    /// Solves one position, unless that is beyond the work limit. `keep` sees each step's columns.
    pub(super) fn induce(
        &self,
        position: Position,
        mesh: &Mesh,
        mut keep: impl FnMut(usize, &[Column]),
    ) -> Result<Option<(Root, Survey)>, SolveError> {
        let (model, mut survey) = (self.model, Survey::new(&self.plan.starts));
        let watch = &mut |grid: &TimePriceGrid, step: usize, columns: &[Column]| {
            survey.sample(model, position, mesh, (grid, step), columns);
            let mut done = 0.0;
            if grid.start == 0 {
                keep(step, columns);
                done = 1.0 - step as f64 / grid.steps as f64;
            }
            self.settings.report(self.plan.stage.max(0) as usize + 1, done)
        };
        // The first three meshes are needed for any answer at all.
        let first = if mesh.wealth_axis.is_some() {
            tuned::FIRST_WEALTH_LIMITS
        } else {
            tuned::FIRST_LIMITS
        } * tuned::WORK_LIMIT;
        let first = self.settings.work_limit(first);
        let work_limit = if self.plan.stage < 3 { first } else { self.limit };
        let root = dispatch(
            self.settings.vectors(),
            Induction { model, position, mesh, work_limit, watch },
        )?;
        Ok(root.map(|root| (root, survey)))
    }

    /// A position's result, where it needs no solve.
    fn known(&self, position: Position, mesh: &Mesh) -> Option<Root> {
        let (model, payoff) = (self.model, &self.model.payoffs[position]);
        if let (Position::Without, Some((root, Some(_)))) = (position, &self.without) {
            return Some(Root { updates: 0, ..root.clone() });
        }
        let settled = match position.side() {
            None => self.retired.bid && self.retired.ask,
            Some(side) => self.settled[side].is_some() || self.retired[side],
        };
        // With nothing to hedge and nothing to earn, the best is to stay out.
        let idle =
            payoff.thresholds.is_empty() && model.excess_return == 0.0 && model.shares == 0.0;
        let uncovered = mesh.wealth_axis.is_some() && Cover::new(model, payoff).today().is_none();
        let nothing = Today { value: 0.0, lines: [0.0; 2], band: Band { lower: 0.0, upper: 0.0 } };
        (idle || settled || uncovered).then(|| Root {
            levels: vec![nothing; mesh.depth()],
            nodes: vec![nothing; mesh.grid.nodes(0).count()],
            updates: 0,
        })
    }

    fn solve_positions(&self, mesh: &Mesh) -> Result<Option<Solved>, SolveError> {
        let solved = ByPosition::in_parallel(|position| match self.known(position, mesh) {
            Some(root) => Ok(Some((root, Survey::default()))),
            None => self.induce(position, mesh, |_, _| ()),
        });
        Ok(solved.transpose()?.complete().map(ByPosition::unzip))
    }

    /// One side on one mesh, and where among the levels it was read.
    fn side(&self, mesh: &Mesh, roots: &ByPosition<Root>, side: Side) -> (Sample, Option<Read>) {
        let (mut sample, read) = match (&self.settled[side], &mesh.wealth_axis) {
            _ if self.retired[side] => return (Sample::retired(), None),
            (Some(sample), _) => return (sample.clone(), None),
            (_, Some(wealth_axis)) => {
                wealth_axis.side(self.model, &mesh.grid, roots, side, self.settings.definition())
            }
            (_, None) => {
                let (Today { value, band, .. }, without) = (
                    roots[Position::after(side)].levels[0],
                    roots[Position::Without].levels[0].value,
                );
                let price = side.sign() * (value - without) * self.model.per_share;
                (Sample::new(price, Some(band)), Some(Read::default()))
            }
        };
        sample.band = sample.band.map(|band| self.model.opened(band, mesh.shares.ends()));
        (sample, read)
    }

    /// An exposure left open may make the tails matter. A binomial lattice's tails thicken with its
    /// steps, so they are checked until they prove harmless; trading dates are checked once.
    fn check_tails(
        &mut self,
        mesh: &Mesh,
        prices: BySide<Option<f64>>,
        allowed: f64,
    ) -> Result<Option<()>, SolveError> {
        let is_due = match self.plan.dates {
            Some(_) => self.plan.stage == 0 && mesh.grid.may_cut_risk(),
            None => self.model.is_bounded() && self.plan.stage >= 2 && !self.tails_are_safe,
        };
        let is_exposed = mesh.wealth_axis.is_none() || self.model.is_capped_by_the_cut();
        if is_due && self.model.aversion > 0.0 && is_exposed {
            let trimmed = Mesh { grid: mesh.grid.trimmed(), ..mesh.clone() };
            let Some((roots, _)) = self.solve_positions(&trimmed)? else { return Ok(None) };
            let moved = |side: Side| {
                Some((self.side(&trimmed, &roots, side).0.price.ok()? - prices[side]?).abs())
            };
            self.cut_error = BySide::from_fn(|side| moved(side).unwrap_or(0.0));
            self.tails_are_safe = self
                .cut_error
                .iter()
                .all(|&error| error < tuning::corrections::HARMLESS_TAILS * allowed);
        }
        Ok(Some(()))
    }

    /// Stops refining the solve without the contracts once it has settled. Returns what that has
    /// already cost this mesh, in expiry money.
    fn freeze(&mut self, mesh: &Mesh, root: &Root, allowed: f64) -> f64 {
        if let Some((_, Some(change))) = self.without {
            return tuning::corrections::FROZEN_WEIGHT * change;
        }
        if self.plan.stage >= 0 && mesh.wealth_axis.is_none() && self.plan.dates.is_none() {
            // Two meshes can agree by luck, so the value must also be too small to change much.
            let value = root.levels[0].value;
            let change = self.without.as_ref().map(|(last, _)| {
                (last.levels[0].value - value).abs().max(value.abs() / mesh.grid.steps as f64)
            });
            self.without = Some((
                root.clone(),
                change.filter(|change| change * self.model.per_share < tuned::SETTLED * allowed),
            ));
        }
        0.0
    }

    /// What floating-point arithmetic may cost a price, in expiry money.
    fn rounding(&self, mesh: &Mesh, roots: &ByPosition<Root>) -> Budget {
        let wealth = self.plan.wealth.map_or(0.0, |(wealth, _)| wealth.net);
        let least = self.model.price_scale.max(tuning::corrections::ROUNDED_WEALTH * wealth);
        let values = roots.iter().flat_map(|root| &root.levels).map(|today| today.value.abs());
        let each = tuning::corrections::ROUNDINGS * f64::EPSILON * values.fold(least, f64::max);
        Source::ROUNDING.of(each * (mesh.grid.steps as f64).sqrt())
    }

    fn count_work(&mut self, mesh: &Mesh, roots: &ByPosition<Root>) {
        let columns = (mesh.grid.steps * mesh.grid.width() * mesh.depth()) as f64;
        self.work = ByPosition::from_fn(|position| match roots[position].updates {
            0 => 0.0,
            updates => updates as f64 + tuned::FILLED_GRID * tuned::COLUMN_WORK * columns,
        });
    }

    /// Whether the next mesh is beyond the work limit.
    fn is_exhausted(&self) -> bool {
        let expected = tuned::WORK_GROWTH * self.work.iter().sum::<f64>();
        (self.plan.stage >= 3 && expected > self.limit) || self.plan.stage > tuned::LAST_STAGE
    }

    /// Takes off each price what is known to be wrong, and adds the error that meshes cannot show.
    fn qualify(
        &self,
        sides: &mut BySide<Sample>,
        mesh: &Mesh,
        roots: &ByPosition<Root>,
        mesh_error: Budget,
    ) {
        let (model, plan) = (self.model, &self.plan);
        let rounding = self.rounding(mesh, roots);
        // The pilot mesh's prices are never used.
        let known = if plan.stage >= 0 { control_variate::error(model, mesh) } else { 0.0 };
        for side in SIDES {
            let sample = &mut sides[side];
            let Ok(price) = sample.price else { continue };
            // What costs and risk add to the frictionless value.
            let margin =
                (price / model.per_share - side.sign() * model.contracts_value(side)).abs();
            // A price set by solvency comes from no mesh.
            let is_meshed = sample.warning.is_none() && self.settled[side].is_none();
            let (known, mut error) =
                if is_meshed { (known, mesh_error.clone()) } else { (0.0, Budget::default()) };
            if is_meshed && plan.dates.is_none() {
                let (steps, position) = (mesh.grid.steps, Position::after(side));
                let small_cost = small_cost::error(model, steps, margin.min(self.half_spread));
                let kink =
                    plan.wealth.map_or(0.0, |(_, span)| span.kink_error(position, margin, steps));
                error = error
                    .hypot(Source::SMALL_COST.of(small_cost))
                    .hypot(Source::COVER_KINK.of(kink));
            }
            let mut added = 0.0;
            if is_meshed {
                added = self.flattened.0[side];
                sample.a_priori += Source::ONE_LEVEL.of(self.flattened.1);
            }
            sample.a_priori += (rounding.clone() + error) * model.per_share
                + Source::TAILS.of(tuning::corrections::TAILS_WEIGHT * self.cut_error[side]);
            sample.price = match self.cut_error[side] > self.goal.allowed(price) {
                true => Err(Warning::tail_risk(side)),
                false => Ok(price + added - known * model.per_share),
            };
        }
    }

    /// Fits the levels of later meshes to where the positions were `read`, and what the solves
    /// showed.
    fn fit_levels(
        &mut self,
        mesh: &Mesh,
        (roots, surveys): &Solved,
        read: ByPosition<Option<Read>>,
    ) {
        let (model, Some((_, span)), Some(wealth_axis)) =
            (self.model, &mut self.plan.wealth, &mesh.wealth_axis)
        else {
            return;
        };
        if self.plan.stage <= 0 || span.is_marginal {
            span.read =
                read.map(|own| own.or(read[Position::Without]).map_or(0.0, |read| read.place));
        }
        if self.plan.stage <= 0 {
            let positions =
                || Position::ALL.into_iter().filter(|&position| read[position].is_some());
            span.is_kinked = span.bends_any(model, positions());
            span.spread = positions()
                .map(|position| surveys[position].level_spread(model))
                .fold(0.0, f64::max);
            span.curvature = positions()
                .filter(|_| self.plan.dates.is_some())
                .map(|position| wealth_axis.curvature(model, roots, position))
                .fold(0.0, f64::max);
        }
    }

    /// Solves the next mesh, again with its levels moved for as long as a position is read far from
    /// them.
    fn solve_centred(&mut self) -> Result<Option<Centred>, SolveError> {
        let negligible =
            tuning::wealth::NEGLIGIBLE_READING * self.settings.tolerance() * self.model.price_scale;
        loop {
            let Some((mesh, fineness)) = self.plan.mesh() else { return Ok(None) };
            let Some(solved) = self.solve_positions(&mesh)? else { return Ok(None) };
            let priced = BySide::from_fn(|side| self.side(&mesh, &solved.0, side));
            let read = ByPosition::from_fn(|position| match position.side() {
                Some(side) => priced[side].1,
                None => {
                    mesh.wealth_axis.as_ref().map(|axis| axis.read_without(self.model, &solved.0))
                }
            });
            let mut sides = priced.map(|(sample, _)| sample);
            self.fit_levels(&mesh, &solved, read);
            let errors = read.map(|read| read.map_or(0.0, |read| read.error));
            if errors.iter().any(|&error| error > negligible)
                && self.moves < tuning::wealth::MOST_MOVES
                && self.plan.stage <= 0
            {
                self.moves += 1;
                continue;
            }
            for side in SIDES {
                let position = Position::after(side);
                if read[position].is_some() {
                    let error = errors[Position::Without] + errors[position];
                    sides[side].a_priori += Source::WEALTH_READING.of(error) * self.model.per_share;
                } else if self.plan.stage <= 0 && !self.retired[side] {
                    self.settled[side] = Some(sides[side].clone());
                }
            }
            return Ok(Some(Centred { mesh, fineness, solved, sides, read }));
        }
    }

    /// Solves the next mesh and prepares for the one after it.
    pub(super) fn advance(&mut self) -> Result<Option<MeshResult>, SolveError> {
        let Some(Centred { mesh, fineness, solved, mut sides, mut read }) = self.solve_centred()?
        else {
            return Ok(None);
        };
        let (model, roots) = (self.model, &solved.0);
        let prices = sides.each_ref().map(Sample::price);
        let allowed =
            prices.iter().flatten().map(|&price| self.goal.allowed(price)).fold(f64::MAX, f64::min);
        let Some(()) = self.check_tails(&mesh, prices, allowed)? else { return Ok(None) };
        if let (Some(bid), Some(ask)) = (prices.bid, prices.ask) {
            self.half_spread = 0.5 * (ask - bid).abs() / model.per_share;
        }
        let frozen = self.freeze(&mesh, &roots[Position::Without], allowed);
        let mesh_error = Source::SHARE_STEP
            .of(spacing::likely_error(model, fineness))
            .hypot(Source::FROZEN.of(frozen));
        let unqualified = sides.clone();
        self.qualify(&mut sides, &mesh, roots, mesh_error);
        if self.plan.stage == 0 && sides.iter().any(|side| side.price.is_err()) {
            // A side with no price needs no levels.
            for side in SIDES.into_iter().filter(|&side| sides[side].price.is_err()) {
                read[Position::after(side)] = None;
            }
            self.fit_levels(&mesh, &solved, read);
        }
        if self.plan.breadth == 0.0 {
            self.flatten(&mesh, &unqualified, allowed)?;
        }
        let summary = mesh.summary(roots, prices);
        self.count_work(&mesh, roots);
        self.plan.edges =
            solved.1.into_iter().flat_map(|survey| survey.edges(self.plan.breadth > 0.0)).collect();
        self.plan.today = SIDES
            .into_iter()
            .flat_map(|side| spacing::today(model, side, sides[side].band, self.goal))
            .collect();
        self.plan.stage += 1;
        Ok(Some(MeshResult { summary, sides }))
    }
}

impl MeshSequence for Lattice<'_> {
    fn convergence(&self) -> Convergence {
        let model = self.model;
        let invested = model.merton(model.forward).clamp(model.investable.0, model.investable.1);
        match self.plan.dates {
            None => Convergence::FirstOrder,
            // The option then shifts the holding by far less than a step of the share axis.
            Some(_) if invested.abs() > NOISY_HOLDING * model.hedge_range() => Convergence::Noisy,
            // The value then bends sharply between price nodes.
            Some(dates) if model.bend() > NOISY_BEND * (dates as f64).sqrt() => Convergence::Noisy,
            Some(_) => Convergence::Uneven,
        }
    }

    fn solve_next(&mut self, patience: f64) -> Result<Option<MeshResult>, SolveError> {
        // Near the cover, prices converge too slowly for patience to pay.
        let is_near_cover = self.plan.wealth.is_some_and(|(_, span)| span.is_near_cover());
        self.limit = self
            .settings
            .work_limit(tuned::WORK_LIMIT * if is_near_cover { 1.0 } else { patience });
        if self.is_exhausted() || (self.plan.stage < 0 && self.advance()?.is_none()) {
            return Ok(None);
        }
        self.advance()
    }

    fn work(&self, _: &MeshSummary) -> f64 {
        self.work.iter().sum()
    }

    fn retire(&mut self, side: Side) -> bool {
        (self.retired[side], self.work[Position::after(side)]) = (true, 0.0);
        true
    }
}
