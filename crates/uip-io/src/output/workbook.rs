//! Sheets as an xlsx workbook.

use std::io::{self, Write};

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use super::{Cell, Sheet};

/// What a worksheet holds below its header.
pub(crate) const MOST_ROWS: usize = 1_048_575;
const LONGEST_TEXT: usize = 32_767;

/// Writes each named sheet as a worksheet. Numbers are numbers, and text is never a formula.
pub(crate) fn write(sheets: &[(&str, &Sheet)], out: &mut dyn Write) -> io::Result<()> {
    if sheets.iter().any(|(_, sheet)| sheet.rows.len() > MOST_ROWS) {
        return Err(io::Error::other("a worksheet holds 1,048,575 rows; write CSV or JSON lines"));
    }
    out.write_all(&bytes(sheets).map_err(io::Error::other)?)
}

fn bytes(sheets: &[(&str, &Sheet)]) -> Result<Vec<u8>, XlsxError> {
    let mut workbook = Workbook::new();
    // A fixed date keeps equal results equal byte for byte.
    let created = ExcelDateTime::from_ymd(2000, 1, 1)?;
    workbook.set_properties(&DocProperties::new().set_creation_datetime(&created));
    for (name, sheet) in sheets {
        fill(workbook.add_worksheet().set_name(*name)?, sheet)?;
    }
    workbook.save_to_buffer()
}

fn fill(worksheet: &mut Worksheet, sheet: &Sheet) -> Result<(), XlsxError> {
    let bold = Format::new().set_bold();
    for (column, name) in (0..).zip(&sheet.columns) {
        worksheet.write_string_with_format(0, column, name, &bold)?;
    }
    for (row, cells) in (1..).zip(&sheet.rows) {
        for (column, cell) in (0..).zip(cells) {
            match cell {
                Cell::Number(number) => worksheet.write_number(row, column, *number)?,
                Cell::Count(count) => worksheet.write_number(row, column, *count as f64)?,
                Cell::Text(text) => {
                    let text = String::from_iter(text.chars().take(LONGEST_TEXT));
                    worksheet.write_string(row, column, text)?
                }
                Cell::Empty => continue,
            };
        }
    }
    worksheet.set_freeze_panes(1, 0)?.autofit();
    Ok(())
}
