//! The Lévy measure of the log price, and its quadrature.

use uip_model::{Dynamics, Jump, VarianceGamma, normal_cdf, normal_pdf};

/// Quadrature points at most for one law, however fine a step is asked for.
const MOST_POINTS: f64 = 20_000.0;
/// Points at least in one deviation of a normal law, or one decay length of variance gamma.
const DENSITY: f64 = 8.0;

/// A jump of the log price, and how many come in a year.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Atom {
    pub(crate) size: f64,
    pub(crate) rate: f64,
}

/// Every jump of the log price. One beyond `±cap` counts as that size.
#[derive(Debug, Clone)]
pub(crate) struct LevyMeasure {
    jumps: Vec<Jump>,
    variance_gamma: Option<VarianceGamma>,
    cap: f64,
}

/// Gauss's two-point rule on `from..to`: points about `step` apart, each with its weight. The coarser
/// meshes all have the same points, so a rule of lower order would leave an error that none shows.
fn points(from: f64, to: f64, step: f64) -> impl Iterator<Item = (f64, f64)> {
    let panels = (0.5 * (to - from) / step).ceil().clamp(0.0, 0.5 * MOST_POINTS);
    let (half, off) = (0.5 * (to - from) / panels, 3.0_f64.sqrt().recip());
    let panel =
        move |i: usize| [-off, off].map(|off| (from + (2.0 * i as f64 + 1.0 + off) * half, half));
    (0..panels as usize).flat_map(panel)
}

impl Atom {
    /// The law of `mean + deviation × Z`, arriving at `rate`, capped at `±cap` and with `Z` cut at
    /// `±cut`, on points about `step` apart.
    pub(crate) fn normal(
        rate: f64,
        (mean, deviation): (f64, f64),
        cap: f64,
        cut: f64,
        step: f64,
    ) -> Vec<Self> {
        let capped =
            |size: f64, share: f64| Self { size: size.clamp(-cap, cap), rate: rate * share };
        if deviation == 0.0 {
            return vec![capped(mean, 1.0)];
        }
        let [low, high] = [-cap, cap].map(|end| ((end - mean) / deviation).clamp(-cut, cut));
        let inside = points(low, high, (step / deviation).min(DENSITY.recip()));
        let mut atoms: Vec<Self> =
            inside.map(|(z, width)| capped(mean + deviation * z, width * normal_pdf(z))).collect();
        atoms.extend((low > -cut).then(|| capped(-cap, normal_cdf(low))));
        atoms.extend((high < cut).then(|| capped(cap, normal_cdf(-high))));
        atoms
    }
}

impl LevyMeasure {
    pub(super) fn of(dynamics: &Dynamics, cap: f64) -> Option<Self> {
        let (jumps, variance_gamma) = (dynamics.jumps().to_vec(), dynamics.variance_gamma());
        (!jumps.is_empty() || variance_gamma.is_some()).then_some(Self {
            jumps,
            variance_gamma,
            cap,
        })
    }

    /// The measure on points about `step` apart, less the tails that are as unlikely as `cut`
    /// standard deviations.
    pub(crate) fn atoms(&self, step: f64, cut: f64) -> Vec<Atom> {
        let normal = |jump: &Jump| {
            Atom::normal(jump.rate(), (jump.log_mean(), jump.spread()), self.cap, cut, step)
        };
        let mut atoms: Vec<Atom> = self.jumps.iter().flat_map(normal).collect();
        if let Some(process) = self.variance_gamma {
            let (falls, rises) = process.decay();
            // A rise is weighed by the price that it leads to, so its tail is longer.
            for (sign, decay, tail) in [(-1.0, falls, falls), (1.0, rises, rises - 1.0)] {
                let (far, step) = (0.5 * cut * cut / tail, step.min((DENSITY * decay).recip()));
                let atom = |(x, width): (f64, f64)| Atom {
                    size: sign * x,
                    rate: width * (-decay * x).exp() / (process.nu() * x),
                };
                atoms.extend(points(0.0, far.min(self.cap), step).map(atom));
                if self.cap < far {
                    let rate = points(self.cap, far, step).map(|point| atom(point).rate).sum();
                    atoms.push(Atom { size: sign * self.cap, rate });
                }
            }
        }
        atoms
    }

    /// The one kind of jump, if there is no other.
    pub(crate) fn sole_jump(&self) -> Option<Jump> {
        if let ([jump], None) = (&self.jumps[..], self.variance_gamma) { Some(*jump) } else { None }
    }

    /// The size of every jump, if they are all alike.
    pub(crate) fn sole_size(&self) -> Option<f64> {
        let jump = self.sole_jump().filter(|jump| jump.spread() == 0.0)?;
        Some(jump.log_mean().clamp(-self.cap, self.cap))
    }

    /// The variance that the jumps give the log price in a year.
    pub(crate) fn variance(&self) -> f64 {
        let atoms = self.atoms(f64::INFINITY, crate::problem::CUT);
        atoms.iter().map(|atom| atom.rate * atom.size.powi(2)).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_variance_is_merton_s_and_that_of_variance_gamma() {
        let jump = Jump::new(0.5, -0.1, 0.2).unwrap();
        let dynamics = Dynamics::default().with_jumps(vec![jump]).unwrap();
        let variance =
            |dynamics: &Dynamics, cap| LevyMeasure::of(dynamics, cap).unwrap().variance();
        let merton = 0.5 * (jump.log_mean().powi(2) + 0.04);
        assert!((variance(&dynamics, f64::INFINITY) / merton - 1.0).abs() < 1e-12);
        assert!((variance(&dynamics, 1e-3) / 0.5e-6 - 1.0).abs() < 1e-2);
        let both = dynamics.with_variance_gamma(Some(VarianceGamma::new(0.2, 0.1, -0.1).unwrap()));
        assert!(((variance(&both, f64::INFINITY) - merton) / 0.041 - 1.0).abs() < 1e-5);
    }
}
