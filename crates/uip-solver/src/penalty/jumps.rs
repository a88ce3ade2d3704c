//! Poisson and Lévy jumps: `Σ rate × (U(z + Δ) − U(z)) / U′(z)`, where a jump moves the certainty
//! equivalent `z` by `Δ`.
//!
//! The sum is taken at the last iterate. A tridiagonal likeness of it is taken at the new iterate
//! less the old, which speeds the iteration and leaves its limit alone.

use super::aversion::Aversion;
use super::policy_iteration::{Discretisation, Holding, Trade};
use super::scheme::{Diffusion, Step};
use super::surface::Weights;
use crate::timeline::Atom;
use crate::tuning::penalty as tuned;

/// Below this, `exp(x) − 1` is its series.
const TINY: f64 = 1e-4;

/// One jump from one price node.
struct Landing {
    among: Weights<4>,
    /// The share's return.
    gain: f64,
    rate: f64,
    /// The logarithm of the most that risk aversion multiplies the rate by.
    most_tilt: f64,
    /// 1 if the likeness has this jump as diffusion, and 0 if on its diagonal.
    diffused: f64,
}

/// Every jump from one price node.
#[derive(Default)]
struct Departures {
    landings: Vec<Landing>,
    /// The drift that makes up for their mean, with their part of the excess return.
    drift: f64,
    /// The rates down and up that give that drift.
    rates: [f64; 2],
    /// Those of the likeness.
    likeness: [f64; 2],
}

/// The jumps of one segment. One that would leave the mesh stops on its face.
pub(super) struct Jumps(Vec<Departures>);

impl Jumps {
    /// For `prices` that are stepped about `years` at a time. The jumps earn `excess_return` more
    /// than the nodes drift at.
    pub(super) fn new(
        atoms: &[Atom],
        (prices, diffusion): (&[f64], &Diffusion),
        excess_return: f64,
        years: f64,
    ) -> Self {
        let jump_variance: f64 = atoms.iter().map(|atom| atom.rate * atom.size.powi(2)).sum();
        // Larger jumps than a step's deviation come less than once a step.
        let short = ((diffusion.variance + jump_variance) * years).sqrt();
        let from = |k: usize| {
            if k == 0 || k + 1 == prices.len() {
                return Departures::default();
            }
            let landing = |atom: &Atom| {
                let price =
                    (prices[k] * atom.size.exp()).clamp(prices[0], prices[prices.len() - 1]);
                Landing {
                    among: Weights::among(prices, price),
                    gain: price / prices[k] - 1.0,
                    rate: atom.rate,
                    most_tilt: (tuned::FREE_TILT + tuned::MOST_JUMPS / (atom.rate * years)).ln(),
                    diffused: f64::from(atom.size.abs() < short),
                }
            };
            let landings: Vec<Landing> = atoms.iter().map(landing).collect();
            let sum = |term: fn(&Landing) -> f64| landings.iter().map(term).sum::<f64>();
            let drift = excess_return - sum(|jump| jump.rate * jump.gain);
            let damping = 0.5 * sum(|jump| jump.diffused * jump.rate * jump.gain.powi(2));
            // The variance with which that drift has no negative rate; upwinding supplies any lack.
            let stencil = &diffusion.stencils[k];
            let needed = (drift / stencil.monotone[0]).max(drift / stencil.monotone[1]);
            let upwinding = (needed - diffusion.variance - damping).max(0.0);
            let with = |variance: f64| {
                [0, 1].map(|side| variance * stencil.spread[side] + drift * stencil.drift[side])
            };
            Departures {
                landings,
                drift,
                rates: with(upwinding),
                likeness: with(upwinding + damping),
            }
        };
        Self((0..prices.len()).map(from).collect())
    }
}

impl Landing {
    /// `θ − 1` and `θ`, where `θ = exp(loss)` multiplies the jump's rate under the pricing measure.
    /// As with the drift, it is bounded, and the first goes on along its tangent. Otherwise a holding
    /// that nobody keeps would outweigh any penalty.
    #[inline(always)]
    fn tilted(&self, loss: f64) -> (f64, f64) {
        let bounded = loss.min(self.most_tilt);
        let tilt = bounded.exp();
        let grown = if loss.abs() < TINY { loss * (1.0 + 0.5 * loss) } else { tilt - 1.0 };
        (grown + tilt * (loss - bounded), tilt)
    }
}

/// A step in which the price may jump.
pub(super) struct Jumping<'a, D> {
    pub(super) scheme: &'a D,
    pub(super) step: &'a Step<'a>,
    pub(super) jumps: &'a Jumps,
}

impl<D> Jumping<'_, D> {
    /// The sum over the jumps from a node, and the rate that the likeness has on its diagonal.
    #[inline(always)]
    fn sum(&self, node: [usize; 3], value: f64, values: &[f64]) -> (f64, f64) {
        let (grid, landings) = (self.step.grid, &self.jumps.0[node[2]].landings);
        let [shares, cash, price] = grid.point(node);
        let change = |jump: &Landing| {
            let moved = price * jump.gain;
            grid.at_price(values, (node, cash), price + moved, &jump.among) - value + shares * moved
        };
        let add = |(sum, diagonal): (f64, f64), jump: &Landing, (term, tilt): (f64, f64)| {
            (sum + jump.rate * term, diagonal + jump.rate * (tilt - jump.diffused).max(0.0))
        };
        let (each, none) = (landings.iter(), (0.0, 0.0));
        let wealth = cash + shares * price + value;
        let (steepness, (sum, diagonal)) = match self.step.aversion {
            Aversion::Curve(curve) => {
                let here = curve.log_loss(wealth);
                let loss = |jump: &Landing| curve.log_loss(wealth + change(jump)) - here;
                let sums = each.fold(none, |sums, jump| add(sums, jump, jump.tilted(loss(jump))));
                (curve.steepness(wealth), sums)
            }
            constant => match constant.at(wealth).0 {
                0.0 => return each.fold(none, |sums, jump| add(sums, jump, (change(jump), 1.0))),
                gamma => {
                    let term = |jump: &Landing| jump.tilted(-gamma * change(jump));
                    (gamma, each.fold(none, |sums, jump| add(sums, jump, term(jump))))
                }
            },
        };
        (-sum / steepness, diagonal)
    }
}

impl<const H: usize, const T: usize, D: Discretisation<H, T>> Discretisation<H, T>
    for Jumping<'_, D>
{
    fn shape(&self) -> [usize; 3] {
        self.scheme.shape()
    }

    #[inline(always)]
    fn holding(&self, node @ [i, j, k]: [usize; 3], flat: usize, values: &[f64]) -> Holding<H> {
        let (mut holding, from) = (self.scheme.holding(node, flat, values), &self.jumps.0[k]);
        if k == 0 || k + 1 == self.jumps.0.len() {
            return holding;
        }
        let (grid, years, value) = (self.step.grid, self.step.years, values[flat]);
        let ([shares, cash, price], (sum, diagonal)) =
            (grid.point(node), self.sum(node, value, values));
        let drifted = from.drift * shares * price
            + from.rates[0] * (grid.with_cash(values, [i, j, k - 1], cash) - value)
            + from.rates[1] * (grid.with_cash(values, [i, j, k + 1], cash) - value);
        let [down, up] = from.likeness;
        let likeness =
            down * (values[flat - 1] - value) + up * (values[flat + 1] - value) - diagonal * value;
        let row = &mut holding.row;
        row.lower -= years * down;
        row.upper -= years * up;
        row.diagonal += years * (down + up + diagonal);
        row.rhs += years * (sum + drifted - likeness);
        holding
    }

    #[inline(always)]
    fn trades(&self, node: [usize; 3], flat: usize) -> [Option<Trade<T>>; 2] {
        self.scheme.trades(node, flat)
    }
}
