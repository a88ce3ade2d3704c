//! Backward induction from expiry to today, for one book on one mesh.

use pulp::{Simd, WithSimd};

use super::frame::{Frame, Motion};
use super::levels::Levels;
use super::shares::ShareMesh;
use super::slice::{Column, Slice};
use super::stepper::Stepper;
use super::wealth_step::WealthStepper;
use crate::book::Book;
use crate::economy::Economy;
use crate::{Band, SolveError};

/// An update under power or log utility takes about as long as this many under exponential.
const WEALTH_WORK: u64 = 2;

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

/// What one solve gives at today's price.
#[derive(Debug, Clone)]
pub(crate) struct Root {
    /// At each level, the value at today's holding and the band. Values are up to a constant that
    /// all books share.
    pub(crate) levels: Vec<(f64, Band)>,
    pub(crate) updates: u64,
}

/// Sees each step of each frame, from the last to the first, with its columns.
type Watch<'a> = dyn FnMut(&Frame, usize, &[Column]) -> Result<(), SolveError> + 'a;

/// One solve.
pub(crate) struct Induction<'a> {
    pub(crate) economy: &'a Economy,
    pub(crate) book: &'a Book,
    pub(crate) nodes: &'a Nodes,
    /// Updates after which the solve gives up.
    pub(crate) budget: f64,
    pub(crate) watch: &'a mut Watch<'a>,
}

impl WithSimd for Induction<'_> {
    type Output = Result<Option<Root>, SolveError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let (economy, Nodes { frame, shares, levels, .. }) = (self.economy, self.nodes);
        let mut thresholds = economy.books.iter().flat_map(|book| &book.thresholds);
        let jumps = thresholds.any(|threshold| economy.aversion * threshold.leap() > 0.1);
        let (mut frames, mut patches, mut updates) = (self.nodes.frames(), Vec::new(), 0);
        let (stepper, wealth, now, later) = loop {
            let frame = frames.next().unwrap_or(frame);
            let mut stepper = Stepper::new(simd, economy, self.book, frame, shares);
            let mut wealth = levels.as_ref().map(|levels| WealthStepper::new(&stepper, levels));
            let prices = frame.width() + (frame.span().0 + frame.span().1) as usize + 2;
            let [mut now, mut later] =
                [(); 2].map(|()| Slice::new(&stepper.blocks, prices, self.nodes.depth()));
            let (branches, earlier) = (stepper.template.len() as u64 - 1, updates);
            for step in (frame.start..frame.steps).rev() {
                std::mem::swap(&mut now, &mut later);
                now.restart(*frame.nodes(step).start());
                if step + 1 < frame.steps {
                    stepper.extend(&mut later, step);
                }
                match (&mut wealth, frame.motion) {
                    (Some(wealth), _) => wealth.step(&mut stepper, &mut now, &later, step),
                    _ if step + 1 == frame.steps => stepper.settle(&mut now, &later),
                    (_, Motion::Coin) if jumps && 4 * step >= 3 * frame.steps => {
                        stepper.toss::<true>(&mut now, &later, step)
                    }
                    (_, Motion::Coin) => stepper.toss::<false>(&mut now, &later, step),
                    (_, Motion::Normal(_)) => stepper.draw(&mut now, &later, step),
                }
                for (_, finer) in patches.iter().filter(|(start, _)| *start == 4 * step) {
                    now.adopt(finer, step);
                }
                (self.watch)(frame, step, &now.columns)?;
                let vectors =
                    wealth.as_ref().map_or((now.work + later.work) * branches, |wealth| {
                        WEALTH_WORK * wealth.work.get()
                    });
                updates = earlier + vectors * S::F64_LANES as u64;
                if updates as f64 > self.budget {
                    return Ok(None);
                }
            }
            if frame.start == 0 {
                break (stepper, wealth, now, later);
            }
            patches.retain(|(start, _): &(usize, _)| *start <= 8 * frame.start);
            patches.push((frame.start, now));
        };
        let node = shares.split_at(economy.shares).saturating_sub(1);
        let today =
            now.columns[now.index(0)..][..now.levels].iter().enumerate().map(|(level, root)| {
                let band = match (&wealth, frame.motion) {
                    (_, Motion::Normal(_)) => root.band,
                    (None, _) => stepper.continuous_band(root, &later),
                    (Some(wealth), _) => wealth.continuous_band(&stepper, root.band, &later, level),
                };
                (now.value(root, shares, node) + root.lift, band)
            });
        Ok(Some(Root { levels: today.collect(), updates }))
    }
}
