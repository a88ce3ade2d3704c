//! An xlsx sheet, with its number formats, formulas and merged cells.

use std::io::{Read, Seek};

use calamine::{DataRef, NumberFormat, Xlsx, XlsxError};

use super::looks::Shown;
use super::{Grid, cell};
use crate::Cell;

pub(super) fn read(
    book: &mut Xlsx<impl Read + Seek>,
    name: &str,
    grid: &mut Grid,
) -> Result<(), String> {
    let shown = |format: &NumberFormat| Shown::of(&format.format_code, format.format_id);
    let failed = |error: XlsxError| error.to_string();
    let mut cells = book.worksheet_cells_reader(name).map_err(failed)?;
    let formats = cells.styles().iter().map(|style| style.number_format.as_ref().map(shown));
    let formats: Vec<Shown> = formats.map(Option::unwrap_or_default).collect();
    while let Some((found, style)) = cells.next_cell_with_style_id().map_err(failed)? {
        let shown = formats.get(style).copied().unwrap_or_default();
        grid.put(found.get_position(), cell(found.get_value().clone().into(), shown))?;
    }
    drop(cells);

    // A program that writes formulas without working them out saves nothing for each, or 0.
    let (mut zeros, mut any_worked_out) = (Vec::new(), false);
    let mut cells = book.worksheet_cells_reader(name).map_err(failed)?;
    while let Some(found) = cells.next_cell_with_formula().map_err(failed)? {
        match (found.formula, found.value) {
            (None, _) => {}
            (Some(formula), DataRef::Empty) => grid.put(found.pos, Cell::formula(&formula))?,
            (Some(formula), DataRef::Float(0.0) | DataRef::Int(0)) => {
                zeros.push((found.pos, formula))
            }
            (Some(_), _) => any_worked_out = true,
        }
    }
    drop(cells);
    for (place, formula) in zeros.into_iter().filter(|_| !any_worked_out) {
        grid.put(place, Cell::formula(&formula))?;
    }
    grid.fill(&book.merge_cells_by_sheet_name(name).map_err(failed)?)
}
