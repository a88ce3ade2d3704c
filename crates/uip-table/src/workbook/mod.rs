//! Workbooks: xlsx, xlsb, xls and ods.

mod looks;
mod ods;
mod xls;
mod xlsx;

use std::io::{Read, Seek};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Dimensions, Ods, Reader, SheetType, SheetVisible, Sheets, Xls, Xlsb, Xlsx};
use jiff::civil::{Date, Time};

use self::looks::{Looks, Shown};
use crate::header::Vocabulary;
use crate::origin::Origin;
use crate::{Cell, Line, MOST_CELLS, MOST_COLUMNS, Stored, quoted};

const SECONDS_A_DAY: f64 = 86_400.0;

/// The sheet that was read.
#[derive(Debug, Default)]
pub(crate) struct Sheet {
    pub(crate) name: String,
    pub(crate) lines: Vec<Line>,
    /// The other visible sheets with cells.
    pub(crate) others: Vec<String>,
    pub(crate) counts_from_1904: bool,
}

/// A sheet's cells as they are found.
#[derive(Default)]
struct Grid {
    lines: Vec<Line>,
    size: usize,
}

impl Grid {
    fn put(&mut self, (row, column): (u32, u32), cell: Cell) -> Result<(), String> {
        if cell.text().is_empty() {
            return Ok(());
        }
        let (number, column) = (row as usize + 1, column as usize);
        let index = self.lines.partition_point(|line| line.number < number);
        if self.lines.get(index).is_none_or(|line| line.number != number) {
            self.lines.insert(index, Line { number, ..Line::default() });
        }
        let cells = &mut self.lines[index].cells;
        self.size += (column + 1).saturating_sub(cells.len()).max(1) + cell.text().len() / 32;
        if column >= MOST_COLUMNS || self.size > MOST_CELLS {
            return Err(format!(
                "it has over {MOST_COLUMNS} columns or ten million cells; save it as CSV"
            ));
        }
        cells.resize(cells.len().max(column + 1), Cell::default());
        cells[column] = cell;
        Ok(())
    }

    fn get(&self, (row, column): (u32, u32)) -> Option<&Cell> {
        let index = self.lines.binary_search_by_key(&(row as usize + 1), |line| line.number);
        Some(self.lines[index.ok()?].get(column as usize))
    }

    /// A cell merged downwards holds for each row beside it. One merged across is a title.
    fn fill(&mut self, merged: &[Dimensions]) -> Result<(), String> {
        for &Dimensions { start, end } in merged {
            let Some(cell) = self.get(start).cloned() else { continue };
            let below = self.lines.partition_point(|line| line.number <= start.0 as usize + 1);
            let rows = self.lines[below..].iter().map(|line| line.number as u32 - 1);
            for row in Vec::from_iter(rows.take_while(|&row| row <= end.0)) {
                self.put((row, start.1), cell.clone())?;
            }
        }
        Ok(())
    }
}

fn cell(data: Data, shown: Shown) -> Cell {
    let number = |value: f64| match shown {
        Shown::Plain => Stored::Number(value),
        Shown::Percent => Stored::Percent(value),
        Shown::PercentLabel => Stored::Percent(value / 100.0),
        Shown::Money => Stored::Money(value),
    };
    // A day's fraction seldom holds a whole second exactly.
    let clock = |days: f64| {
        let seconds = (days.fract() * SECONDS_A_DAY).round().min(SECONDS_A_DAY - 1.0);
        Time::midnight() + jiff::SignedDuration::from_secs(seconds as i64)
    };
    match data {
        Data::Int(value) => number(value as f64).into(),
        Data::Float(value) => number(value).into(),
        Data::DateTime(span) if span.is_duration() => Stored::Days(span.as_f64()).into(),
        Data::DateTime(time) if (0.0..1.0).contains(&time.as_f64()) => {
            Stored::Time(clock(time.as_f64())).into()
        }
        Data::DateTime(moment) => {
            let (year, month, day, ..) = moment.to_ymd_hms_milli();
            match Date::new(year as i16, month as i8, day as i8) {
                Ok(date) => Cell::from_moment(date.to_datetime(clock(moment.as_f64())), None),
                Err(_) => Cell::from_text(&moment.as_f64().to_string()),
            }
        }
        Data::DateTimeIso(text) => Cell::from_iso(&text),
        // The format keeps a time of day as a duration.
        Data::DurationIso(text) if let Ok(span) = text.parse::<jiff::SignedDuration>() => {
            match span.as_secs_f64() / SECONDS_A_DAY {
                days @ 0.0..1.0 => Stored::Time(clock(days)).into(),
                days => Stored::Days(days).into(),
            }
        }
        other => Cell::from_text(&other.to_string()),
    }
}

fn open(origin: &Origin) -> Result<Sheets<impl Read + Seek>, String> {
    let bytes = || origin.bytes().map_err(|error| error.to_string());
    let unreadable = |error: &dyn std::fmt::Display| {
        format!(
            "it is not an xlsx, xls or ods workbook ({error}); unpack it, take off its password, or save it as xlsx or CSV"
        )
    };
    if !origin.starts_with(b"PK") {
        return Xls::new(bytes()?).map(Sheets::Xls).map_err(|error| unreadable(&error));
    }
    match Xlsx::new(bytes()?) {
        Ok(book) if !book.sheet_names().is_empty() => Ok(Sheets::Xlsx(book)),
        _ if let Ok(book) = Ods::new(bytes()?) => Ok(Sheets::Ods(book)),
        _ if let Ok(book) = Xlsb::new(bytes()?) => Ok(Sheets::Xlsb(book)),
        Ok(_) => Err(unreadable(&"it has no sheets")),
        Err(error) => Err(unreadable(&error)),
    }
}

fn lines(
    book: &mut Sheets<impl Read + Seek>,
    origin: &Origin,
    name: &str,
) -> Result<Vec<Line>, String> {
    let mut grid = Grid::default();
    if let Sheets::Xlsx(book) = book {
        xlsx::read(book, name, &mut grid)?;
        return Ok(grid.lines);
    }
    let index = book.sheet_names().iter().position(|own| own == name).unwrap_or_default();
    let looks = match book {
        Sheets::Ods(_) => ods::looks(origin, index)?,
        Sheets::Xls(book) => {
            let mut looks = xls::looks(origin, index).unwrap_or_default();
            looks.merged = book.merge_cells_by_sheet_name(name).unwrap_or_default();
            looks
        }
        _ => Looks::default(),
    };
    let range = book.worksheet_range(name).map_err(|error| error.to_string())?;
    let (top, left) = range.start().unwrap_or_default();
    for (row, column, data) in range.used_cells() {
        let place = (top + row as u32, left + column as u32);
        grid.put(place, cell(data.clone(), looks.shown(place)))?;
    }
    let formulas = book.worksheet_formula(name).unwrap_or_default();
    let (top, left) = formulas.start().unwrap_or_default();
    for (row, column, formula) in formulas.used_cells() {
        let place = (top + row as u32, left + column as u32);
        if range.get_value(place).is_none_or(|data| *data == Data::Empty) && looks.is_unsaved(place)
        {
            grid.put(
                place,
                Cell::formula(formula.trim_start_matches("of:").trim_start_matches('=')),
            )?;
        }
    }
    grid.fill(&looks.merged)?;
    Ok(grid.lines)
}

/// The sheet that is `wanted`, or else the first visible one with a header.
pub(crate) fn read(
    origin: &Origin,
    wanted: Option<&str>,
    vocabulary: &Vocabulary,
) -> Result<Sheet, String> {
    // The decoder panics on some damaged files.
    catch_unwind(AssertUnwindSafe(|| choose(origin, wanted, vocabulary)))
        .unwrap_or_else(|_| Err("it is a damaged workbook".into()))
}

fn choose(origin: &Origin, wanted: Option<&str>, vocabulary: &Vocabulary) -> Result<Sheet, String> {
    let mut book = open(origin)?;
    let mut sheets = book.sheets_metadata().to_vec();
    sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
    let all = Vec::from_iter(sheets.iter().map(|sheet| quoted(&sheet.name))).join(", ");
    sheets.retain(|sheet| match wanted {
        Some(wanted) => sheet.name.eq_ignore_ascii_case(wanted),
        None => sheet.visible == SheetVisible::Visible,
    });
    let mut chosen: Option<Sheet> = None;
    for (index, sheet) in sheets.iter().enumerate() {
        let name = sheet.name.clone();
        let lines = lines(&mut book, origin, &name)
            .map_err(|why| format!("sheet {}: {why}", quoted(&name)))?;
        let has_header = vocabulary.find(&lines).is_some_and(|(_, (known, _))| known >= 2);
        if has_header || chosen.as_ref().is_none_or(|first| first.lines.is_empty()) {
            let others = sheets[index + 1..].iter().map(|other| other.name.clone()).collect();
            chosen = Some(Sheet { name, lines, others, counts_from_1904: false });
        }
        if has_header {
            break;
        }
    }
    let counts_from_1904 = match &book {
        Sheets::Xlsx(book) => book.has_1904_epoch(),
        Sheets::Xls(book) => book.has_1904_epoch(),
        _ => false,
    };
    chosen.map(|sheet| Sheet { counts_from_1904, ..sheet }).ok_or_else(|| match wanted {
        Some(wanted) => format!("--sheet is {}; expected one of {all}", quoted(wanted)),
        None => format!("it has no visible sheet of cells; --sheet reads a hidden one, of {all}"),
    })
}
