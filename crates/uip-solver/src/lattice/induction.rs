//! Backward induction from expiry to today, for one position on one mesh.
//!
//! See "The one-step recursion" in `docs/numerics.md`.

use pulp::{Simd, WithSimd};

use super::grid::{TimePriceGrid, Transition};
use super::mesh::Mesh;
use super::preference::{AxisKind, MarginalStepper, UtilityStepper, WealthAxis};
use super::root::{Root, Today};
use super::stepper::Stepper;
use super::trade::{Column, Slice};
use crate::SolveError;
use crate::math::simd::apart;
use crate::problem::{ForwardModel, Position};
use crate::tuning::{self, grid as tuned};

/// Sees each step of each grid, from the last to the first, with its columns.
type Watch<'a> = dyn FnMut(&TimePriceGrid, usize, &[Column]) -> Result<(), SolveError> + 'a;

/// One solve.
pub(crate) struct Induction<'a> {
    pub(crate) model: &'a ForwardModel,

    pub(crate) position: Position,
    pub(crate) mesh: &'a Mesh,
    /// Updates after which the solve gives up.
    pub(crate) work_limit: f64,
    pub(crate) watch: &'a mut Watch<'a>,
}

/// How a step is taken.
enum Kind<'a, S: Simd> {
    Plain,
    Marginal(MarginalStepper<'a, S>),
    Utility(UtilityStepper<'a, S>),
}

impl<'a, S: Simd> Kind<'a, S> {
    fn new(
        stepper: &Stepper<'a, S>,
        wealth_axis: Option<&'a WealthAxis>,
        position: Position,
    ) -> Self {
        wealth_axis.map_or(Self::Plain, |wealth_axis| match &wealth_axis.kind {
            AxisKind::Marginal(axis) => {
                Self::Marginal(MarginalStepper::new(stepper, wealth_axis, axis, position))
            }
            AxisKind::Utility(axis) => {
                Self::Utility(UtilityStepper::new(stepper, wealth_axis, axis))
            }
        })
    }
}

impl WithSimd for Induction<'_> {
    type Output = Result<Option<Root>, SolveError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (model, Mesh { grid, shares, wealth_axis, .. }) = (self.model, self.mesh);
        let mut thresholds = model.payoffs.iter().flat_map(|position| &position.thresholds);
        let is_discontinuous = thresholds.any(|threshold| {
            model.aversion * threshold.wealth_discontinuity() > tuned::FELT_DISCONTINUITY
        });
        let (mut grids, mut patches, mut updates) = (self.mesh.grids(), Vec::new(), 0);
        let (stepper, kind, now, later) = loop {
            let grid = grids.next().unwrap_or(grid);
            let mut stepper =
                Stepper::new(simd, model, &model.payoffs[self.position], grid, shares);
            let mut kind = Kind::new(&stepper, wealth_axis.as_ref(), self.position);
            let prices = grid.width() + (grid.span().0 + grid.span().1) as usize + 2;
            let [mut now, mut later] =
                [(); 2].map(|()| Slice::new(&stepper.blocks, prices, self.mesh.depth()));
            let (branches, earlier) = (stepper.template.len() as u64 - 1, updates);
            for step in (grid.start..grid.steps).rev() {
                std::mem::swap(&mut now, &mut later);
                stepper.begin(step);
                now.restart(*stepper.nodes.start());
                match &mut kind {
                    Kind::Marginal(kind) => kind.step(&mut stepper, &mut now, &mut later, step),
                    Kind::Utility(kind) => kind.step(&mut stepper, &mut now, &mut later, step),
                    Kind::Plain if step + 1 == grid.steps => stepper.settle(&mut now, &later),
                    Kind::Plain => {
                        stepper.extend(&mut later, step, |_, _, options| options);
                        match grid.transition {
                            Transition::Binomial
                                if (is_discontinuous && 4 * step >= 3 * grid.steps)
                                    || model.borrow_fee + model.commission > 0.0 =>
                            {
                                apart(
                                    simd,
                                    #[inline(always)]
                                    || stepper.binomial::<true>(&mut now, &later, step),
                                )
                            }
                            Transition::Binomial => apart(
                                simd,
                                #[inline(always)]
                                || stepper.binomial::<false>(&mut now, &later, step),
                            ),
                            Transition::Gaussian(_) => stepper.gaussian(&mut now, &later, step),
                        }
                    }
                }
                for (_, finer) in patches.iter().filter(|(start, _)| *start == 4 * step) {
                    now.adopt(finer, step);
                }
                (self.watch)(grid, step, &now.columns)?;
                let vectors = match &kind {
                    Kind::Plain => (now.work + later.work) * branches,
                    Kind::Marginal(_) => (now.work + later.work) * tuning::work::MARGINAL_WORK,
                    Kind::Utility(kind) => kind.work.get() * tuning::work::UTILITY_WORK,
                };
                updates = earlier + vectors * S::F64_LANES as u64;
                if updates as f64 > self.work_limit {
                    return Ok(None);
                }
            }
            if grid.start == 0 {
                break (stepper, kind, now, later);
            }
            patches.retain(|(start, _): &(usize, _)| *start <= 8 * grid.start);
            patches.push((grid.start, now));
        };
        let held = shares.split_at(model.shares).saturating_sub(1);
        let today = |node: isize, level: usize| {
            let root = &now.columns[now.index(node) + level];
            let unbiased = |aversion| stepper.unbiased_band(root.band, &later, level, aversion);
            let band = match (&kind, grid.transition) {
                (_, Transition::Gaussian(_)) => root.band,
                (Kind::Plain, _) => stepper.continuous_band(root, &later, node),
                (Kind::Marginal(kind), _) => unbiased(kind.aversion(&stepper, &later, level)),
                (Kind::Utility(kind), _) => unbiased(kind.today(level)),
            };
            let lines =
                [root.buy, root.sell].map(|it| it.intercept + it.slope * model.shares + root.lift);
            Today { value: now.value(root, shares, held) + root.lift, lines, band }
        };
        let levels = (0..now.levels).map(|level| today(0, level)).collect();
        let nodes = grid.nodes(0).filter(|_| wealth_axis.is_none()).map(|node| today(node, 0));
        Ok(Some(Root { levels, nodes: nodes.collect(), updates }))
    }
}
