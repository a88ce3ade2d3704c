//! Tables and numbers for people to read.

use comfy_table::{CellAlignment, Table, presets};

use super::{Cell, Sheet};

/// A table whose numbers are already rounded.
#[derive(Debug, Clone)]
pub(crate) struct View {
    pub(crate) header: Vec<String>,
    /// Leading columns that hold words, and so go to the left.
    pub(crate) labels: usize,
    pub(crate) rows: Vec<Vec<String>>,
}

impl View {
    pub(crate) fn new(
        header: &[&str],
        labels: usize,
        rows: impl IntoIterator<Item = Vec<String>>,
    ) -> Self {
        Self {
            header: header.iter().map(|&name| name.into()).collect(),
            labels,
            rows: rows.into_iter().collect(),
        }
    }

    /// The chosen `(column, heading, decimals)` of a sheet.
    pub(crate) fn of(sheet: &Sheet, columns: &[(&str, &str, usize)]) -> Self {
        let found = columns.iter().filter_map(|&(name, heading, decimals)| {
            Some((
                sheet.columns.iter().position(|column| column == name)?,
                heading,
                decimals,
                name.ends_with("error"),
            ))
        });
        let found: Vec<_> = found.collect();
        let is_text =
            |index: usize| sheet.rows.iter().any(|row| matches!(row[index], Cell::Text(_)));
        let rows = sheet.rows.iter().map(|row| {
            let cells = found.iter().map(|&(index, _, decimals, is_error)| match row[index] {
                Cell::Number(error) if is_error => plus_minus(Some(error), decimals),
                ref other => cell(other, decimals),
            });
            cells.collect()
        });
        let header: Vec<&str> = found.iter().map(|column| column.1).collect();
        Self::new(&header, found.iter().take_while(|column| is_text(column.0)).count(), rows)
    }

    /// Writes the column under `heading` as the `time` of each row of `sheet`, in words.
    pub(crate) fn timed(mut self, heading: &str, sheet: &Sheet) -> Self {
        let shown = self.header.iter().position(|name| name == heading);
        if let Some((shown, time)) = shown.zip(sheet.columns.iter().position(|name| name == "time"))
        {
            for (texts, row) in self.rows.iter_mut().zip(&sheet.rows) {
                match row[time] {
                    Cell::Number(0.0) => texts[shown] = "today".into(),
                    Cell::Number(years) => texts[shown] = format!("in {}", duration(years, 4)),
                    _ => {}
                }
            }
        }
        self
    }

    /// Aligned columns of plain text.
    pub(crate) fn text(&self) -> String {
        let mut table = Table::new();
        table.load_preset(presets::NOTHING).set_header(&self.header).add_rows(&self.rows);
        for (index, column) in table.column_iter_mut().enumerate() {
            column.set_padding((if index == 0 { 0 } else { 3 }, 0));
            if index >= self.labels {
                column.set_cell_alignment(CellAlignment::Right);
            }
        }
        table.trim_fmt()
    }
}

/// Decimals that show `digits` significant digits of a number of size `scale`.
pub(crate) fn decimals(scale: f64, digits: i32) -> usize {
    let magnitude = if scale.is_normal() { scale.abs().log10().floor() as i32 } else { 0 };
    (digits - 1 - magnitude).clamp(0, 12) as usize
}

/// A number to fixed decimals, or a dash where there is none.
pub(crate) fn fixed(number: impl Into<Option<f64>>, decimals: usize) -> String {
    let Some(number) = number.into().filter(|number| number.is_finite()) else {
        return "–".into();
    };
    let text = format!("{number:.decimals$}");
    if text.bytes().any(|digit| (b'1'..=b'9').contains(&digit)) {
        text
    } else {
        text.replace('-', "")
    }
}

/// An error bound, rounded up so that it stays one.
pub(crate) fn plus_minus(error: Option<f64>, decimals: usize) -> String {
    let unit = 10_f64.powi(decimals as i32);
    error.map_or(String::new(), |error| {
        format!("± {}", fixed((error * unit).ceil() / unit, decimals))
    })
}

/// A `count` of a `unit` to so many `digits`, such as `1.5 days`.
pub(crate) fn amount(count: f64, unit: &str, digits: i32) -> String {
    let rounded: f64 = fixed(count, decimals(count, digits)).parse().unwrap_or(count);
    format!("{rounded} {unit}{}", if rounded == 1.0 { "" } else { "s" })
}

/// `years` in days or, for less than two that are not whole, in hours or minutes.
pub(crate) fn duration(years: f64, digits: i32) -> String {
    match 365.0 * years {
        days if days >= 2.0 || (days - days.round()).abs() <= 1e-9 * days => {
            amount(days, "day", digits)
        }
        days if 24.0 * days < 0.999 => amount(24.0 * 60.0 * days, "minute", digits),
        days => amount(24.0 * days, "hour", digits),
    }
}

pub(crate) fn cell(cell: &Cell, decimals: usize) -> String {
    match cell {
        Cell::Number(number) => fixed(*number, decimals),
        Cell::Count(count) => count.to_string(),
        // Control characters in users' text would drive the terminal.
        Cell::Text(text) => text.replace(char::is_control, " "),
        Cell::Empty => fixed(None, 0),
    }
}

/// `first`, then each remark as a paragraph of at most 100 columns.
pub(crate) fn paragraphs(first: String, remarks: impl IntoIterator<Item = String>) -> String {
    remarks.into_iter().fold(first, |mut text, remark| {
        let mut width = 0;
        text.push_str("\n\n");
        for word in remark.split_whitespace() {
            if width > 0 {
                let fits = width + 1 + word.chars().count() <= 100;
                text.push(if fits { ' ' } else { '\n' });
                width = if fits { width + 1 } else { 0 };
            }
            text.push_str(word);
            width += word.chars().count();
        }
        text
    })
}
