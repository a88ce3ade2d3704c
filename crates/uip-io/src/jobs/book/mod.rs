//! A quote for each row of a table or an option chain.

mod notes;
mod reader;
mod row;
mod units;

use std::collections::BTreeMap;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use self::reader::{Entry, Reader};
use self::row::Row;
use crate::output::resumable::{Mark, Resumable};
use crate::{AtomicFile, Error, Format, Inputs, Reading, Sheet, Table};

/// How often a file's finished rows are made safe.
const SAVE_EVERY: Duration = Duration::from_millis(500);

/// A table whose columns and conventions are settled.
pub struct Book {
    reader: Reader,
}

/// How a book went.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Tally {
    /// Options written, failed ones included.
    pub rows: usize,
    /// Options that have a reason in place of a price.
    pub failed: usize,
    /// The first few of those reasons.
    pub failures: Vec<String>,
    /// How many prices of this run carry each warning code.
    pub warnings: BTreeMap<&'static str, usize>,
}

impl Tally {
    fn count(&mut self, row: &Row) {
        self.rows += 1;
        match &row.quote {
            Ok(quote) => quote
                .warnings
                .iter()
                .for_each(|warning| *self.warnings.entry(warning.code).or_default() += 1),
            Err(why) => {
                self.failed += 1;
                self.failures.extend((self.failures.len() < 20).then(|| why.clone()));
            }
        }
    }
}

impl Book {
    /// Works out how to read `table`. `inputs` fill what its rows leave out.
    ///
    /// # Errors
    ///
    /// If a column or a convention is in doubt, or an input is missing from every row.
    pub fn new(table: Table, inputs: &Inputs) -> Result<Self, Error> {
        Reader::new(table, inputs).map(|reader| Self { reader })
    }

    /// How the columns were read, which were ignored, and what was assumed.
    pub fn notes(&self) -> Vec<String> {
        notes::notes(&self.reader)
    }

    /// The conventions that were settled, so that a part of the table can be read as the whole was.
    pub fn reading(&self) -> Reading {
        let (reader, mut reading) = (&self.reader, self.reader.table.reading.clone());
        for &(role, column) in &reader.halves[0].columns {
            let style = reader.styles[column];
            (reading.decimal, reading.date_order) = (Some(style.decimal), style.order);
            match style.unit {
                "%" => reading.percent.push(role.name().into()),
                "" => reading.fraction.push(role.name().into()),
                _ => {}
            }
        }
        reading
    }

    fn has_market(&self) -> bool {
        ["market-bid", "market-ask"].iter().any(|name| self.reader.halves[0].column(name).is_some())
    }

    fn price(&self, entry: &Entry) -> Result<Row, Error> {
        let (reader, line, scenario) = (&self.reader, &entry.line, self.reader.scenario(entry));
        let id = ["id", "symbol"]
            .iter()
            .filter_map(|name| entry.half.column(name))
            .map(|column| line.cell(column))
            .find(|id| !id.is_empty());
        let (terms, decimals) = (
            row::terms(scenario.as_ref().ok(), entry.half.kind),
            scenario.as_ref().map_or(0, |scenario| scenario.decimals()),
        );
        let place = reader.table.place(line.number, None);
        let quote = match scenario.and_then(|scenario| scenario.price()) {
            Err(error) if error.is_interruption() => return Err(error),
            Err(error) if reader.table.is_anonymous() || error.to_string().contains(&place) => {
                Err(error.to_string())
            }
            quote => quote.map_err(|error| format!("{place}: {error}")),
        };
        let market = self
            .has_market()
            .then(|| ["market-bid", "market-ask"].map(|name| reader.market(entry, name)));
        Ok(Row { number: line.number, id: id.map(str::to_owned), terms, decimals, quote, market })
    }

    /// Prices the options after the `tally` so far in parallel, and hands them over in order.
    fn run(
        &self,
        tally: &mut Tally,
        take: impl FnMut(&Row, &Tally) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let (entries, settings) =
            (self.reader.entries().enumerate().skip(tally.rows), &self.reader.defaults.base);
        let queue = Mutex::new((BTreeMap::new(), tally, take));
        entries.par_bridge().try_for_each(|(index, entry)| {
            let row = self.price(&entry?)?;
            let (waiting, tally, take) = &mut *queue.lock().expect("no thread panics");
            waiting.insert(index, row);
            while let Some(row) = waiting.remove(&tally.rows) {
                take(&row, tally)?;
                tally.count(&row);
            }
            Ok(settings.report_job(tally.rows, self.reader.count)?)
        })
    }

    /// The columns of the CSV output, with no rows.
    pub fn blank_sheet(&self) -> Sheet {
        Sheet { rows: vec![], ..Sheet::from_rows([Row::blank(self.has_market()).cells()]) }
    }

    /// Every row in memory, with the columns of the CSV output.
    pub fn sheet(&self) -> Result<(Sheet, Tally), Error> {
        let (mut sheet, mut tally) = (self.blank_sheet(), Tally::default());
        self.run(&mut tally, |row, _| {
            sheet.rows.push(row.cells().into_iter().map(|(_, cell)| cell).collect());
            Ok(())
        })?;
        Ok((sheet, tally))
    }

    /// Writes each row to `out` as soon as it and those before it are priced. `name` is for errors.
    pub fn write(
        &self,
        format: Format,
        out: &mut (dyn Write + Send),
        name: &str,
    ) -> Result<Tally, Error> {
        let (failed, mut tally) = (|error| Error::write(name, error), Tally::default());
        self.check_fits(format)?;
        if format == Format::Xlsx {
            let (sheet, tally) = self.sheet()?;
            return sheet
                .write_xlsx(out)
                .and_then(|()| out.flush())
                .map(|()| tally)
                .map_err(failed);
        }
        Row::write_start(format, self.has_market(), out).map_err(failed)?;
        self.run(&mut tally, |row, tally| row.write(format, tally.rows == 0, out).map_err(failed))?;
        write_end(format, out).and_then(|()| out.flush()).map_err(failed)?;
        Ok(tally)
    }

    /// Writes the rows to `path`, which is replaced only once all are done. Until then they are in
    /// a file beside it that ends in `.partial`; `resume` goes on from there.
    pub fn save(&self, format: Format, path: &Path, resume: bool) -> Result<Tally, Error> {
        let failed = |error| Error::write(path.display(), error);
        self.check_fits(format)?;
        if !AtomicFile::replaces(path) {
            let mut device = AtomicFile::create(path).map_err(failed)?;
            return self.write(format, &mut device, &path.display().to_string());
        }
        let fingerprint = self.reader.fingerprint ^ format as u64;
        let start = Resumable::mark(path)
            .filter(|_| resume)
            .unwrap_or(Mark { fingerprint, ..Mark::default() });
        if start.fingerprint != fingerprint {
            let why = format!(
                "--resume: {}.partial was made from other rows, flags or another format; leave --resume out to start again",
                path.display()
            );
            return Err(Error::Invalid(why));
        }
        let mut output = Resumable::open(path, start).map_err(failed)?;
        if start.bytes == 0 {
            Row::write_start(format, self.has_market(), &mut output.file).map_err(failed)?;
        }
        let mark = |tally: &Tally| Mark { rows: tally.rows, failed: tally.failed, ..start };
        let (mut tally, mut saved) =
            (Tally { rows: start.rows, failed: start.failed, ..Tally::default() }, Instant::now());
        let ran = self.run(&mut tally, |row, tally| {
            if saved.elapsed() > SAVE_EVERY {
                output.save(mark(tally)).map_err(failed)?;
                saved = Instant::now();
            }
            row.write(format, tally.rows == 0, &mut output.file).map_err(failed)
        });
        if ran.as_ref().is_err_and(Error::is_interruption) {
            output.save(mark(&tally)).map_err(failed)?;
        }
        ran?;
        let done = match format {
            Format::Xlsx => output.commit_workbook(self.blank_sheet()),
            _ => write_end(format, &mut output.file).and_then(|()| output.commit()),
        };
        done.map(|()| tally).map_err(failed)
    }

    fn check_fits(&self, format: Format) -> Result<(), Error> {
        if format == Format::Xlsx && self.reader.count > crate::output::workbook::MOST_ROWS {
            let why =
                "a worksheet holds 1,048,575 rows, and the book has more; write CSV or JSON lines";
            return Err(Error::Invalid(why.into()));
        }
        Ok(())
    }
}

fn write_end(format: Format, out: &mut dyn Write) -> io::Result<()> {
    if format == Format::Json { writeln!(out, "\n], \"warnings\": []}}") } else { Ok(()) }
}
