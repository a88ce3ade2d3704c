//! Tables and numbers for people to read.

use comfy_table::{CellAlignment, Table, presets};

/// Aligned columns under a header: the first `labels` to the left, the rest to the right.
pub(crate) fn table(
    header: &[&str],
    labels: usize,
    rows: impl IntoIterator<Item = Vec<String>>,
) -> String {
    let mut table = Table::new();
    table.load_preset(presets::NOTHING).set_header(header).add_rows(rows);
    for (index, column) in table.column_iter_mut().enumerate() {
        column.set_padding((if index == 0 { 0 } else { 3 }, 0));
        if index >= labels {
            column.set_cell_alignment(CellAlignment::Right);
        }
    }
    table.trim_fmt()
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
