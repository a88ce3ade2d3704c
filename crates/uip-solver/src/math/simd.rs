//! Arithmetic on vectors of any width, so that one kernel serves AVX-512, AVX2 and scalar code.
//!
//! Everything here is `inline(always)`: only code inlined into [`Simd::vectorize`] is compiled
//! with the wider instructions.

use std::f64::consts::{LN_2, LOG2_E, SQRT_2};
use std::ops::{Add, Div, Mul, Sub};

use pulp::{Simd, WithSimd};

use crate::Vectors;

/// Runs `op` with the instructions that `vectors` allows on this processor.
pub(crate) fn dispatch<Op: WithSimd>(vectors: Vectors, op: Op) -> Op::Output {
    match vectors {
        Vectors::Widest => pulp::Arch::new().dispatch(op),
        #[cfg(target_arch = "x86_64")]
        Vectors::Avx2 if let Some(simd) = pulp::x86::V3::try_new() => Simd::vectorize(simd, op),
        _ => Simd::vectorize(pulp::Scalar::new(), op),
    }
}

/// Runs `kernel`, which must be `inline(always)`, as a function of its own. Inlined into a long
/// caller, its loops would share the registers with all of that.
#[inline(never)]
pub(crate) fn apart<S: Simd, T>(simd: S, kernel: impl FnOnce() -> T) -> T {
    simd.vectorize(kernel)
}

// One instruction each, where `f64::max` also tests for NaN.
#[inline(always)]
pub(crate) fn larger(a: f64, b: f64) -> f64 {
    if a > b { a } else { b }
}

#[inline(always)]
pub(crate) fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

/// One vector of floats.
#[derive(Clone, Copy)]
pub(crate) struct Lanes<S: Simd> {
    simd: S,
    pub(crate) raw: S::f64s,
}

macro_rules! operator {
    ($name:ident, $method:ident, $op:ident) => {
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$op(self.raw, other.raw))
            }
        }
        impl<S: Simd> $name<f64> for Lanes<S> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.splat(other))
            }
        }
    };
}
operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

/// Adding this rounds a small float to a whole number.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
/// Adding this to a small whole number puts it at bit 32, where 32-bit shifts can reach it.
const HIGH_WORD: f64 = 1_048_576.0;

impl<S: Simd> Lanes<S> {
    #[inline(always)]
    pub(crate) fn new(simd: S, raw: S::f64s) -> Self {
        Self { simd, raw }
    }

    /// The first vector of `values`.
    #[inline(always)]
    pub(crate) fn load(simd: S, values: &[f64]) -> Self {
        Self::new(simd, S::as_simd_f64s(&values[..S::F64_LANES]).0[0])
    }

    #[inline(always)]
    pub(crate) fn store(self, values: &mut [f64]) {
        S::as_mut_simd_f64s(&mut values[..S::F64_LANES]).0[0] = self.raw;
    }

    #[inline(always)]
    pub(crate) fn with(self, raw: S::f64s) -> Self {
        Self { raw, ..self }
    }

    #[inline(always)]
    pub(crate) fn splat(self, value: f64) -> Self {
        self.with(self.simd.splat_f64s(value))
    }

    /// `self × factor + term`, fused where the processor can.
    #[inline(always)]
    pub(crate) fn mul_add(self, factor: Self, term: Self) -> Self {
        self.with(self.simd.mul_add_e_f64s(self.raw, factor.raw, term.raw))
    }

    /// `self × slope + intercept`.
    #[inline(always)]
    pub(crate) fn affine(self, slope: f64, intercept: f64) -> Self {
        self.mul_add(self.splat(slope), self.splat(intercept))
    }

    #[inline(always)]
    pub(crate) fn min(self, other: Self) -> Self {
        self.with(self.simd.min_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub(crate) fn max(self, other: Self) -> Self {
        self.with(self.simd.max_f64s(self.raw, other.raw))
    }

    #[inline(always)]
    pub(crate) fn below(self, other: Self) -> S::m64s {
        self.simd.less_than_f64s(self.raw, other.raw)
    }

    /// `self` where `mask` holds, `other` elsewhere.
    #[inline(always)]
    pub(crate) fn or_else(self, mask: S::m64s, other: Self) -> Self {
        // `select_f64s` is not always inlined, and a call to it loses the vector instructions.
        let (own, other) = (bytemuck::cast(self.raw), bytemuck::cast(other.raw));
        self.with(bytemuck::cast(self.simd.select_u64s(mask, own, other)))
    }

    #[inline(always)]
    pub(crate) fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.raw)
    }

    #[inline(always)]
    pub(crate) fn largest(self) -> f64 {
        self.simd.reduce_max_f64s(self.raw)
    }

    /// Whether any lane is above `bound`.
    #[inline(always)]
    pub(crate) fn exceeds(self, bound: f64) -> bool {
        self.largest() > bound
    }

    #[inline(always)]
    pub(crate) fn abs(self) -> Self {
        self.max(self.splat(0.0) - self)
    }

    #[inline(always)]
    pub(crate) fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.raw))
    }

    /// `(e^self − 1) / self` by its first eight terms, summed in a tree so that few wait on others.
    #[inline(always)]
    pub(crate) fn exprel(self) -> Self {
        let square = self * self;
        let pair = |low: f64, high: f64| self.affine(high.recip(), low.recip());
        let low = pair(6.0, 24.0).mul_add(square, pair(1.0, 2.0));
        let high = pair(5040.0, 40_320.0).mul_add(square, pair(120.0, 720.0));
        high.mul_add(square * square, low)
    }

    /// `e^self` to about 2e-16, for arguments up to 700; those below −700 give `e^−700`.
    #[inline(always)]
    pub(crate) fn exp(self) -> Self {
        if S::IS_SCALAR {
            return self.splat(self.sum().max(-700.0).exp());
        }
        const LN_2_LOW: f64 = 2.319_046_813_846_299_6e-17;
        let simd = self.simd;
        let x = self.max(self.splat(-700.0));
        let twos = x.affine(LOG2_E, ROUNDER) - ROUNDER;
        let rest = twos.mul_add(x.splat(-LN_2_LOW), twos.mul_add(x.splat(-LN_2), x));
        let square = rest * rest;
        let fourth = square * square;
        let pair = |low: f64, high: f64| rest.affine(high.recip(), low.recip());
        let last = pair(362_880.0, 3_628_800.0);
        let last = pair(39_916_800.0, 479_001_600.0).mul_add(square, last);
        let series = last.mul_add(fourth * fourth, rest.exprel()).mul_add(rest, x.splat(1.0));
        let biased = bytemuck::cast((twos + (HIGH_WORD + 1023.0)).raw);
        series * x.with(bytemuck::cast(simd.wrapping_dyn_shl_u32s(biased, simd.splat_u32s(20))))
    }

    /// `ln(1 + self)`, by its series where every lane is so small that eight terms leave 1e-17.
    #[inline(always)]
    pub(crate) fn ln_1p(self) -> Self {
        const SMALL: f64 = 1.0 / 64.0;
        let square = self * self;
        if square.exceeds(SMALL * SMALL) {
            return (self + 1.0).ln();
        }
        let pair = |order: f64| self.affine(-(order + 1.0).recip(), order.recip());
        let (low, high) =
            (pair(3.0).mul_add(square, pair(1.0)), pair(7.0).mul_add(square, pair(5.0)));
        self * high.mul_add(square * square, low)
    }

    /// The natural logarithm of a positive, normal float, to about 4e-16.
    #[inline(always)]
    pub(crate) fn ln(self) -> Self {
        if S::IS_SCALAR {
            return self.splat(self.sum().ln());
        }
        let simd = self.simd;
        // Scaling by √2 first leaves a mantissa between 1/√2 and √2.
        let power = simd.and_f64s((self * SQRT_2).raw, self.splat(f64::INFINITY).raw);
        let biased = simd.wrapping_dyn_shr_u32s(bytemuck::cast(power), simd.splat_u32s(20));
        let twos = self.with(simd.or_f64s(bytemuck::cast(biased), self.splat(HIGH_WORD).raw))
            - (HIGH_WORD + 1023.0);
        let ratio = (self - self.with(power)) / (self + self.with(power));
        let square = ratio * ratio;
        let mut series = self.splat(2.0 / 19.0);
        for odd in [17.0, 15.0, 13.0, 11.0, 9.0, 7.0, 5.0, 3.0, 1.0] {
            series = series.mul_add(square, self.splat(2.0 / odd));
        }
        twos.mul_add(self.splat(LN_2), ratio * series)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    struct ExpAndLn(f64);

    impl WithSimd for ExpAndLn {
        type Output = (f64, f64);
        fn with_simd<S: Simd>(self, simd: S) -> (f64, f64) {
            let x = Lanes::new(simd, simd.splat_f64s(self.0));
            let lanes = S::F64_LANES as f64;
            (x.exp().sum() / lanes, x.splat(self.0.exp()).ln().sum() / lanes)
        }
    }

    #[test]
    fn exp_and_ln_match_the_standard_library_at_every_width() {
        for vectors in [Vectors::Widest, Vectors::Avx2, Vectors::Portable] {
            for i in -2000..=2000 {
                let x = f64::from(i).powi(3) * 8e-8;
                let (exp, ln) = dispatch(vectors, ExpAndLn(x));
                let slack = 1e-15 * (1.0 + x.abs());
                assert!((exp / x.exp() - 1.0).abs() < slack, "{vectors:?} exp({x}) = {exp}");
                assert!((ln - x).abs() < slack, "{vectors:?} ln(exp({x})) = {ln}");
            }
        }
    }
}
