//! Points and weights for averaging over one shock, split where the payoff breaks.

use uip_model::normal_pdf;

/// Gauss–Legendre points and weights on `[0, 1]`.
const THREE_POINTS: [(f64, f64); 3] = [
    (0.112_701_665_379_258_3, 5.0 / 18.0),
    (0.5, 8.0 / 18.0),
    (0.887_298_334_620_741_7, 5.0 / 18.0),
];
const FIVE_POINTS: [(f64, f64); 5] = [
    (0.046_910_077_030_668, 0.118_463_442_528_094_55),
    (0.230_765_344_947_158_45, 0.239_314_335_249_683_25),
    (0.5, 0.284_444_444_444_444_4),
    (0.769_234_655_052_841_5, 0.239_314_335_249_683_25),
    (0.953_089_922_969_332, 0.118_463_442_528_094_55),
];

/// A shock in standard deviations, and its probability.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Shock {
    pub(crate) size: f64,
    pub(crate) weight: f64,
}

/// Reusable storage for a rule.
#[derive(Debug, Default)]
pub(crate) struct Quadrature {
    ends: Vec<f64>,
    pub(crate) shocks: Vec<Shock>,
}

impl Quadrature {
    pub(crate) fn with_capacity(panels: usize) -> Self {
        Self { ends: Vec::with_capacity(panels + 1), shocks: Vec::with_capacity(5 * panels) }
    }

    /// A binomial step where no break is within reach, else the quadratic B-spline on `[−3, 3]`.
    ///
    /// Both have unit variance. The spline's transform vanishes at the frequencies of a lattice
    /// spaced 2 apart, so a price does not depend on where a strike falls between nodes.
    pub(crate) fn spline(&mut self, breaks: impl Iterator<Item = f64>) {
        self.ends.clear();
        self.ends.extend(breaks.filter(|at| at.abs() < 3.0));
        if self.ends.is_empty() {
            self.shocks.clear();
            self.shocks.extend([-1.0, 1.0].map(|size| Shock { size, weight: 0.5 }));
            return;
        }
        self.ends.extend([-3.0, -1.0, 1.0, 3.0]);
        self.fill(&THREE_POINTS, |x| {
            if x.abs() < 1.0 { 3.0 - x * x } else { 0.5 * (3.0 - x.abs()).powi(2) }
        });
    }

    /// The normal law cut at `±cut`, in panels of about `width` that shrink to `finest` at a break.
    pub(crate) fn normal(
        &mut self,
        cut: f64,
        width: f64,
        finest: f64,
        breaks: impl Iterator<Item = f64>,
    ) {
        let panels = (2.0 * cut / width).ceil() as usize;
        self.ends.clear();
        self.ends.extend((0..=panels).map(|i| cut * (2.0 * i as f64 / panels as f64 - 1.0)));
        for at in breaks.filter(|at| at.abs() < cut) {
            self.ends.push(at);
            let mut reach = finest.max(1e-6 * width);
            while reach < width {
                self.ends.extend([at - reach, at + reach].into_iter().filter(|x| x.abs() < cut));
                reach *= 3.0;
            }
        }
        self.fill(&FIVE_POINTS, normal_pdf);
    }

    /// The normal law on the multiples of `spacing` up to `±cut`.
    pub(crate) fn evenly(&mut self, cut: f64, spacing: f64) {
        let reach = (cut / spacing + 1e-9) as i32;
        self.shocks.clear();
        self.shocks.extend((-reach..=reach).map(|i| {
            let size = f64::from(i) * spacing;
            Shock { size, weight: normal_pdf(size) }
        }));
        self.normalise();
    }

    fn fill(&mut self, points: &[(f64, f64)], density: impl Fn(f64) -> f64) {
        self.ends.sort_unstable_by(f64::total_cmp);
        self.shocks.clear();
        for panel in self.ends.windows(2).filter(|panel| panel[1] - panel[0] > 1e-12) {
            let width = panel[1] - panel[0];
            self.shocks.extend(points.iter().map(|&(at, weight)| {
                let size = panel[0] + at * width;
                Shock { size, weight: weight * width * density(size) }
            }));
        }
        self.normalise();
    }

    fn normalise(&mut self) {
        let total: f64 = self.shocks.iter().map(|shock| shock.weight).sum();
        self.shocks.iter_mut().for_each(|shock| shock.weight /= total);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn mean(rule: &Quadrature, f: impl Fn(f64) -> f64) -> f64 {
        rule.shocks.iter().map(|shock| shock.weight * f(shock.size)).sum()
    }

    #[test]
    fn every_rule_has_zero_mean_and_unit_variance() {
        let mut rules: [Quadrature; 4] = Default::default();
        rules[0].spline([7.0].into_iter());
        rules[1].spline([0.3, -2.2].into_iter());
        rules[2].normal(8.0, 1.0, 0.01, [0.3].into_iter());
        rules[3].evenly(8.0, 0.8);
        for rule in &rules {
            assert!(mean(rule, |x| x).abs() < 1e-9);
            assert!((mean(rule, |x| x * x) - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn a_break_does_not_spoil_the_normal_rule() {
        let mut rule = Quadrature::default();
        rule.normal(8.0, 1.0, 1.0, [0.37].into_iter());
        let above = mean(&rule, |x| f64::from(x > 0.37));
        assert!((above - uip_model::normal_cdf(-0.37)).abs() < 1e-10);
    }
}
