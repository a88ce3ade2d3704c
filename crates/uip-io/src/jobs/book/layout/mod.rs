//! How a book is read, settled once from all its rows.
//!
//! Rows are gone through twice. The census profiles each column, which gives the [`Plan`]. The
//! audit then reads each option under that plan, and checks the options against each other. What a
//! pass finds in the parts of a table adds up to what it finds in the whole.

mod audit;
mod census;
mod roles;
mod units;

use serde::{Deserialize, Serialize};
use uip_table::Verdict;

pub(super) use self::audit::Audit;
use self::census::Census;
pub(super) use self::roles::Half;
pub(super) use self::units::Scale;
use super::reader::Reader;
use super::{BookOptions, preamble};
use crate::input::Style;
use crate::table::Table;
use crate::table::columns::{Role, Unit};
use crate::text::date::DateOrder;
use crate::text::number::Decimal;
use crate::{Error, Inputs};

/// What each column holds, and how its values are written.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Plan {
    /// One for a plain book, and two for a chain with calls and puts side by side.
    pub(super) halves: Vec<Half>,
    pub(super) decimal: Verdict<Decimal>,
    pub(super) order: Verdict<Option<DateOrder>>,
    /// For each column.
    pub(super) units: Vec<Verdict<Unit>>,
    pub(super) scales: Vec<(Role, Scale)>,
    /// Why a row with no type cannot be taken for a call.
    pub(super) shows_puts: Option<String>,
    /// Whether options are named by symbols, so that a row with a plain ticker is no option.
    pub(super) has_symbols: bool,
    /// Whether the days to expiry have fractions, and so say more than a date does.
    pub(super) has_exact_days: bool,
    /// Whether lines with only a date stand among the rows.
    pub(super) has_dated_titles: bool,
    /// Whether titles among the rows tell calls from puts, and no column does.
    pub(super) has_typed_titles: bool,
    /// Whether the types also say the style, as `American Put` does.
    pub(super) has_styled_types: bool,
    /// Columns that were left out though their headers name a role: the role, and why.
    pub(super) left_out: Vec<(Role, String)>,
    pub(super) notes: Vec<String>,
    pub(super) options: BookOptions,
    /// What the user must settle, apart from the verdicts.
    questions: Vec<String>,
}

impl Plan {
    fn new(
        table: &Table,
        flags: &Inputs,
        census: &Census,
        options: BookOptions,
    ) -> Result<Self, Error> {
        let roles = roles::assign(table, flags, census, options)?;
        let mut survey = uip_table::Survey::default();
        let mut columns = Vec::from_iter(roles.halves.iter().flat_map(|half| half.columns.clone()));
        columns.sort_by_key(|&(_, column)| column);
        columns.dedup();
        columns.iter().for_each(|&(_, column)| survey.merge(&census.columns[column].survey));
        let of = |name: &str| roles.halves[0].column(name).map(|column| &census.columns[column]);
        let mut plan = Self {
            decimal: survey.decimal(table),
            order: survey.order(table),
            units: vec![Verdict::Decided(Unit::Own); table.header.cells.len()],
            scales: units::scales(table)?,
            shows_puts: roles.shows_puts,
            has_symbols: of("symbol").is_some_and(|profile| profile.symbols > 0),
            has_exact_days: of("days").is_some_and(|profile| profile.fractional > 0),
            has_dated_titles: census.dated_titles > 0,
            has_typed_titles: census.typed_titles > 0 && of("type").is_none(),
            has_styled_types: of("type").is_some_and(|profile| profile.styled_rights > 0),
            left_out: roles.left_out,
            notes: roles.notes,
            options,
            questions: roles.questions,
            halves: roles.halves,
        };
        for (role, column) in columns {
            let profile = &census.columns[column];
            let is_scaled = plan.scale(role).is_some();
            plan.units[column] = units::unit(table, role, column, profile, is_scaled);
            plan.notes.extend(
                units::outliers(table, role, profile, &plan.units[column]).filter(|_| !is_scaled),
            );
            plan.notes.extend(units::gaps(table, flags, role, column, census));
        }
        Ok(plan)
    }

    /// The plan of a whole table, whatever its rows lack.
    pub(super) fn settle(table: &Table, flags: &Inputs) -> Result<Self, Error> {
        let plan = Self::new(table, flags, &Census::take(table)?, BookOptions::default())?;
        let questions = Vec::from_iter(plan.questions()).join(". Also, ");
        if questions.is_empty() { Ok(plan) } else { Err(table.invalid(questions)) }
    }

    /// The conventions of the table's text.
    pub(super) fn style(&self) -> Style {
        Style {
            decimal: self.decimal.likeliest(),
            order: self.order.likeliest(),
            in_table: true,
            ..Style::default()
        }
    }

    pub(super) fn scale(&self, role: Role) -> Option<Scale> {
        self.scales.iter().rfind(|(own, _)| *own == role).map(|&(_, scale)| scale)
    }

    fn questions(&self) -> impl Iterator<Item = &str> {
        let verdicts = [self.decimal.question(), self.order.question()].into_iter();
        let verdicts = verdicts.chain(self.units.iter().map(Verdict::question)).flatten();
        self.questions.iter().map(String::as_str).chain(verdicts)
    }
}

/// How a book's columns, units and dates are read, and what its rows show when taken together.
///
/// [`Book::new`](super::Book::new) settles one from a whole table. For a table in parts, start from
/// [`new`](Self::new) and, until it [is settled](Self::is_settled), [examine](Self::examine) each part and
/// [decide](Self::decide). Each part is then read as the whole would be.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Layout {
    options: BookOptions,
    header: Vec<String>,
    plan: Option<Plan>,
    audit: Option<Audit>,
}

/// What some of a table's rows say about its [`Layout`].
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Evidence(Pass);

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Pass {
    Census(Census),
    Audit(Box<Audit>),
}

impl Layout {
    /// A layout that is not yet settled, for a book with these `options`.
    pub fn new(options: BookOptions) -> Self {
        Self { options, ..Self::default() }
    }

    /// Takes every step that is left, on a whole table.
    ///
    /// # Errors
    ///
    /// As [`Self::decide`].
    pub fn settle(mut self, table: &crate::Table, inputs: &Inputs) -> Result<Self, Error> {
        while !self.is_settled() {
            let evidence = self.examine(table, inputs)?;
            self = self.decide(table, inputs, [evidence])?;
        }
        Ok(self)
    }

    /// Whether no more evidence is needed.
    pub fn is_settled(&self) -> bool {
        self.audit.is_some()
    }

    /// Goes through the rows of one part.
    ///
    /// # Errors
    ///
    /// If the part cannot be read, or has other columns than the parts before.
    pub fn examine(&self, part: &crate::Table, inputs: &Inputs) -> Result<Evidence, Error> {
        let part = &part.0;
        let Some(plan) = &self.plan else {
            return Census::take(part).map(Pass::Census).map(Evidence);
        };
        self.check_header(part)?;
        let defaults = preamble::defaults(part, plan, inputs)?;
        Audit::take(Reader { table: part, plan, defaults: &defaults })
            .map(|audit| Pass::Audit(audit.into()))
            .map(Evidence)
    }

    /// Takes the next step, on the evidence of all parts in their order. `table` is any part, or
    /// the header with no rows.
    ///
    /// # Errors
    ///
    /// With everything that is in doubt and everything that every row lacks, in one message.
    pub fn decide(
        self,
        table: &crate::Table,
        inputs: &Inputs,
        evidence: impl IntoIterator<Item = Evidence>,
    ) -> Result<Self, Error> {
        let table = &table.0;
        let (mut census, mut audit) = (Census::new(table), Audit::default());
        for Evidence(pass) in evidence {
            match (pass, &self.plan) {
                (Pass::Census(part), None) if part.columns.len() == census.columns.len() => {
                    census.merge(part)
                }
                (Pass::Audit(part), Some(_)) => audit.merge(*part, self.options),
                _ => return Err(table.invalid("its parts have different columns")),
            }
        }
        let Some(plan) = &self.plan else {
            let (header, plan) = (
                table.header.texts().map(str::to_owned).collect(),
                Plan::new(table, inputs, &census, self.options)?,
            );
            return Ok(Self { header, plan: Some(plan), ..self });
        };
        let defaults = preamble::defaults(table, plan, inputs)?;
        let mut questions = Vec::from_iter(plan.questions().map(str::to_owned));
        questions.extend(audit.questions(Reader { table, plan, defaults: &defaults }));
        if !questions.is_empty() {
            return Err(table.invalid(questions.join(". Also, ")));
        }
        audit.quotes.judge(self.options, &inputs.base)?;
        if self.options.imply_carry
            && audit.count > 0
            && let Some(why) = audit.quotes.lack_of_forwards()
        {
            return Err(table.invalid(format!(
                "no expiry implies a forward: {why}. Check the spot, or give --rate and --dividend in place of implying the carry"
            )));
        }
        Ok(Self { audit: Some(audit), ..self })
    }

    fn check_header(&self, table: &Table) -> Result<(), Error> {
        match table.header.texts().eq(&self.header) {
            true => Ok(()),
            false => Err(table.invalid("its parts have different columns")),
        }
    }

    /// Its plan and its audit, for reading `table`.
    pub(super) fn open(self, table: &Table) -> Result<(Plan, Audit), Error> {
        let checked = self.check_header(table);
        let settled =
            self.plan.zip(self.audit).ok_or_else(|| table.invalid("its layout is not settled"))?;
        checked.map(|()| settled)
    }
}
