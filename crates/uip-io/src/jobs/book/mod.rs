//! A quote for each row of a table or an option chain.

mod against;
mod chain;
mod contract;
mod entries;
mod layout;
mod marks;
mod notes;
mod options;
mod plot;
mod preamble;
mod pricing;
mod reader;
pub(super) mod records;
mod row;

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{self, Write};
use std::path::Path;
use std::sync::Mutex;
use std::time::{Duration, Instant};

use rayon::prelude::*;

use self::entries::Item;
use self::layout::{Audit, Plan};
pub use self::layout::{Evidence, Layout};
pub use self::options::BookOptions;
use self::plot::Plot;
use self::reader::Reader;
use self::row::Row;
use super::positions::Positions;
use crate::output::resumable::{Mark, Resumable};
use crate::table::Table;
use crate::table::columns::Unit;
use crate::{AtomicFile, Error, Format, Inputs, Reading, Sheet};

/// How often a file's finished rows are made safe.
const SAVE_EVERY: Duration = Duration::from_millis(500);

/// A table whose columns and conventions are settled.
pub struct Book {
    table: Table,
    plan: Plan,
    audit: Audit,
    /// The flags, over what the lines above the header give.
    defaults: Inputs,
    is_drawn: bool,
    /// What is already held, which each row is quoted against.
    positions: Option<Positions>,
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
    plot: Plot,
}

impl Tally {
    /// The market's quotes against ours by strike, as an SVG document, for the rows of this run of
    /// a book that is [drawn](Book::drawn).
    ///
    /// # Errors
    ///
    /// If no call or put was priced.
    pub fn svg(&self) -> Result<String, Error> {
        self.plot.svg()
    }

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
    pub fn new(table: crate::Table, inputs: &Inputs) -> Result<Self, Error> {
        Self::with_options(table, inputs, BookOptions::default())
    }

    /// As [`Self::new`], with what `options` imply from the whole table.
    ///
    /// # Errors
    ///
    /// As [`Self::new`], or if the table has no quotes to imply it from.
    pub fn with_options(
        table: crate::Table,
        inputs: &Inputs,
        options: BookOptions,
    ) -> Result<Self, Error> {
        let (plan, audit) = Layout::new(options).settle(&table, inputs)?.open(&table.0)?;
        let table = table.0;
        let defaults = preamble::defaults(&table, &plan, inputs)?;
        Ok(Self { table, plan, audit, defaults, is_drawn: false, positions: None })
    }

    /// Has each run keep its quotes, for [`Tally::svg`].
    pub fn drawn(self) -> Self {
        Self { is_drawn: true, ..self }
    }

    /// Reads `part` of a table under the `layout` that was settled, with these `inputs`, for all of it.
    ///
    /// # Errors
    ///
    /// If the layout is not settled, or is for other columns.
    #[doc(hidden)]
    pub fn with_layout(part: crate::Table, inputs: &Inputs, layout: Layout) -> Result<Self, Error> {
        let part = part.0;
        let (plan, audit) = layout.open(&part)?;
        let defaults = preamble::defaults(&part, &plan, inputs)?;
        let mut book =
            Self { table: part, plan, audit, defaults, is_drawn: false, positions: None };
        book.audit.count = book.items().count();
        Ok(book)
    }

    fn reader(&self) -> Reader<'_> {
        Reader { table: &self.table, plan: &self.plan, defaults: &self.defaults }
    }

    /// How the columns were read, which were ignored, and what was assumed.
    pub fn notes(&self) -> Vec<String> {
        let held = self.positions.iter().flat_map(|held| held.book_notes(&self.defaults));
        notes::notes(self.reader(), &self.audit).into_iter().chain(held).collect()
    }

    /// The decimal mark, date order and percentages that were settled.
    pub fn reading(&self) -> Reading {
        let (style, mut reading) = (self.plan.style(), self.table.reading.clone());
        (reading.decimal, reading.date_order) = (Some(style.decimal), style.order);
        for &(role, column) in &self.plan.halves[0].columns {
            match self.plan.units[column].likeliest() {
                Unit::Percent => reading.percent.push(role.name().into()),
                Unit::Own => reading.fraction.push(role.name().into()),
                _ => {}
            }
        }
        Reading::of_table(reading)
    }

    fn blank_row(&self) -> Row {
        Row::blank(self.reader().has_market(), self.plan.options)
    }

    /// What gets a row of output. Each row of a frame does, so that it keeps its index.
    fn items(&self) -> impl Iterator<Item = Result<Item<'_>, Error>> + Send {
        let is_kept = self.table.is_anonymous();
        self.reader().items().filter(move |item| is_kept || !matches!(item, Ok(Item::Aside(..))))
    }

    /// Changes with the rows, with how they are read, and with the release.
    fn fingerprint(&self) -> Result<u64, Error> {
        let mut hasher = DefaultHasher::new();
        for line in self.table.rows() {
            let line = line?;
            (line.number, Vec::from_iter(line.texts())).hash(&mut hasher);
        }
        let texts =
            Vec::from_iter(self.defaults.entries.iter().map(|(name, entry)| (name, &entry.text)));
        (format!("{:?}", self.plan), texts, env!("CARGO_PKG_VERSION")).hash(&mut hasher);
        self.positions.as_ref().map(Positions::fingerprint).hash(&mut hasher);
        Ok(hasher.finish())
    }

    /// Prices the options after the `tally` so far in parallel, and hands them over in order.
    fn run(
        &self,
        tally: &mut Tally,
        take: impl FnMut(&Row, &Tally) -> Result<(), Error> + Send,
    ) -> Result<(), Error> {
        let (entries, settings) = (self.items().enumerate().skip(tally.rows), &self.defaults.base);
        let queue = Mutex::new((BTreeMap::new(), tally, take));
        entries.par_bridge().try_for_each(|(index, entry)| {
            let row = match entry? {
                Item::Option(entry) => self.price(&entry)?,
                Item::Aside(aside, line) => self.unpriced(aside, line.number),
            };
            let (waiting, tally, take) = &mut *queue.lock().expect("no thread panics");
            waiting.insert(index, row);
            while let Some(row) = waiting.remove(&tally.rows) {
                take(&row, tally)?;
                tally.count(&row);
                if self.is_drawn {
                    tally.plot.add(&row);
                }
            }
            Ok(settings.report_job(tally.rows, self.audit.count)?)
        })
    }

    /// The columns of the CSV output, with no rows.
    pub fn blank_sheet(&self) -> Sheet {
        Sheet { rows: vec![], ..Sheet::from_rows([self.blank_row().cells()]) }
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
        self.blank_row().write_start(format, out).map_err(failed)?;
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
        let fingerprint = self.fingerprint()? ^ format as u64;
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
            self.blank_row().write_start(format, &mut output.file).map_err(failed)?;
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
        if format == Format::Xlsx && self.audit.count > crate::output::workbook::MOST_ROWS {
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
