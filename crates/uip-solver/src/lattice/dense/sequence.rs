//! Solving the positions on each mesh, and reading both sides from them.

use uip_model::Side;

use super::control::ControlVariate;
use super::decision::{Decision, Reporter, Watcher};
use super::grid::Grid;
use super::holdings::Holdings;
use super::levels::Levels;
use super::plan::Plan;
use super::rollback::{Aversion, Rollback, Roots};
use crate::accuracy::{
    Budget, Convergence, Goal, MeshResult, MeshSequence, MeshSummary, Sample, Source, caution,
};
use crate::baselines::Baseline;
use crate::math::simd::dispatch;
use crate::problem::{ByPosition, BySide, CUT, Position, SIDES};
use crate::timeline::Claim;
use crate::tuning::dense as tuned;
use crate::{Band, Definition, Settings, SolveError, Warning};

/// The axes of one mesh but time and price.
pub(super) struct Axes {
    pub(super) holdings: ByPosition<Holdings>,
    pub(super) levels: Option<ByPosition<Levels>>,
}

impl Axes {
    /// The rows of `position`, over all its levels.
    pub(super) fn rows(&self, position: Position) -> usize {
        self.holdings[position].shares.len() * self.depth()
    }

    fn depth(&self) -> usize {
        self.levels.as_ref().map_or(1, |levels| levels[Position::Without].values.len())
    }
}

/// A mesh of `grids` with at most `(holdings, levels)`.
pub(super) fn summary(
    grids: &[Grid],
    (holdings, levels): (usize, usize),
    updates: f64,
    sides: &BySide<Sample>,
) -> MeshSummary {
    MeshSummary {
        time_steps: grids.iter().map(|grid| grid.steps).sum(),
        price_nodes: grids.iter().map(Grid::width).max().unwrap_or(0),
        share_nodes: holdings,
        wealth_nodes: levels,
        updates: updates as u64,
        iterations: 0,
        bid: sides.bid.price(),
        ask: sides.ask.price(),
    }
}

impl Plan<'_> {
    /// The axes of `stage`, with a small step at the `edges` of each position.
    pub(super) fn axes(&self, stage: i32, edges: impl Fn(Position) -> Vec<(f64, f64)>) -> Axes {
        Axes {
            holdings: ByPosition::from_fn(|position| {
                self.holdings(position, stage, edges(position))
            }),
            levels: self
                .levels
                .as_ref()
                .map(|plan| ByPosition::from_fn(|position| plan.levels(position, stage))),
        }
    }

    /// The grids of `stage`, unless `rows` of them exceed `most` updates, or `widest` rows the memory.
    pub(super) fn grids_for(
        &self,
        stage: i32,
        cut: f64,
        (rows, widest): (usize, usize),
        most: f64,
    ) -> Option<Vec<Grid>> {
        let fits = |grid: &Grid| (grid.width() + 2 * grid.margin()) * widest <= tuned::MOST_VALUES;
        let grids = self.grids.grids(self.model, self.timeline, (stage, cut), most / rows as f64);
        grids.filter(|grids| grids.iter().all(fits) && self.work(grids) * rows as f64 <= most)
    }

    /// The updates that `grids` take for each row.
    pub(super) fn work(&self, grids: &[Grid]) -> f64 {
        let work = |grid: &Grid| {
            let Some(levels) = &self.levels else { return grid.work() };
            let is_small = levels.has_small_periods && grid.is_period(self.timeline);
            let exact = grid.gap.as_ref().filter(|_| !is_small).map_or(0.0, |gap| {
                let outcomes = gap.thinned.as_deref().unwrap_or(gap).outcomes.len();
                tuned::LEAP_WORK + tuned::OUTCOME_WORK * outcomes as f64
            });
            tuned::LEVEL_WORK * grid.work() + exact * grid.size()
        };
        let has_minimum = self.closing().covered() > 0.0;
        grids.iter().map(work).sum::<f64>()
            * if has_minimum { tuned::MINIMUM_FEE_WORK } else { 1.0 }
    }

    /// Rolls `position` back over `grids`, with the position without the contract if exercise needs it.
    pub(super) fn roll_back<'a>(
        &'a self,
        position: Position,
        (grids, axes): (&'a [Grid], &'a Axes),
        settings: &Settings,
        watcher: &mut dyn Watcher,
    ) -> Result<Roots<'a>, SolveError> {
        let without = (self.timeline.exercise.is_some() && position != Position::Without)
            .then(|| &axes.holdings[Position::Without]);
        let aversion = match axes.levels.as_ref().zip(self.levels.as_ref()) {
            Some((levels, plan)) => Aversion::ByLevel(&levels[position], plan.has_small_periods),
            None => Aversion::Constant(self.model.aversion),
        };
        let (model, costs, timeline, claim) =
            (self.model, Some(self.costs), self.timeline, Claim::Of(position));
        let holdings = &axes.holdings[position];
        dispatch(
            settings.vectors(),
            Rollback {
                model,
                costs,
                aversion,
                timeline,
                grids,
                claim,
                holdings,
                without,
                has_windows: self.has_windows,
                watcher,
            },
        )
    }

    /// Moves the levels to where each position is read under `definition`, as coarse meshes find it.
    pub(super) fn centre(
        &mut self,
        definition: Definition,
        settings: &Settings,
    ) -> Result<(), SolveError> {
        for _ in 0..tuned::MOST_CENTRINGS {
            let (Some(mut levels), axes) = (self.levels.clone(), self.axes(0, |_| vec![])) else {
                break;
            };
            let rows =
                Position::ALL.map(|position| axes.rows(position)).into_iter().fold(1, usize::max);
            let Some(grids) =
                self.grids_for(0, CUT, (rows, rows), tuned::WORK_LIMIT * tuned::FIRST_WORK)
            else {
                break;
            };
            let reached = |position| {
                let roots = self.roll_back(
                    position,
                    (&grids, &axes),
                    settings,
                    &mut Reporter::new(settings, 0),
                )?;
                Ok::<_, SolveError>(self.level(Some(&roots.own)))
            };
            let without = reached(Position::Without)?;
            let own = |position| match (definition, position) {
                (Definition::Indifference, _) | (_, Position::Without) => Ok(without),
                _ => reached(position),
            };
            let found = ByPosition::from_fn(own).transpose()?;
            let is_near = |position| {
                (found[position] - levels.centres[position]).abs()
                    < tuned::CENTRED * levels.deviation(found[position])
            };
            let is_centred = Position::ALL.into_iter().all(is_near);
            if found.iter().any(|level| !level.is_finite()) {
                break;
            }
            levels.centres = found;
            self.levels = Some(levels);
            if is_centred {
                break;
            }
        }
        Ok(())
    }
}

pub(super) struct Sequence<'a> {
    plan: Plan<'a>,
    settings: &'a Settings,
    goal: Goal,
    stage: i32,
    control: ControlVariate,
    retired: BySide<bool>,
    /// Today's band on the last mesh.
    bands: BySide<Option<Band>>,
    /// Whether it was exercised today there.
    was_exercised: BySide<bool>,
    /// How much each side's price moved when the tails were last cut shorter.
    cut_error: BySide<f64>,
    tails_are_safe: bool,
    /// The share of the rows that the last mesh's windows held.
    windowed: f64,
}

impl<'a> Sequence<'a> {
    /// `fair` is the contracts' value at drift = rate with no costs, and its error.
    pub(super) fn new(
        mut plan: Plan<'a>,
        settings: &'a Settings,
        goal: Goal,
        fair: Option<(f64, f64)>,
    ) -> Result<Self, SolveError> {
        plan.centre(settings.definition(), settings)?;
        let control = ControlVariate::new(&plan, settings, goal, fair)?;
        let (retired, bands, was_exercised, cut_error) = Default::default();
        Ok(Self {
            plan,
            settings,
            goal,
            stage: 0,
            control,
            retired,
            bands,
            was_exercised,
            cut_error,
            tails_are_safe: false,
            windowed: 1.0,
        })
    }

    /// Whether `position` takes a rollback of its own.
    fn is_solved(&self, position: Position) -> bool {
        let (model, timeline) = (self.plan.model, self.plan.timeline);
        // With nothing to hedge and nothing to earn, the best is to stay out.
        let is_idle = model.payoffs[Position::Without].thresholds.is_empty()
            && model.shares == 0.0
            && timeline.segments.iter().all(|segment| segment.excess_return == 0.0);
        // Exercise steps it alongside each side, on levels that serve only an indifference price.
        let is_alongside = timeline.exercise.is_some()
            && (self.plan.levels.is_none()
                || self.settings.definition() == Definition::Indifference);
        position.side().map_or(!is_alongside && !is_idle, |side| !self.retired[side])
    }

    fn axes(&self) -> Axes {
        self.plan.axes(self.stage, |position| {
            let band = position.side().and_then(|side| self.bands[side]);
            let step = tuned::EDGE_STEP * self.goal.allowed_in_band(band);
            let edges = band.iter().flat_map(|band| [band.lower, band.upper]);
            edges.filter(|edge| edge.is_finite()).map(|edge| (edge, step)).collect()
        })
    }

    /// The rows that a mesh steps, over all its rollbacks.
    fn rows(&self, axes: &Axes) -> usize {
        let alongside = self.plan.timeline.exercise.map_or(0, |_| axes.rows(Position::Without));
        let solved = Position::ALL.into_iter().filter(|&position| self.is_solved(position));
        solved.map(|position| axes.rows(position) + alongside).sum::<usize>().max(1)
    }

    fn roll_back<'s>(
        &'s self,
        position: Position,
        mesh: (&'s [Grid], &'s Axes),
    ) -> Result<Roots<'s>, SolveError> {
        let reporter = &mut Reporter::new(self.settings, self.stage);
        self.plan.roll_back(position, mesh, self.settings, reporter)
    }

    /// The position without the contracts, on the mesh whose shocks are cut at `cut`.
    fn baseline(&self, (grids, axes): (&[Grid], &Axes), cut: f64) -> Result<Baseline, SolveError> {
        let solve = || {
            let roots = self.roll_back(Position::Without, (grids, axes))?;
            Ok(self.plan.baseline(Some(&roots.own), roots.work))
        };
        let Some((baselines, held)) = self.settings.baselines().zip(self.plan.held.as_ref()) else {
            return solve();
        };
        let levels = axes.levels.as_ref().map(|levels| &levels[Position::Without].values);
        let is_small = self.plan.levels.as_ref().map(|levels| levels.has_small_periods);
        let rows = (&axes.holdings[Position::Without].shares, levels, is_small);
        baselines
            .get((held, &self.plan.grids, self.stage, cut, rows, self.settings.vectors()), solve)
    }

    /// Both sides on one mesh, with nothing taken off, and the share of the rows that their windows held.
    fn sides(&self, mesh: (&[Grid], &Axes), cut: f64) -> Result<(BySide<Sample>, f64), SolveError> {
        let solved = ByPosition::in_parallel(|position| match position {
            _ if !self.is_solved(position) => Ok((None, None)),
            Position::Without => Ok((Some(self.baseline(mesh, cut)?), None)),
            _ => Ok::<_, SolveError>((None, Some(self.roll_back(position, mesh)?))),
        });
        let (baselines, roots) = solved.transpose()?.unzip();
        let without = baselines[Position::Without];
        let sides = BySide::from_fn(|side| match &roots[Position::after(side)] {
            Some(Roots { own, alongside, .. }) => {
                let roots = (own, alongside.as_ref());
                let mut sample = self.plan.side(side, roots, without, self.settings.definition());
                if sample.exercise_now == Some(true) || self.was_exercised[side] {
                    sample.a_priori += self.hidden_by_exercise(own);
                }
                sample
            }
            None => Sample::retired(),
        });
        let works = roots.iter().flatten().map(|roots| roots.work).chain(without.map(|it| it.work));
        let (done, all) = works.fold((0.0, 0.0), |sum, work| (sum.0 + work.0, sum.1 + work.1));
        Ok((sides, if all > 0.0 { done / all } else { 1.0 }))
    }

    /// A lattice exercises up to a move early. While it does so today, every mesh gives the same price,
    /// and the first that does not shows only part of a change.
    fn hidden_by_exercise(&self, root: &Decision) -> Budget {
        let beside = root.time_value_beside(self.plan.model.shares) * self.plan.model.per_share;
        Source::EXERCISE_TODAY.of(tuned::HIDDEN_TIME_VALUE * beside)
    }

    /// An exposure left open may make the tails matter. A walk's tails thicken with its steps, so
    /// they are checked until they prove harmless; those of gaps alone are checked once.
    fn check_tails(
        &mut self,
        axes: &Axes,
        sides: &BySide<Sample>,
        most: f64,
    ) -> Result<(), SolveError> {
        let Plan { model, timeline, .. } = self.plan;
        let is_due = (self.stage == 0 && self.plan.timeline.has_gaps())
            || (self.plan.is_exposed && self.stage >= 2 && !self.tails_are_safe);
        let shorter = (self.stage, CUT - tuned::TRIM);
        if let Some(grids) = (is_due && model.aversion > 0.0)
            .then(|| self.plan.grids.grids(model, timeline, shorter, most))
            .flatten()
        {
            let (trimmed, _) = self.sides((&grids, axes), shorter.1)?;
            self.cut_error = BySide::from_fn(|side| {
                trimmed[side].price().zip(sides[side].price()).map_or(0.0, |(a, b)| (a - b).abs())
            });
            let is_safe = |side| {
                sides[side].price().is_none_or(|price| {
                    self.cut_error[side] < tuned::SAFE_TAILS * self.goal.allowed(price)
                })
            };
            self.tails_are_safe = self.stage >= 2 && SIDES.into_iter().all(is_safe);
        }
        Ok(())
    }

    /// The errors that comparing meshes cannot be relied on to show, where `side` is at `price`.
    fn a_priori(&self, side: Side, price: f64) -> Budget {
        let (plan, stage) = (&self.plan, self.stage);
        let noise = (Source::SHARE_STEP.of(plan.share_error(stage)))
            .hypot(Source::EXERCISE.of(self.control.exercise_error(plan, stage, side, price)))
            .hypot(Source::STRIKE.of(plan.strike_error(stage)));
        let periods = plan.levels.as_ref().map_or(0.0, |levels| levels.period_error);
        let mesh = (noise * caution(plan.grids.steps(stage)))
            .hypot(Source::PERIODS.of(periods))
            .hypot(Source::THIN_BAND.of(plan.thin_band_error(stage)));
        (mesh * plan.model.per_share).hypot(Source::CONTROL.of(self.control.error))
            + Source::TAILS.of(tuned::CUT_WEIGHT * self.cut_error[side])
    }
}

impl MeshSequence for Sequence<'_> {
    fn convergence(&self) -> Convergence {
        match self.plan.timeline.exercise {
            Some(_) => Convergence::RoughOrNoisy,
            None => Convergence::Rough,
        }
    }

    fn solve_next(&mut self, patience: f64) -> Result<Option<MeshResult>, SolveError> {
        let axes = self.axes();
        let (rows, widest) = (
            self.rows(&axes),
            Position::ALL.map(|position| axes.rows(position)).into_iter().fold(1, usize::max),
        );
        // The first three meshes are needed for any answer at all.
        let usual = tuned::WORK_LIMIT * if self.stage < 3 { tuned::FIRST_WORK } else { patience };
        let most = self.settings.work_limit(tuned::UPDATE_WORK * usual)
            / (tuned::UPDATE_WORK * self.windowed);
        let Some(grids) = self.plan.grids_for(self.stage, CUT, (rows, widest), most) else {
            return Ok(None);
        };
        let (mut sides, windowed) = self.sides((&grids, &axes), CUT)?;
        self.windowed = windowed;
        let summary = summary(
            &grids,
            (widest / axes.depth(), axes.depth()),
            windowed * rows as f64 * self.plan.work(&grids),
            &sides,
        );
        self.check_tails(&axes, &sides, most)?;
        let known = self.control.known_error(&self.plan, (self.stage, &grids), self.settings)?;
        for side in SIDES {
            let Some(price) = sides[side].price() else { continue };
            self.bands[side] = sides[side].band;
            self.was_exercised[side] = sides[side].exercise_now == Some(true);
            sides[side].a_priori += self.a_priori(side, price - known);
            sides[side].caution = caution(self.plan.grids.steps(self.stage));
            sides[side].price = match self.cut_error[side] > self.goal.allowed(price) {
                true => Err(Warning::tail_risk(side)),
                false => Ok(price - known),
            };
        }
        self.stage += 1;
        Ok(Some(MeshResult { summary, sides }))
    }

    fn work(&self, summary: &MeshSummary) -> f64 {
        tuned::UPDATE_WORK * summary.updates as f64
    }

    fn is_convex(&self) -> bool {
        self.plan.costs.lot().is_none() && self.plan.closing().fixed() == 0.0
    }

    fn retire(&mut self, side: Side) -> bool {
        self.retired[side] = true;
        true
    }
}
