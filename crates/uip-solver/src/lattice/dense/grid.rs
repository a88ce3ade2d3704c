//! The times and prices of each segment, and the transition between its steps.

use std::ops::Range;

use super::kernel::Kernel;
use super::reach::{Cone, Reach};
use super::slice::BLOCK;
use crate::problem::ForwardModel;
use crate::timeline::{Motion, Segment, Timeline};
use crate::tuning::dense as tuned;

/// The spacing of a grid that has no time to spread over.
const POINT_SPACING: f64 = 1e-7;

/// A step of the diffusion under continuous trading: up or down with the chance `activity`.
///
/// When that is 1 the step is binomial, and node `k` leads to nodes `k` and `k + 1`. Otherwise it
/// leads to `k − 1`, `k` and `k + 1`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Walk {
    pub(super) activity: f64,
    /// The real-world mean of a move, as a share of its size.
    pub(super) tilt: f64,
    /// A share worth 1 gains `mean_gain ± swing`.
    pub(super) mean_gain: f64,
    pub(super) swing: f64,
}

impl Walk {
    pub(super) fn is_binomial(&self) -> bool {
        self.activity == 1.0
    }
}

/// A move that nobody trades through. A share bought at `F` gains `ends.1 × F′ − ends.0 × F`.
#[derive(Debug, Clone)]
pub(super) struct Gap {
    pub(super) law: Kernel,
    pub(super) ends: (f64, f64),
    /// The moves that have any chance, as places among the weights, with that chance and its logarithm.
    pub(super) outcomes: Vec<(usize, f64)>,
    pub(super) log_weights: Vec<f64>,
    /// Where the law is no move or a jump of one size: the first of the three nodes that it is spread
    /// over, as a place among the weights.
    pub(super) single: Option<usize>,
    /// The same gap on far fewer nodes, where the law has many.
    pub(super) thinned: Option<Box<Gap>>,
}

impl Gap {
    fn new(law: Kernel, ends: (f64, f64)) -> Self {
        let places = law.weights.iter().copied().enumerate();
        let outcomes: Vec<_> = places.filter(|&(_, weight)| weight > 0.0).collect();
        let log_weights = outcomes.iter().map(|(_, weight)| weight.ln()).collect();
        Self { law, ends, outcomes, log_weights, single: None, thinned: None }
    }

    /// Gives it a thinned twin, whose stride is the same on the mesh of every `stage`.
    fn with_twin(self, stage: i32) -> Self {
        let stride =
            (tuned::THINNED_STRIDE * self.law.scale() * super::plan::finer(stage)) as usize;
        let twin = Self::new(self.law.thinned(stride.max(1), tuned::THINNED_TAIL), self.ends);
        let is_law = twin.law.weights[twin.law.below] > 0.0;
        let is_fewer = self.outcomes.len() > 2 * twin.outcomes.len();
        Self { thinned: (is_law && is_fewer).then(|| Box::new(twin)), ..self }
    }
}

/// Node `k` of step `i` has the log price `origin + i × drift + k × spacing`.
///
/// A step is a walk and then a gap; either may be missing.
#[derive(Debug, Clone)]
pub(super) struct Grid {
    pub(super) steps: usize,
    /// Years a step.
    pub(super) years: f64,
    pub(super) spacing: f64,
    pub(super) walk: Option<Walk>,
    pub(super) gap: Option<Gap>,
    origin: f64,
    drift: f64,
    /// For each step, the end of the last included.
    nodes: Vec<Range<isize>>,
    /// `exp(i × spacing)`.
    ratios: Vec<f64>,
}

/// How the grids of one problem are sized. Each stage halves the time step and the squared spacing.
#[derive(Debug, Clone)]
pub(super) struct GridPlan {
    /// Steps to each expiry at stage 0.
    pub(super) first_steps: f64,
    /// The excess return that each segment's nodes drift at.
    pub(super) returns: Vec<f64>,
    pub(super) reach: Reach,
    /// Whether a gap needs its [thinned](Gap::thinned) twin.
    pub(super) has_thinned_gaps: bool,
    /// The cap that moves between dates and events are held to; ∞ where it is too far out to matter.
    caps: Vec<f64>,
    /// For each segment, the variance that its nodes must resolve.
    scales: Vec<f64>,
    jump_variance: f64,
}

impl GridPlan {
    /// Grids that follow the paths that matter to an investor who prices at `pricing_return`.
    pub(super) fn new(
        timeline: &Timeline,
        first_steps: f64,
        pricing_return: Option<f64>,
        reach: Reach,
    ) -> Self {
        let jump_variance = timeline.jump_variance();
        let mut plan = Self {
            first_steps,
            returns: vec![],
            reach,
            has_thinned_gaps: false,
            caps: vec![],
            scales: vec![],
            jump_variance,
        };
        plan.scales = plan.scales(timeline);
        for (index, segment) in timeline.segments.iter().enumerate() {
            let deviation = (segment.variance() / periods(segment)).sqrt();
            let is_capped = segment.motion != Motion::Continuous
                && timeline.max_move < deviation * (crate::problem::CUT + 0.5 * deviation);
            plan.caps.push(if is_capped { timeline.max_move } else { f64::INFINITY });
            // Only a diffusion that the nodes resolve can be tilted from their drift to the real one.
            let tilted = match segment.motion {
                Motion::Continuous => true,
                _ => {
                    !is_capped && Kernel::resolves(deviation / plan.gap_spacing(segment, index, 0))
                }
            };
            let diffusion = segment.vol.powi(2);
            let share = if tilted && diffusion > 0.0 {
                diffusion / (diffusion + jump_variance)
            } else {
                0.0
            };
            let beyond = pricing_return.map_or(0.0, |pricing| segment.excess_return - pricing);
            plan.returns.push(segment.excess_return - share * beyond);
            plan.reach.fan_out(-(1.0 - share) * beyond * segment.years());
        }
        plan
    }

    /// The steps to each expiry at `stage`.
    pub(super) fn steps(&self, stage: i32) -> f64 {
        self.first_steps * 2.0_f64.powi(stage)
    }

    /// The variance up to the next expiry, so that each leg is resolved however short it is.
    fn scales(&self, timeline: &Timeline) -> Vec<f64> {
        let (mut steady, mut events, mut scales) = (0.0, 0.0, Vec::new());
        for segment in &timeline.segments {
            *if segment.years() > 0.0 { &mut steady } else { &mut events } +=
                segment.variance() + self.jump_variance * segment.years();
            scales.push(f64::max(steady, tuned::EVENT_WEIGHT * events));
        }
        let mut next_expiry = 0.0;
        for (scale, segment) in scales.iter_mut().zip(&timeline.segments).rev() {
            if segment.expiry().is_some() {
                next_expiry = *scale;
            }
            *scale = next_expiry.min(tuned::EARLY_DATE * *scale).max(POINT_SPACING.powi(2));
        }
        scales
    }

    /// The spacing for moves that are taken in one step.
    fn gap_spacing(&self, segment: &Segment, index: usize, stage: i32) -> f64 {
        let own =
            ((segment.variance() + self.jump_variance * segment.years()) / periods(segment)).sqrt();
        let (scale, finer) = (self.scales[index].sqrt(), super::plan::finer(stage));
        let widest = (scale.max(own) / self.first_steps.sqrt()).min(tuned::WIDEST_SPACING);
        let least = if matches!(segment.motion, Motion::Dates(2..)) {
            0.0
        } else {
            tuned::SHORT_GAP * widest
        };
        let spacing = own.max(least).max(POINT_SPACING).min(widest);
        match self.caps.get(index) {
            // The cap is on a node. Multiples of 5 stay nearly whole as they grow by √2.
            Some(&cap) if cap.is_finite() => {
                cap / (5.0 * (cap / (5.0 * spacing)).ceil() / finer).round()
            }
            _ => spacing * finer,
        }
    }

    /// The grid of each segment at `stage`, with shocks cut at `cut` deviations. It is `None` if it
    /// would take more than `most` node updates for each holding.
    pub(super) fn grids(
        &self,
        model: &ForwardModel,
        timeline: &Timeline,
        (stage, cut): (i32, f64),
        most: f64,
    ) -> Option<Vec<Grid>> {
        let mut cone = Cone::new(&self.reach, timeline, stage, cut);
        let (mut grids, mut centre, mut work) = (Vec::new(), model.forward.ln(), 0.0);
        for (index, segment) in timeline.segments.iter().enumerate() {
            let mut grid = match segment.motion {
                Motion::Continuous => self.walking(model, timeline, index, (stage, cut))?,
                _ => self.leaping(model, timeline, index, (stage, cut))?,
            };
            if self.has_thinned_gaps {
                grid.gap = grid.gap.map(|gap| gap.with_twin(stage));
            }
            let step_variance = segment.variance() / grid.steps.max(1) as f64;
            let (stagger, margin) = match grid.walk {
                Some(walk) => (if walk.is_binomial() { 0.5 } else { 0.0 }, 0.0),
                None => (0.0, tuned::GAP_MARGIN * step_variance.sqrt()),
            };
            for step in 0..=grid.steps {
                let spread =
                    if step == 0 { cone.reach() } else { cone.advance(step_variance, grid.years) };
                let margin =
                    tuned::SPARE_NODES + if step == 0 { 0.0 } else { margin / grid.spacing };
                let middle = stagger * step as f64;
                let (low, high) =
                    (spread.0 / grid.spacing + margin, spread.1 / grid.spacing + margin);
                work += (low + high) * grid.work_a_node();
                if work > most || low + high > tuned::MOST_PRICE_NODES {
                    return None;
                }
                grid.nodes
                    .push((middle - low).ceil() as isize..(middle + high).floor() as isize + 1);
            }
            let ratios = 0..grid.width() + grid.margin() * 2 + 4 * BLOCK;
            grid.ratios = ratios.map(|i| (i as f64 * grid.spacing).exp()).collect();
            grid.origin = centre;
            centre += grid.steps as f64 * (grid.drift + stagger * grid.spacing);
            for condition in &segment.conditions {
                centre = cone.moved(centre, |log| condition.moves(log.exp()).ln());
            }
            grids.push(grid);
        }
        Some(grids)
    }

    /// A grid for continuous trading, with no nodes yet.
    fn walking(
        &self,
        model: &ForwardModel,
        timeline: &Timeline,
        index: usize,
        (stage, cut): (i32, f64),
    ) -> Option<Grid> {
        let (segment, excess_return) = (&timeline.segments[index], self.returns[index]);
        let (diffusion, jumps) = (segment.variance(), self.jump_variance * segment.years());
        let wanted = self.scales[index] / self.first_steps;
        let first_steps = ((diffusion + jumps) / wanted - 1e-9).ceil().max(1.0);
        let steps = first_steps * 2.0_f64.powi(stage);
        let is_binomial = jumps <= tuned::BINOMIAL_JUMPS * diffusion
            && diffusion / first_steps >= tuned::SHORT_WALK * wanted;
        let (spacing, size, activity) = if is_binomial {
            let size = (diffusion / steps).sqrt();
            (2.0 * size, size, 1.0)
        } else {
            let least = tuned::SHORT_WALK * wanted * first_steps;
            let size = (2.0 * (diffusion + jumps).max(least) / steps).sqrt();
            (size, size, diffusion / steps / (size * size))
        };
        let years = segment.years() / steps;
        let law = match &timeline.jumps {
            Some(measure) => Some(jump_rates(measure, spacing, cut)?.one_jump(years)),
            None => None,
        };
        let jump_return = law.as_ref().map_or(0.0, |law| law.mean_return(spacing));
        let growth = (excess_return - model.dividend) * years - jump_return.ln_1p();
        let drift = growth - (2.0 * activity * (0.5 * size).sinh().powi(2)).ln_1p();
        let tilt = if activity > 0.0 {
            (segment.excess_return - excess_return) * years / (activity * size)
        } else {
            0.0
        };
        let mean_gain = model.mean_gain(excess_return, years) - jump_return * growth.exp();
        let walk = Walk { activity, tilt, mean_gain, swing: drift.exp() * size.sinh() };
        // Every mesh must take it the same way, and on the first it must be clear of no move.
        let sole = timeline.jumps.as_ref().and_then(|measure| measure.sole_size());
        let is_clear = |size: &f64| size.abs() * super::plan::finer(stage) > 1.5 * spacing;
        let gap = law.map(|law| {
            let single = sole
                .filter(is_clear)
                .map(|size| if size < 0.0 { 0 } else { law.weights.len() - 3 });
            Gap { single, ..Gap::new(law, (1.0, 1.0)) }
        });
        let drift = if is_binomial { drift - size } else { drift };
        (steps < tuned::MOST_STEPS)
            .then(|| Grid::new(steps as usize, years, (spacing, drift), Some(walk), gap))
    }

    /// A grid for moves with no trade inside them, with no nodes yet.
    fn leaping(
        &self,
        model: &ForwardModel,
        timeline: &Timeline,
        index: usize,
        (stage, cut): (i32, f64),
    ) -> Option<Grid> {
        let (segment, excess_return) = (&timeline.segments[index], self.returns[index]);
        if segment.motion == Motion::Wait && segment.years() == 0.0 {
            let spacing = POINT_SPACING
                .max(self.reach.breadth / tuned::STILL_NODES * super::plan::finer(stage));
            return Some(Grid::new(0, 0.0, (spacing, 0.0), None, None));
        }
        let (steps, spacing) = (periods(segment), self.gap_spacing(segment, index, stage));
        let (years, deviation) = (segment.years() / steps, (segment.variance() / steps).sqrt());
        if cut * deviation / spacing > tuned::MOST_PRICE_NODES {
            return None;
        }
        let (mut law, centred) = match self.caps[index] {
            cap if cap.is_finite() => {
                let mean = (segment.rate + excess_return - model.dividend) * years
                    - 0.5 * deviation.powi(2);
                let law = Kernel::capped_normal(
                    mean / spacing,
                    deviation / spacing,
                    (cap / spacing).round() as usize,
                );
                (law.clone(), law)
            }
            _ => {
                let normal = |mean: f64| Kernel::normal(mean / spacing, deviation / spacing, cut);
                (normal((segment.excess_return - excess_return) * years), normal(0.0))
            }
        };
        let growth = (excess_return - model.dividend) * years;
        let mut drift = growth - centred.mean_return(spacing).ln_1p();
        if let Some(measure) = timeline.jumps.as_ref().filter(|_| years > 0.0) {
            let jumps = jump_rates(measure, spacing, cut)?.compound_poisson(years, cut);
            drift -= jumps.mean_return(spacing).ln_1p();
            law = law.then(&jumps);
        }
        // Dividends accrue on the mean of the two ends, and the expected gain is exact.
        let end = 1.0 + 0.5 * model.dividend * years;
        let gap = Gap::new(law, (end * growth.exp() - model.mean_gain(excess_return, years), end));
        Some(Grid::new(steps as usize, years, (spacing, drift), None, Some(gap)))
    }
}

fn periods(segment: &Segment) -> f64 {
    if let Motion::Dates(periods) = segment.motion { periods as f64 } else { 1.0 }
}

/// The rates of jumps by whole nodes, unless they reach over too many.
fn jump_rates(measure: &crate::timeline::LevyMeasure, spacing: f64, cut: f64) -> Option<Kernel> {
    let furthest =
        measure.atoms(f64::INFINITY, cut).iter().map(|atom| atom.size.abs()).fold(0.0, f64::max);
    (furthest / spacing < tuned::MOST_JUMP_NODES).then(|| Kernel::jump_rates(measure, spacing, cut))
}

impl Grid {
    fn new(
        steps: usize,
        years: f64,
        (spacing, drift): (f64, f64),
        walk: Option<Walk>,
        gap: Option<Gap>,
    ) -> Self {
        Self { steps, years, spacing, walk, gap, origin: 0.0, drift, nodes: vec![], ratios: vec![] }
    }

    pub(super) fn nodes(&self, step: usize) -> Range<isize> {
        self.nodes[step].clone()
    }

    /// Whether its gap is the diffusion between two dates, and so no event or jump.
    pub(super) fn is_period(&self, timeline: &Timeline) -> bool {
        self.years > 0.0 && timeline.jumps.is_none()
    }

    /// The most nodes at any step.
    pub(super) fn width(&self) -> usize {
        self.nodes.iter().map(Range::len).max().unwrap_or(0)
    }

    /// The most nodes beyond a step's own that the step before it reads.
    pub(super) fn margin(&self) -> usize {
        let outrun =
            |pair: &[Range<isize>]| (pair[1].start - pair[0].start).max(pair[0].end - pair[1].end);
        let gap = self.gap.as_ref().map_or(0, |gap| gap.law.below.max(gap.law.above()));
        gap + 1 + self.nodes.windows(2).map(outrun).max().unwrap_or(0).max(0) as usize
    }

    pub(super) fn log_price(&self, step: usize, node: isize) -> f64 {
        self.origin + step as f64 * self.drift + node as f64 * self.spacing
    }

    /// The ratio of each node's price to that of the one below.
    pub(super) fn ratio(&self) -> f64 {
        self.ratios[1]
    }

    /// Sets `prices` to those of `nodes` at `step`, padded to whole vectors.
    #[inline(always)]
    pub(super) fn prices(&self, step: usize, nodes: Range<isize>, prices: &mut Vec<f64>) {
        let first = self.log_price(step, nodes.start).exp();
        prices.clear();
        prices.extend(
            self.ratios[..nodes.len().next_multiple_of(BLOCK)].iter().map(|ratio| first * ratio),
        );
    }

    /// The work of one step at one node, in binomial updates.
    pub(super) fn work_a_node(&self) -> f64 {
        let gap = |gap: &Gap| match gap.single {
            Some(_) => tuned::SINGLE_JUMP_WORK,
            None => tuned::GAP_WORK + tuned::WEIGHT_WORK * gap.law.weights.len() as f64,
        };
        1.0 + self.gap.as_ref().map_or(0.0, gap)
    }

    /// The work of all the steps for one holding.
    pub(super) fn work(&self) -> f64 {
        self.work_a_node() * self.size()
    }

    /// The nodes at all steps.
    pub(super) fn size(&self) -> f64 {
        self.nodes.iter().map(Range::len).sum::<usize>() as f64
    }
}
