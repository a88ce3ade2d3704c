//! `ln(−U)` and its inverse from tables, since a gap reads them at every outcome of every node.

use uip_model::Utility;

const CELLS: usize = 4096;
/// How many times as far as the levels the fine table reaches, and the coarse one.
const REACHES: [f64; 2] = [4.0, 256.0];

/// `ln(−U)` at even steps of wealth, and a line beyond each end.
#[derive(Debug, Clone)]
struct Table {
    low: f64,
    cells_a_unit: f64,
    losses: Vec<f64>,
}

impl Table {
    #[inline(always)]
    fn place(&self, wealth: f64) -> f64 {
        (wealth - self.low) * self.cells_a_unit
    }

    #[inline(always)]
    fn at(&self, place: f64) -> f64 {
        let cell = (place as usize).min(CELLS - 1);
        self.losses[cell] + (place - cell as f64) * (self.losses[cell + 1] - self.losses[cell])
    }

    /// The inverse, by Newton's method on the cells from the wealth `near`. Bisection would read a dozen
    /// far-apart entries, and is kept for where a few steps do not find the cell.
    #[inline(always)]
    fn wealth_at(&self, loss: f64, near: f64) -> f64 {
        const STEPS: usize = 4;
        let mut place = self.place(near);
        for _ in 0..STEPS {
            let cell = (place as usize).min(CELLS - 1);
            place = self.place_in(cell, loss);
            if (place as usize).min(CELLS - 1) == cell {
                return self.low + place / self.cells_a_unit;
            }
        }
        let cell = self.losses.partition_point(|&other| other > loss).clamp(1, CELLS) - 1;
        self.low + self.place_in(cell, loss) / self.cells_a_unit
    }

    /// Where the line through `cell` has this `loss`.
    #[inline(always)]
    fn place_in(&self, cell: usize, loss: f64) -> f64 {
        cell as f64 + (loss - self.losses[cell]) / (self.losses[cell + 1] - self.losses[cell])
    }
}

#[derive(Debug, Clone)]
pub(super) struct Losses([Table; 2]);

impl Losses {
    /// For levels from `ends.0` through `centre` to `ends.1`, under an aversion curve.
    pub(super) fn new(utility: &Utility, centre: f64, ends: (f64, f64)) -> Self {
        Self(REACHES.map(|reach| {
            let (low, step) =
                (centre - reach * (centre - ends.0), reach * (ends.1 - ends.0) / CELLS as f64);
            let losses = (0..=CELLS)
                .map(|cell| utility.log_loss(low + cell as f64 * step).unwrap_or(f64::NAN));
            Table { low, cells_a_unit: step.recip(), losses: losses.collect() }
        }))
    }

    #[inline(always)]
    pub(super) fn at(&self, wealth: f64) -> f64 {
        let ([fine, coarse], place) = (&self.0, self.0[0].place(wealth));
        if (0.0..CELLS as f64).contains(&place) {
            fine.at(place)
        } else {
            coarse.at(coarse.place(wealth))
        }
    }

    /// The wealth with this `loss`, which is likely to be `near`.
    #[inline(always)]
    pub(super) fn wealth_at(&self, loss: f64, near: f64) -> f64 {
        let [fine, coarse] = &self.0;
        if (fine.losses[CELLS]..fine.losses[0]).contains(&loss) { fine } else { coarse }
            .wealth_at(loss, near)
    }
}
