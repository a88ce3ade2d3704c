//! Backward induction from expiry to today, for one book on one mesh.

use pulp::{Simd, WithSimd};

use super::frame::{Frame, Motion};
use super::levels::{Levels, MarginalStepper, Scale, UtilityStepper};
use super::shares::ShareMesh;
use super::slice::{Column, Slice};
use super::stepper::Stepper;
use crate::economy::Economy;
use crate::{Band, SolveError};

/// An update at a level of utility, and of marginal utility, takes as long as this many plain ones.
const UTILITY_WORK: u64 = 2;
const MARGINAL_WORK: u64 = 4;

/// The nodes of one mesh.
#[derive(Debug, Clone)]
pub(crate) struct Nodes {
    pub(crate) frame: Frame,
    /// Ever finer frames around the strikes as expiry nears.
    pub(crate) grades: Vec<Vec<Frame>>,
    pub(crate) shares: ShareMesh,
    /// Under power and log utility only.
    pub(crate) levels: Option<Levels>,
}

impl Nodes {
    /// Every frame in the order of solving: the finest first, the whole life's last.
    pub(crate) fn frames(&self) -> impl Iterator<Item = &Frame> {
        self.grades.iter().rev().flatten().chain([&self.frame])
    }

    /// Columns at each price.
    pub(crate) fn depth(&self) -> usize {
        self.levels.as_ref().map_or(1, Levels::count)
    }
}

/// One level at today's price.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Today {
    /// At today's holding, up to a constant that all books share.
    pub(crate) value: f64,
    pub(crate) band: Band,
}

/// What one solve gives at today's price.
#[derive(Debug, Clone)]
pub(crate) struct Root {
    pub(crate) levels: Vec<Today>,
    pub(crate) updates: u64,
}

/// Sees each step of each frame, from the last to the first, with its columns.
type Watch<'a> = dyn FnMut(&Frame, usize, &[Column]) -> Result<(), SolveError> + 'a;

/// One solve.
pub(crate) struct Induction<'a> {
    pub(crate) economy: &'a Economy,
    /// The index of the book.
    pub(crate) book: usize,
    pub(crate) nodes: &'a Nodes,
    /// Updates after which the solve gives up.
    pub(crate) budget: f64,
    pub(crate) watch: &'a mut Watch<'a>,
}

/// How a step is taken.
enum Kind<'a, S: Simd> {
    Plain,
    Marginal(MarginalStepper<'a, S>),
    Utility(UtilityStepper<'a, S>),
}

impl<'a, S: Simd> Kind<'a, S> {
    fn new(stepper: &Stepper<'a, S>, levels: Option<&'a Levels>, book: usize) -> Self {
        levels.map_or(Self::Plain, |levels| match &levels.scale {
            Scale::Marginal(scale) => {
                Self::Marginal(MarginalStepper::new(stepper, levels, scale, book))
            }
            Scale::Utility(scale) => Self::Utility(UtilityStepper::new(stepper, levels, scale)),
        })
    }
}

impl WithSimd for Induction<'_> {
    type Output = Result<Option<Root>, SolveError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (economy, Nodes { frame, shares, levels, .. }) = (self.economy, self.nodes);
        let mut thresholds = economy.books.iter().flat_map(|book| &book.thresholds);
        let jumps = thresholds.any(|threshold| economy.aversion * threshold.leap() > 0.1);
        let (mut frames, mut patches, mut updates) = (self.nodes.frames(), Vec::new(), 0);
        let (stepper, kind, now, later) = loop {
            let frame = frames.next().unwrap_or(frame);
            let mut stepper = Stepper::new(simd, economy, &economy.books[self.book], frame, shares);
            let mut kind = Kind::new(&stepper, levels.as_ref(), self.book);
            let prices = frame.width() + (frame.span().0 + frame.span().1) as usize + 2;
            let [mut now, mut later] =
                [(); 2].map(|()| Slice::new(&stepper.blocks, prices, self.nodes.depth()));
            let (branches, earlier) = (stepper.template.len() as u64 - 1, updates);
            for step in (frame.start..frame.steps).rev() {
                std::mem::swap(&mut now, &mut later);
                now.restart(*frame.nodes(step).start());
                match &mut kind {
                    Kind::Marginal(kind) => kind.step(&mut stepper, &mut now, &mut later, step),
                    Kind::Utility(kind) => kind.step(&mut stepper, &mut now, &mut later, step),
                    Kind::Plain if step + 1 == frame.steps => stepper.settle(&mut now, &later),
                    Kind::Plain => {
                        stepper.extend(&mut later, step, |_, _, options| options);
                        match frame.motion {
                            Motion::Coin if jumps && 4 * step >= 3 * frame.steps => {
                                stepper.toss::<true>(&mut now, &later, step)
                            }
                            Motion::Coin => stepper.toss::<false>(&mut now, &later, step),
                            Motion::Normal(_) => stepper.draw(&mut now, &later, step),
                        }
                    }
                }
                for (_, finer) in patches.iter().filter(|(start, _)| *start == 4 * step) {
                    now.adopt(finer, step);
                }
                (self.watch)(frame, step, &now.columns)?;
                let vectors = match &kind {
                    Kind::Plain => (now.work + later.work) * branches,
                    Kind::Marginal(_) => (now.work + later.work) * MARGINAL_WORK,
                    Kind::Utility(kind) => kind.work.get() * UTILITY_WORK,
                };
                updates = earlier + vectors * S::F64_LANES as u64;
                if updates as f64 > self.budget {
                    return Ok(None);
                }
            }
            if frame.start == 0 {
                break (stepper, kind, now, later);
            }
            patches.retain(|(start, _): &(usize, _)| *start <= 8 * frame.start);
            patches.push((frame.start, now));
        };
        let node = shares.split_at(economy.shares).saturating_sub(1);
        let today =
            now.columns[now.index(0)..][..now.levels].iter().enumerate().map(|(level, root)| {
                let band = match (&kind, frame.motion) {
                    (_, Motion::Normal(_)) => root.band,
                    (Kind::Plain, _) => stepper.continuous_band(root, &later),
                    (Kind::Marginal(kind), _) => stepper.unbiased_band(
                        root.band,
                        &later,
                        level,
                        kind.aversion(&stepper, &later, level),
                    ),
                    (Kind::Utility(kind), _) => {
                        stepper.unbiased_band(root.band, &later, level, kind.today(level))
                    }
                };
                Today { value: now.value(root, shares, node) + root.lift, band }
            });
        Ok(Some(Root { levels: today.collect(), updates }))
    }
}
