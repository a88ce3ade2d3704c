//! Early exercise as one more penalised action: `+ penalty × (X − v)⁺` for whoever holds the right,
//! and `− penalty × (v − X)⁺` for the other side.

use uip_model::Costs;

use super::policy_iteration::{Discretisation, Holding, Trade};
use super::surface::{Grid, Place, Surface};
use crate::problem::Position;
use crate::timeline::EarlyExercise;
use crate::tuning::penalty as tuned;

/// What exercise leaves one position with, at one time.
pub(super) struct Obstacle {
    /// 1 for whoever picks the moment, −1 for whoever faces the worst.
    pub(super) sign: f64,
    /// `X` at each node. Out of the money it is infinitely bad for whoever picks.
    pub(super) values: Vec<f64>,
    /// The shares that the position is delivered.
    pub(super) delivered: f64,
}

impl Obstacle {
    /// On `grid`, when money will grow by `growth` and the value `without` the contract is known.
    pub(super) fn new(
        (right, position): (&EarlyExercise, Position),
        grid: &Grid,
        without: &Surface,
        growth: f64,
        costs: &Costs,
    ) -> Self {
        let sign = if right.is_held_by(position) { 1.0 } else { -1.0 };
        let delivered = right.delivered(position);
        let place = |shares: &f64| Place::new(&without.grid.mesh.shares, shares + delivered);
        let places: Vec<Place> = grid.shares().iter().map(place).collect();
        let values = grid.map(|node @ [i, ..]| {
            let [_, cash, price] = grid.point(node);
            if right.direction * (price - right.threshold * growth) <= 0.0 {
                return -sign * f64::INFINITY;
            }
            let paid = right.shares(position) * (price - right.strike * growth);
            paid + without.at(places[i], node, cash + paid - delivered * price, costs)
        });
        Self { sign, values, delivered }
    }

    /// Exercises wherever that is chosen over `values`, at a last chance before a gap.
    ///
    /// That leaves a corner between two of the `prices` in a line. A sum over nodes would miss
    /// `1/12 − θ(1 − θ)/2` of its bend, where `θ` is its place in the cell, so that is put back.
    pub(super) fn impose(&self, values: &mut [f64], prices: usize) {
        for (line, exercised) in values.chunks_mut(prices).zip(self.values.chunks(prices)) {
            let lead = |(value, exercised): (&f64, &f64)| self.sign * (exercised - value);
            let leads: Vec<f64> = line.iter().zip(exercised).map(lead).collect();
            line.iter_mut()
                .zip(&leads)
                .for_each(|(value, lead)| *value += self.sign * lead.max(0.0));
            for (k, cell) in leads.windows(2).enumerate() {
                let bend = cell[0] - cell[1];
                if bend.is_finite() && (cell[0] > 0.0) != (cell[1] > 0.0) {
                    let along = cell[0] / bend;
                    let missed =
                        self.sign * bend.abs() * (1.0 / 12.0 - 0.5 * along * (1.0 - along));
                    line[k] += (1.0 - along) * missed;
                    line[k + 1] += along * missed;
                }
            }
        }
    }
}

/// The `value` of exercise, with a `sign` of 1 for whoever picks the moment and −1 for the other.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Exercise {
    sign: f64,
    pub(crate) value: f64,
}

impl Exercise {
    /// Whether a node exercises, given the value if it is `held`, and if `traded` in each way that
    /// is `active`. It drops the trades that it does not make. `slack` is given when trades are
    /// being chosen: an amount, and a share of what trading gains on holding, that make a tie.
    ///
    /// Trading to a node that exercises is often just as good. It wins that tie, so that a change
    /// in the band reaches every holding in one solve.
    #[inline(always)]
    pub(super) fn decide(
        self,
        (held, traded): (f64, [Option<f64>; 2]),
        active: &mut [bool; 2],
        slack: Option<(f64, f64)>,
    ) -> bool {
        if self.sign < 0.0 {
            // No trade improves on the value of exercise, so capping the nodes that hold caps all.
            // Doing so in every iteration is Hoffman and Karp's method for games.
            if slack.is_some() {
                *active = [traded[0] > Some(held), traded[1] > Some(held)];
            }
            return *active == [false; 2] && self.value < held;
        }
        let is_taken = match traded[0].into_iter().chain(traded[1]).reduce(f64::max) {
            Some(best) => slack.is_some_and(|(money, share)| {
                self.value
                    > best + money + (share * (best - held)).clamp(0.0, tuned::MOST_TIE * money)
            }),
            None => self.value > held,
        };
        if is_taken {
            *active = [false; 2];
        }
        is_taken
    }
}

/// A step in which the contract may be exercised.
pub(super) struct Exercisable<'a, D> {
    pub(super) step: &'a D,
    pub(super) obstacle: &'a Obstacle,
}

impl<const H: usize, const T: usize, D: Discretisation<H, T>> Discretisation<H, T>
    for Exercisable<'_, D>
{
    fn shape(&self) -> [usize; 3] {
        self.step.shape()
    }

    #[inline(always)]
    fn holding(&self, node: [usize; 3], flat: usize, values: &[f64]) -> Holding<H> {
        self.step.holding(node, flat, values)
    }

    fn is_concave(&self) -> bool {
        self.obstacle.sign < 0.0
    }

    #[inline(always)]
    fn exercise(&self, flat: usize) -> Option<Exercise> {
        let Obstacle { sign, ref values, .. } = *self.obstacle;
        values[flat].is_finite().then_some(Exercise { sign, value: values[flat] })
    }

    #[inline(always)]
    fn trades(&self, node: [usize; 3], flat: usize) -> [Option<Trade<T>>; 2] {
        self.step.trades(node, flat)
    }
}
