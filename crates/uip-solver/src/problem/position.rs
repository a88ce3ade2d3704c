//! The three positions behind a quote, its two sides, and a value for each.

use std::ops::{Index, IndexMut};

use rayon::prelude::*;
use uip_model::Side;

pub(crate) const SIDES: [Side; 2] = [Side::Bid, Side::Ask];

/// What the investor has done with the contracts. Held legs are in every position.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Position {
    Without,
    Buyer,
    Writer,
}

impl Position {
    pub(crate) const ALL: [Self; 3] = [Self::Without, Self::Buyer, Self::Writer];

    /// The position that a price on `side` leads to, or for `None` no trade.
    pub(crate) fn after(side: impl Into<Option<Side>>) -> Self {
        match side.into() {
            None => Self::Without,
            Some(Side::Bid) => Self::Buyer,
            Some(Side::Ask) => Self::Writer,
        }
    }

    /// The side of the quote that leads here.
    pub(crate) fn side(self) -> Option<Side> {
        match self {
            Self::Without => None,
            Self::Buyer => Some(Side::Bid),
            Self::Writer => Some(Side::Ask),
        }
    }
}

/// A value for each [`Position`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct ByPosition<T>([T; 3]);

impl<T> ByPosition<T> {
    pub(crate) fn from_fn(value: impl FnMut(Position) -> T) -> Self {
        Self(Position::ALL.map(value))
    }

    /// The same, with the three computed on the current thread pool.
    pub(crate) fn in_parallel(value: impl Fn(Position) -> T + Send + Sync) -> Self
    where
        T: Send,
    {
        let values: Vec<T> = Position::ALL.into_par_iter().map(value).collect();
        Self(values.try_into().unwrap_or_else(|_| unreachable!("one for each position")))
    }

    pub(crate) fn map<U>(self, change: impl FnMut(T) -> U) -> ByPosition<U> {
        ByPosition(self.0.map(change))
    }

    pub(crate) fn each_ref(&self) -> ByPosition<&T> {
        ByPosition(self.0.each_ref())
    }

    pub(crate) fn iter(&self) -> std::slice::Iter<'_, T> {
        self.0.iter()
    }
}

impl<T, E> ByPosition<Result<T, E>> {
    /// All three values, or the first error.
    pub(crate) fn transpose(self) -> Result<ByPosition<T>, E> {
        let [without, buyer, writer] = self.0;
        Ok(ByPosition([without?, buyer?, writer?]))
    }
}

impl<T> ByPosition<Option<T>> {
    /// All three values, if there are three.
    pub(crate) fn complete(self) -> Option<ByPosition<T>> {
        self.map(|value| value.ok_or(())).transpose().ok()
    }
}

impl<A, B> ByPosition<(A, B)> {
    pub(crate) fn unzip(self) -> (ByPosition<A>, ByPosition<B>) {
        let [without, buyer, writer] = self.0;
        (ByPosition([without.0, buyer.0, writer.0]), ByPosition([without.1, buyer.1, writer.1]))
    }
}

impl<T> Index<Position> for ByPosition<T> {
    type Output = T;

    #[inline]
    fn index(&self, position: Position) -> &T {
        &self.0[position as usize]
    }
}

impl<T> IndexMut<Position> for ByPosition<T> {
    fn index_mut(&mut self, position: Position) -> &mut T {
        &mut self.0[position as usize]
    }
}

impl<T> IntoIterator for ByPosition<T> {
    type Item = T;
    type IntoIter = std::array::IntoIter<T, 3>;

    fn into_iter(self) -> Self::IntoIter {
        self.0.into_iter()
    }
}

/// A value for each [`Side`].
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(crate) struct BySide<T> {
    pub(crate) bid: T,
    pub(crate) ask: T,
}

impl<T> BySide<T> {
    pub(crate) fn from_fn(mut value: impl FnMut(Side) -> T) -> Self {
        Self { bid: value(Side::Bid), ask: value(Side::Ask) }
    }

    pub(crate) fn map<U>(self, mut change: impl FnMut(T) -> U) -> BySide<U> {
        BySide { bid: change(self.bid), ask: change(self.ask) }
    }

    pub(crate) fn each_ref(&self) -> BySide<&T> {
        BySide { bid: &self.bid, ask: &self.ask }
    }

    pub(crate) fn iter(&self) -> std::array::IntoIter<&T, 2> {
        [&self.bid, &self.ask].into_iter()
    }
}

impl<T> Index<Side> for BySide<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Bid => &self.bid,
            Side::Ask => &self.ask,
        }
    }
}

impl<T> IndexMut<Side> for BySide<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Bid => &mut self.bid,
            Side::Ask => &mut self.ask,
        }
    }
}
