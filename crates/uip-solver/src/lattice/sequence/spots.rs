//! The band rule for many spots at once: a grid that starts from them all, and is read between its nodes.
//!
//! Applies to exponential utility and continuous trading, with no bounds. See "Many spots" in
//! `docs/numerics.md`.

use uip_model::Side;

use super::{Lattice, Solved};
use crate::accuracy::{
    Budget, Estimates, Goal, MeshResult, READ_NODES, Sample, Source, SpotSequence, read_between,
    refine_spots,
};
use crate::lattice::correction::{control_variate, small_cost};
use crate::lattice::mesh::Mesh;
use crate::lattice::plan::Plan;
use crate::lattice::spacing::{self, Start};
use crate::math::between;
use crate::problem::{BySide, ForwardModel, Position, SIDES};
use crate::{Band, Settings, SolveError, tuning};

/// Quotes `models`, which differ only in their spots, lowest first. `middle` is the one midway in the log
/// price. A spot that misses its goal is `None`.
pub(crate) fn solve_spots(
    (models, goals): (&[ForwardModel], &[Goal]),
    middle: &ForwardModel,
    settings: &Settings,
) -> Result<Vec<Option<Estimates>>, SolveError> {
    let least = models.iter().map(|model| model.price_scale).fold(f64::MAX, f64::min);
    let tolerance = settings.tolerance() * least / middle.price_scale;
    let mut plan = Plan::new(middle, None, tolerance, None, middle.shares);
    let steps = |model: &ForwardModel| Plan::first_steps(model, None, plan.excess_return);
    plan.first_steps = models.iter().map(steps).fold(0, usize::max);
    let lattice = Lattice::new(middle, plan, settings, goals[0]);
    refine_spots(&mut Spots { lattice, models, goals, bands: vec![] }, goals)
}

struct Spots<'a> {
    lattice: Lattice<'a>,
    models: &'a [ForwardModel],
    goals: &'a [Goal],
    /// Each spot and its bands on the last mesh.
    bands: Vec<(usize, BySide<Option<Band>>)>,
}

/// One mesh, solved.
struct Found {
    mesh: Mesh,
    fineness: f64,
    solved: Solved,
    means: control_variate::Values,
}

impl Spots<'_> {
    fn offset(&self, spot: usize) -> f64 {
        (self.models[spot].forward / self.lattice.model.forward).ln()
    }

    /// Solves the next mesh, which is sized for the `open` spots.
    fn solve(&mut self, open: &[usize]) -> Result<Option<Found>, SolveError> {
        let (middle, models) = (self.lattice.model, self.models);
        let spacing = 2.0 * middle.deviation() / (self.lattice.plan.steps() as f64).sqrt();
        let furthest = open.iter().map(|&spot| self.offset(spot).abs()).fold(0.0, f64::max);
        let bands = self.bands.iter().filter(|(spot, _)| open.contains(spot));
        let today = bands.flat_map(|&(spot, bands)| {
            let goal = self.goals[spot];
            SIDES.map(|side| spacing::today(&models[spot], side, bands[side], goal))
        });
        let starts = Start::among(middle, open.iter().map(|&spot| &models[spot]));
        let plan = &mut self.lattice.plan;
        plan.breadth = furthest + READ_NODES as f64 * spacing;
        (plan.today, plan.starts) = (today.flatten().collect(), starts);
        let Some((mesh, fineness)) = plan.mesh() else { return Ok(None) };
        let Some(solved) = self.lattice.solve_positions(&mesh)? else { return Ok(None) };
        self.lattice.count_work(&mesh, &solved.0);
        self.lattice.plan.edges = solved.1.iter().flat_map(|it| it.clone().edges(true)).collect();
        self.lattice.plan.stage += 1;
        Ok(Some(Found { means: control_variate::means(middle, &mesh), mesh, fineness, solved }))
    }

    /// One side at one spot. What is read between nodes is the price less the mesh's own mean payoff.
    fn side(&self, Found { mesh, solved, means, .. }: &Found, spot: usize, side: Side) -> Sample {
        if self.lattice.retired[side] {
            return Sample::retired();
        }
        let (middle, place) = (self.lattice.model, self.offset(spot) / mesh.grid.spacing);
        let (cell, along) = (place.floor() as isize, place - place.floor());
        let at = |position: Position, node: isize| {
            solved.0[position].nodes[(cell + node - mesh.grid.nodes(0).start()) as usize]
        };
        let ends = |position| {
            [0, 1].map(|node| middle.opened(at(position, node).band, mesh.shares.ends()))
        };
        let band = |position: Position| {
            let [low, high] = ends(position);
            Band {
                lower: between(low.lower, high.lower, along),
                upper: between(low.upper, high.upper, along),
            }
        };
        // The value bends where an edge crosses today's holding, but its outer lines do not.
        let value = |position: Position| {
            let trade = band(position).trade(middle.shares);
            move |node: isize| match trade == 0.0 {
                true => at(position, node).value,
                false => at(position, node).lines[usize::from(trade < 0.0)],
            }
        };
        let (own, without) = (value(Position::after(side)), value(Position::Without));
        let margin = |node: isize| {
            side.sign() * (own(node) - without(node)) - means.at(cell + node).unwrap_or(f64::NAN)
        };
        let (margin, error) = read_between(margin, along);
        let mean = control_variate::exact(middle, &mesh.grid, 0, self.models[spot].forward.ln());
        // Only a solve of its own can tell on which side of an opening a spot lies.
        let [low, high] =
            ends(Position::after(side)).map(|band| [band.lower, band.upper].map(f64::is_finite));
        let band = Some(band(Position::after(side))).filter(|_| low == high);
        Sample {
            a_priori: Source::SPOT_READING.of(error * middle.per_share),
            ..Sample::new((mean + margin) * middle.per_share, band)
        }
    }

    /// The errors that comparing meshes may miss at `spot`, where its `side` is at `price`.
    fn a_priori(&self, found: &Found, spot: usize, (side, price): (Side, f64)) -> Budget {
        let (model, steps) = (&self.models[spot], found.mesh.grid.steps);
        let margin = (price / model.per_share - side.sign() * model.contracts_value(side)).abs();
        let error = (Source::SHARE_STEP.of(spacing::likely_error(model, found.fineness)))
            .hypot(Source::SMALL_COST.of(small_cost::error(model, steps, margin)));
        (error + self.lattice.rounding(&found.mesh, &found.solved.0)) * model.per_share
    }
}

impl SpotSequence for Spots<'_> {
    fn solve_next(
        &mut self,
        open: &[usize],
        wanted: BySide<bool>,
    ) -> Result<Option<(Vec<MeshResult>, f64)>, SolveError> {
        self.lattice.retired = wanted.map(|is_wanted| !is_wanted);
        self.lattice.limit = self.lattice.settings.work_limit(tuning::work::WORK_LIMIT);
        let is_piloted = self.lattice.plan.stage >= 0 || self.solve(open)?.is_some();
        if !is_piloted || self.lattice.is_exhausted() {
            return Ok(None);
        }
        let Some(found) = self.solve(open)? else { return Ok(None) };
        let read = |&spot: &usize| {
            let sides = BySide::from_fn(|side| {
                let mut sample = self.side(&found, spot, side);
                if let Some(price) = sample.price() {
                    let error = self.a_priori(&found, spot, (side, price));
                    sample.a_priori = sample.a_priori.hypot(error);
                }
                sample
            });
            let prices = sides.each_ref().map(Sample::price);
            MeshResult { summary: found.mesh.summary(&found.solved.0, prices), sides }
        };
        let results: Vec<MeshResult> = open.iter().map(read).collect();
        let bands = results.iter().map(|result| result.sides.each_ref().map(|side| side.band));
        self.bands = open.iter().copied().zip(bands).collect();
        Ok(Some((results, self.lattice.work.iter().sum())))
    }
}
