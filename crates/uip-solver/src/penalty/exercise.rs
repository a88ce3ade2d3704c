//! Early exercise as one more penalised action: `+ penalty × (X − v)⁺` for whoever holds the right,
//! and `− penalty × (v − X)⁺` for the other side.

use uip_model::Costs;

use super::policy_iteration::{Discretisation, Exercise, Holding, Trade};
use super::surface::{Grid, Place, Surface};
use crate::problem::Position;
use crate::timeline::EarlyExercise;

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
