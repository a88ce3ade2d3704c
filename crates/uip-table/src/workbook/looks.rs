//! What a sheet says of its cells beyond their values.

use std::collections::BTreeMap;
use std::ops::Range;

use calamine::Dimensions;

/// What a number's format shows it as.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub(super) enum Shown {
    #[default]
    Plain,
    Percent,
    /// A percent sign that is only a label, as in `0"%"`: 25 shows as 25%.
    PercentLabel,
    Money,
}

impl Shown {
    /// Reads one of Excel's formats. A built-in one may come with only its `id`.
    pub(super) fn of(code: &str, id: Option<u32>) -> Self {
        // `[$-409]` is a locale, where `[$€-407]` is a currency; `_%` is a space as wide as the sign.
        let code = code.replace("[$-", "[").replace("_%", "");
        let bare: String = code.replace("\\%", "").split('"').step_by(2).collect();
        match id.filter(|_| code == "General") {
            Some(9 | 10) => Self::Percent,
            Some(5..=8 | 42 | 44) => Self::Money,
            _ if bare.contains('%') => Self::Percent,
            _ if code.contains('%') => Self::PercentLabel,
            _ if code.contains(['$', '€', '£', '¥', '₹']) => Self::Money,
            _ => Self::Plain,
        }
    }
}

/// A block of equal cells that are not plain saved values.
#[derive(Debug)]
struct Run {
    columns: Range<u32>,
    shown: Shown,
    is_unsaved: bool,
}

/// The formats, unsaved formulas and merged cells of one sheet.
#[derive(Debug, Default)]
pub(super) struct Looks {
    /// By first row: the row after the last, and the runs in each.
    rows: BTreeMap<u32, (u32, Vec<Run>)>,
    pub(super) merged: Vec<Dimensions>,
}

impl Looks {
    pub(super) fn add(
        &mut self,
        rows: Range<u32>,
        columns: Range<u32>,
        shown: Shown,
        is_unsaved: bool,
    ) {
        let (_, runs) = self.rows.entry(rows.start).or_insert((rows.end, vec![]));
        runs.push(Run { columns, shown, is_unsaved });
    }

    fn run(&self, (row, column): (u32, u32)) -> Option<&Run> {
        let (_, (end, runs)) = self.rows.range(..=row).next_back()?;
        runs.iter().find(|run| row < *end && run.columns.contains(&column))
    }

    pub(super) fn shown(&self, place: (u32, u32)) -> Shown {
        self.run(place).map_or(Shown::Plain, |run| run.shown)
    }

    pub(super) fn is_unsaved(&self, place: (u32, u32)) -> bool {
        self.run(place).is_some_and(|run| run.is_unsaved)
    }
}
