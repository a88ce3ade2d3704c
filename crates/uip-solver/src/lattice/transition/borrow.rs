//! The borrow fee over one step. It keeps the value concave, with a kink at no shares.

use pulp::Simd;

use crate::lattice::trade::{Block, Continuation};
use crate::math::simd::Lanes;

#[derive(Debug, Clone, Copy)]
pub(crate) struct BorrowFee {
    /// What a short share pays.
    pub(crate) each: f64,
    /// The number of share nodes that are short.
    pub(crate) short_nodes: f64,
}

impl BorrowFee {
    /// The fee at `forward`, if this is that on a share worth 1.
    #[inline(always)]
    pub(crate) fn at(self, forward: f64) -> Self {
        Self { each: self.each * forward, ..self }
    }

    /// The value and slope of holding `y` at the nodes `numbers`, once a short holding has paid.
    #[inline(always)]
    pub(crate) fn charge<S: Simd>(
        self,
        (y, numbers): (Lanes<S>, Lanes<S>),
        (value, slope): (Lanes<S>, Lanes<S>),
    ) -> (Lanes<S>, Lanes<S>) {
        if self.each == 0.0 {
            return (value, slope);
        }
        let fee =
            y.splat(self.each).or_else(numbers.below(y.splat(self.short_nodes)), y.splat(0.0));
        (y.mul_add(fee, value), slope + fee)
    }
}

/// A step, less the fee.
pub(crate) struct Borrowing<C>(pub(crate) C, pub(crate) BorrowFee);

impl<S: Simd, C: Continuation<S>> Continuation<S> for Borrowing<C> {
    #[inline(always)]
    fn at(&mut self, block: Block<S>) -> (Lanes<S>, Lanes<S>) {
        self.1.charge((block.shares, block.numbers), self.0.at(block))
    }
}
