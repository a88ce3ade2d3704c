//! Drawing paths of the price: diffusion, jumps, variance gamma, events and cash dividends.

use rand::Rng;
use rand_distr::{Gamma, Poisson, StandardNormal};
use uip_model::{Dynamics, Problem, normal_cdf, normal_pdf};

use crate::schedule::{Mark, Stop};

/// Points of the midpoint rule over one law of jumps.
const POINTS: u32 = 8000;
/// Where that rule stops: in deviations of a normal law, and in decay lengths of variance gamma.
const NORMAL_REACH: f64 = 12.0;
const GAMMA_REACH: (f64, f64) = (1e-10, 60.0);

/// The largest size of the logarithm of one move.
fn cap(dynamics: &Dynamics) -> f64 {
    dynamics.max_move().map_or(f64::INFINITY, f64::ln_1p)
}

/// The direction and the decay rate of each half of a variance gamma process, and its `nu`.
fn gamma_halves(dynamics: &Dynamics) -> impl Iterator<Item = (f64, f64, f64)> {
    dynamics.variance_gamma().into_iter().flat_map(|process| {
        let (falls, rises) = process.decay();
        [(-1.0, falls, process.nu()), (1.0, rises, process.nu())]
    })
}

/// The mean sum in a year of `f` over the jumps of the log price, each capped. `f(0)` must be 0.
fn yearly(dynamics: &Dynamics, f: impl Fn(f64) -> f64) -> f64 {
    let cap = cap(dynamics);
    let integral = |from: f64, to: f64, g: &dyn Fn(f64) -> f64| {
        let width = (to - from) / f64::from(POINTS);
        (0..POINTS).map(|i| width * g(from + (f64::from(i) + 0.5) * width)).sum::<f64>()
    };
    let poisson = dynamics.jumps().iter().map(|jump| {
        let size = |z: f64| (jump.log_mean() + jump.spread() * z).clamp(-cap, cap);
        jump.rate() * integral(-NORMAL_REACH, NORMAL_REACH, &|z| normal_pdf(z) * f(size(z)))
    });
    // The Lévy measure is `exp(−decay x) d(ln x) / nu`.
    let gamma = gamma_halves(dynamics).map(|(sign, decay, nu)| {
        let [from, to] = [GAMMA_REACH.0, GAMMA_REACH.1].map(|end| (end / decay).ln());
        integral(from, to, &|log| (-decay * log.exp()).exp() * f(sign * log.exp().min(cap))) / nu
    });
    poisson.chain(gamma).sum()
}

/// The variance that jumps give the log price in a year.
pub(crate) fn jump_variance(dynamics: &Dynamics) -> f64 {
    yearly(dynamics, |size| size * size)
}

/// A normal move of the log price. If it is capped, it is then rescaled to its mean.
#[derive(Debug, Clone, Copy)]
struct Move {
    mean: f64,
    deviation: f64,
    cap: f64,
    rescale: f64,
}

impl Move {
    /// The move that multiplies the price by `exp(growth)` on average.
    fn new(growth: f64, variance: f64, cap: f64) -> Self {
        let (mean, deviation) = (growth - 0.5 * variance, variance.sqrt());
        let rescale = if cap.is_infinite() {
            0.0
        } else if deviation == 0.0 {
            growth - mean.clamp(-cap, cap)
        } else {
            let [low, high] = [-cap, cap].map(|end| (end - mean) / deviation);
            let inside = normal_cdf(high - deviation) - normal_cdf(low - deviation);
            let ends = (-cap).exp() * normal_cdf(low) + cap.exp() * normal_cdf(-high);
            growth - (growth.exp() * inside + ends).ln()
        };
        Self { mean, deviation, cap, rescale }
    }

    fn draw(&self, generator: &mut impl Rng) -> f64 {
        let size = self.mean + self.deviation * generator.sample::<f64, _>(StandardNormal);
        size.clamp(-self.cap, self.cap) + self.rescale
    }
}

/// One source of jumps, over one stretch of time.
#[derive(Debug, Clone, Copy)]
enum Jumps {
    Poisson {
        count: Poisson<f64>,
        size: Move,
    },
    /// Half of a variance gamma process: the sum of its jumps in one direction.
    Gamma {
        sign: f64,
        total: Gamma<f64>,
        shape: f64,
        cap: f64,
    },
}

impl Jumps {
    fn within(dynamics: &Dynamics, years: f64) -> Vec<Self> {
        let cap = cap(dynamics);
        let poisson = dynamics.jumps().iter().filter_map(|jump| {
            let size = Move { mean: jump.log_mean(), deviation: jump.spread(), cap, rescale: 0.0 };
            Some(Self::Poisson { count: Poisson::new(jump.rate() * years).ok()?, size })
        });
        let gamma = gamma_halves(dynamics).filter_map(|(sign, decay, nu)| {
            let total = Gamma::new(years / nu, decay.recip()).ok()?;
            // Where no jump can reach the cap, the sum need not be taken apart.
            let cap = if decay * cap > GAMMA_REACH.1 { f64::INFINITY } else { cap };
            Some(Self::Gamma { sign, total, shape: years / nu, cap })
        });
        poisson.chain(gamma).collect()
    }

    fn draw(&self, generator: &mut impl Rng) -> f64 {
        match *self {
            Self::Poisson { count, size } => {
                (0..generator.sample(count) as u64).map(|_| size.draw(generator)).sum()
            }
            // Given its sum, a gamma process's jumps are pieces broken from a stick, each a
            // Beta(1, shape) share of what is left. None exceeds the cap once the rest does not.
            Self::Gamma { sign, total, shape, cap } => {
                let (mut left, mut sum) = (generator.sample(total), 0.0);
                while left > cap {
                    let rest = left * generator.random::<f64>().powf(shape.recip());
                    (sum, left) = (sum + (left - rest).min(cap), rest);
                }
                sign * (sum + left)
            }
        }
    }

    /// About how many numbers a draw takes.
    fn work(dynamics: &Dynamics, years: f64) -> f64 {
        let is_split = |half: &(f64, f64, f64)| half.1 * cap(dynamics) <= GAMMA_REACH.1;
        let pieces = gamma_halves(dynamics).filter(is_split).map(|half| half.2.recip());
        years * dynamics.jumps().iter().map(|jump| jump.rate()).chain(pieces).sum::<f64>()
    }
}

/// What moves the price on the way to a stop, and at it.
#[derive(Debug, Clone)]
struct Stretch {
    diffusion: Move,
    jumps: Vec<Jumps>,
    /// What the jumps add to the log of the mean, which the diffusion gives back.
    compensator: f64,
    events: Vec<Move>,
}

/// The law of the price at a problem's stops.
#[derive(Debug, Clone)]
pub(crate) struct Law<'a> {
    spot: f64,
    stops: &'a [Stop],
    stretches: Vec<Stretch>,
}

impl<'a> Law<'a> {
    pub(crate) fn new(problem: &Problem, stops: &'a [Stop]) -> Self {
        let (market, dynamics) = (problem.market(), problem.dynamics());
        let (cap, compensator) = (cap(dynamics), yearly(dynamics, f64::exp_m1));
        let stretch = |stop: &Stop| {
            let (from, years) = (stop.time - stop.years, stop.years);
            let total = match market.drift_follows_rate() {
                true => problem.interest(from, stop.time),
                false => market.drift() * years,
            };
            let variance = problem.variance(from, stop.time);
            Stretch {
                diffusion: Move::new(total - market.dividend() * years, variance, cap),
                jumps: Jumps::within(dynamics, years),
                compensator: compensator * years,
                events: stop
                    .events
                    .iter()
                    .map(|spread| Move::new(0.0, spread * spread, cap))
                    .collect(),
            }
        };
        Self { spot: market.spot(), stops, stretches: stops.iter().map(stretch).collect() }
    }

    /// About how many jumps one path of `problem` draws.
    pub(crate) fn jumps_a_path(problem: &Problem) -> f64 {
        Jumps::work(problem.dynamics(), problem.horizon())
    }

    /// Replaces `marks` by a new path.
    pub(crate) fn draw(&self, generator: &mut impl Rng, marks: &mut Vec<Mark>) {
        marks.clear();
        let mut spot = self.spot;
        for (stop, stretch) in self.stops.iter().zip(&self.stretches) {
            if stop.years > 0.0 {
                let diffusion = stretch.diffusion.draw(generator) - stretch.compensator;
                spot *= stretch
                    .jumps
                    .iter()
                    .fold(diffusion, |log, jumps| log + jumps.draw(generator))
                    .exp();
                // A price that underflows would have no logarithm.
                spot = spot.max(1e-150);
            }
            let mut mark = stop.mark(spot);
            stretch.events.iter().for_each(|event| mark.after *= event.draw(generator).exp());
            spot = mark.after;
            marks.push(mark);
        }
    }
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;
    use rand_chacha::ChaCha8Rng;
    use uip_model::*;

    use super::*;
    use crate::schedule::stops;
    use crate::score::moments;

    const PATHS: usize = 200_000;

    /// The price after a year of three dates, on each path.
    fn endings(vol: f64, dynamics: &Dynamics) -> Vec<f64> {
        let problem = Problem::new(
            Market::new(1.0, vol).unwrap().with_drift(0.1).unwrap(),
            Contract::single(OptionType::Call, 1.0, 1.0).unwrap(),
            Costs::new(0.0).unwrap().with_rebalances(Some(3)).unwrap(),
            Investor::new(Utility::linear()),
        );
        let problem = problem.unwrap().with_dynamics(dynamics.clone()).unwrap();
        let stops = stops(&problem, Side::Ask);
        let (law, mut generator, mut marks) =
            (Law::new(&problem, &stops), ChaCha8Rng::seed_from_u64(1), vec![]);
        let ending = |_| {
            law.draw(&mut generator, &mut marks);
            marks[marks.len() - 1].after
        };
        (0..PATHS).map(ending).collect()
    }

    fn jumping() -> Dynamics {
        let dynamics = Dynamics::default().with_jumps(vec![Jump::new(2.0, -0.1, 0.1).unwrap()]);
        dynamics.unwrap().with_variance_gamma(Some(VarianceGamma::new(0.2, 0.3, -0.2).unwrap()))
    }

    #[test]
    fn the_drift_is_the_expected_return_whatever_is_capped() {
        let dynamics = jumping().with_events(vec![(0.0, 0.1), (0.5, 0.2), (1.0, 0.1)]).unwrap();
        for most in [None, Some(0.3), Some(0.03)] {
            let (mean, deviation) =
                moments(endings(0.3, &dynamics.clone().with_max_move(most).unwrap()).into_iter());
            assert!(
                (mean - 0.1_f64.exp()).abs() < 3.0 * deviation / (PATHS as f64).sqrt(),
                "{most:?}"
            );
        }
    }

    #[test]
    fn each_jump_is_capped_alone() {
        let merton = 2.0 * (jumping().jumps()[0].log_mean().powi(2) + 0.01);
        assert!((jump_variance(&jumping()) - merton - (0.04 + 0.04 * 0.3)).abs() < 1e-9);
        for most in [None, Some(0.05)] {
            let dynamics = jumping().with_max_move(most).unwrap();
            let deviation = moments(endings(1e-6, &dynamics).into_iter().map(f64::ln)).1;
            assert!((deviation.powi(2) / jump_variance(&dynamics) - 1.0).abs() < 0.015, "{most:?}");
        }
    }
}
