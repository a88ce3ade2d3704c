//! Excel workbooks.

use calamine::{Data, Reader, Xlsx, XlsxError};

use super::origin::Origin;
use super::{Line, MOST_CELLS, MOST_COLUMNS, Reading};
use crate::Cell;
use crate::error::quoted;
use crate::table::{Known, find_header};

/// The lines of the sheet that was named, or else of the first with a header.
pub(super) fn read(
    origin: &Origin,
    reading: &Reading,
    is_known: Known,
) -> Result<Vec<Line>, String> {
    let unreadable =
        |error: XlsxError| format!("it is not an xlsx workbook ({error}); save it as xlsx or CSV");
    let mut workbook =
        Xlsx::new(origin.bytes().map_err(|error| error.to_string())?).map_err(unreadable)?;
    let mut names = workbook.sheet_names();
    if let Some(wanted) = &reading.sheet {
        let all = names.iter().map(|name| quoted(name)).collect::<Vec<_>>().join(", ");
        names.retain(|name| name.eq_ignore_ascii_case(wanted));
        names.first().ok_or(format!("--sheet is {}; expected one of {all}", quoted(wanted)))?;
    }
    let mut first = None;
    for name in &names {
        let (mut cells, mut lines, mut count) =
            (workbook.worksheet_cells_reader(name).map_err(unreadable)?, Vec::<Line>::new(), 0);
        while let Some(cell) = cells.next_cell().map_err(unreadable)? {
            let ((row, column), text) =
                (cell.get_position(), text(cell.get_value().clone().into()));
            let (number, column) = (row as usize + 1, column as usize);
            if text.is_empty() {
                continue;
            }
            if lines.last().is_none_or(|line| line.number != number) {
                lines.push(Line { number, ..Line::default() });
            }
            let cells =
                lines.last_mut().map(|line| &mut line.cells).expect("a line was just added");
            count += (column + 1).saturating_sub(cells.len()) + text.len() / 32;
            if column >= MOST_COLUMNS || count > MOST_CELLS {
                return Err(format!(
                    "sheet {} has over {MOST_COLUMNS} columns or ten million cells; save it as CSV",
                    quoted(name)
                ));
            }
            cells.resize(cells.len().max(column + 1), Cell::default());
            cells[column] = Cell::from_text(&text);
        }
        if find_header(&lines, is_known).is_some_and(|(_, (known, _))| known >= 2) {
            return Ok(lines);
        }
        first.get_or_insert(lines);
    }
    Ok(first.unwrap_or_default())
}

fn text(data: Data) -> String {
    match data {
        Data::DateTime(date) if date.is_datetime() => {
            let (year, month, day, ..) = date.to_ymd_hms_milli();
            format!("{year}-{month:02}-{day:02}")
        }
        other => other.to_string().trim().to_owned(),
    }
}
