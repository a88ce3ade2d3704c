//! What each column's values look like.

use serde::{Deserialize, Serialize};
use uip_table::{Cell, Example, Stored, Survey};

use super::roles;
use crate::Error;
use crate::input::{Kind, Style, Value, parse_value};
use crate::jobs::book::entries::{self, Remark};
use crate::table::columns::{self, Right, Role};
use crate::table::{Line, Table, symbol};
use crate::text::date::DateOrder;
use crate::text::number::Decimal;
use crate::text::{date, number};

/// How many cells are of some sort, and the first.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Count {
    pub(super) cells: usize,
    first: Option<Example>,
}

impl Count {
    pub(super) fn add(&mut self, line: &Line, column: usize) {
        self.cells += 1;
        self.first.get_or_insert_with(|| Example::new(line.cell(column), line.number, column));
    }

    pub(super) fn merge(&mut self, later: Self) {
        self.cells += later.cells;
        self.first = self.first.take().or(later.first);
    }

    /// The first one's place and text.
    pub(super) fn example(&self, table: &Table) -> Option<String> {
        self.first.as_ref().map(|example| example.describe(table))
    }
}

/// One column's values. The counts that depend on a role are for the one that its header suggests.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Profile {
    pub(super) filled: usize,
    /// Values that the role can take, and the others.
    pub(super) fitting: usize,
    pub(super) misfits: Count,
    /// Cells that say call or put and no more.
    pub(super) rights: usize,
    /// Cells that name a class of asset or of account.
    pub(super) classes: usize,
    /// Cells that say put, in any way.
    pub(super) puts: Count,
    /// Cells that are the letter P, which also stands for other things.
    pub(super) letters: Count,
    /// Cells that may be a put's code, such as `100P`.
    pub(super) codes: Count,
    /// Cells that spell out a style of exercise, and those that are the letters A and E.
    pub(super) styles: [usize; 3],
    /// Cells such as `American Put`.
    pub(super) styled_rights: usize,
    pub(super) symbols: usize,
    /// Cells that are in parts, as `1:call:45` is.
    pub(super) parted: usize,
    pub(super) dates: usize,
    /// Dates with a time of day.
    pub(super) timed: usize,
    pub(super) money: Count,
    /// Numbers with `%` or `bp`.
    pub(super) marked: usize,
    /// Bare numbers other than 0: those of a size that is plausible for the role, and the others.
    pub(super) sizes: [Count; 2],
    /// Bare expiries that, as years, no exchange lists.
    pub(super) long: Count,
    pub(super) zeros: usize,
    pub(super) negative: Count,
    pub(super) fractional: usize,
    pub(super) survey: Survey,
}

/// In years.
const LONGEST_LISTED: f64 = 3.5;

/// The least size at which a bare number is more likely in another unit than the role's own.
fn implausible(role: Role) -> f64 {
    match role.name() {
        "vol" => 3.0,
        "cost" | "dividend" => 0.2,
        "expiry" => 10.5,
        _ => 1.0,
    }
}

impl Profile {
    fn label(&mut self, line: &Line, column: usize) {
        let text = line.cell(column);
        let symbol = symbol::parse(text);
        let right = Right::of_cell(text);
        self.symbols += usize::from(symbol.is_some());
        self.rights += usize::from(right.is_some());
        self.classes += usize::from(right.is_none() && entries::is_class(text));
        let styles = [columns::spells_style(text), text == "A", text == "E"];
        self.styles.iter_mut().zip(styles).for_each(|(count, is_so)| *count += usize::from(is_so));
        self.styled_rights += usize::from(right.and_then(|_| columns::style_in(text)).is_some());
        if text.eq_ignore_ascii_case("p") {
            self.letters.add(line, column);
        } else if right == Some(Right::Put)
            || columns::mentions_puts(text)
            || symbol.is_some_and(|symbol| symbol.kind == "put")
        {
            self.puts.add(line, column);
        } else if symbol.is_none() && Right::of_code(text) == Some(Right::Put) {
            self.codes.add(line, column);
        }
    }

    fn value(&mut self, table: &Table, role: Role, kind: Kind, line: &Line, column: usize) {
        let (cell, text) = (line.get(column), line.cell(column));
        let marks = [Decimal::Point, Decimal::Comma];
        let marks = &marks[..if cell.is_text() { 2 } else { 1 }];
        let read = |kind: Kind| {
            let orders = [DateOrder::MonthFirst, DateOrder::DayFirst];
            let mut styles = marks.iter().zip(orders).map(|(&decimal, order)| Style {
                decimal,
                order: Some(order),
                in_table: true,
                ..Style::default()
            });
            styles.find_map(|style| parse_value(kind, text, style).ok())
        };
        let value = read(kind);
        self.parted += usize::from(text.contains([':', '[', '{']));
        let right = (role.name() == "type")
            .then(|| Right::under(table.header.cell(column), text))
            .flatten();
        if right == Some(Right::Put) && Right::of_cell(text).is_none() {
            self.puts.add(line, column);
        }
        match value.is_some()
            || right.is_some()
            || (role.name() == "exercise"
                && columns::style_under(table.header.cell(column), text).is_some())
            || matches!(cell.stored(), Stored::Error | Stored::Formula)
        {
            true => self.fitting += 1,
            false => self.misfits.add(line, column),
        }
        let moment = if kind == Kind::Clock && value.is_none() { read(Kind::Date) } else { value };
        if let Some(Value::Date(moment)) = moment {
            self.dates += 1;
            self.timed += usize::from(moment.is_timed());
            if cell.is_text() {
                self.survey.date(text, line.number, column);
            }
            return;
        }
        match kind {
            _ if !cell.is_text() => {}
            Kind::Choice(_) | Kind::Switch | Kind::Clock | Kind::Date => {}
            Kind::Legs | Kind::Parts(_) if text.starts_with(['[', '{']) => {}
            Kind::Legs | Kind::Parts(_) => text
                .split([':', ' ', ';', '|'])
                .for_each(|part| self.survey.number(table, part, line.number, column)),
            _ => self.survey.number(table, text, line.number, column),
        }
        let readings = marks.iter().filter_map(|&mark| number::parse(text, mark));
        let Some(number) = readings.min_by(|a, b| a.value.abs().total_cmp(&b.value.abs())) else {
            return;
        };
        if number.value < 0.0 {
            self.negative.add(line, column);
        }
        self.fractional += usize::from(number.value.fract() != 0.0);
        if number::is_money(text) && kind == Kind::Fraction {
            self.money.add(line, column);
        } else if number.scaled {
            self.marked += 1;
        } else if number.value == 0.0 {
            self.zeros += 1;
        } else if role.name() != "vol" || number.value > 0.0 {
            if kind == Kind::Expiry && number.value > LONGEST_LISTED {
                self.long.add(line, column);
            }
            self.sizes[usize::from(number.value.abs() >= implausible(role))].add(line, column);
        }
    }

    fn merge(&mut self, later: Self) {
        self.filled += later.filled;
        self.fitting += later.fitting;
        self.misfits.merge(later.misfits);
        self.rights += later.rights;
        self.classes += later.classes;
        self.puts.merge(later.puts);
        self.letters.merge(later.letters);
        self.codes.merge(later.codes);
        self.long.merge(later.long);
        self.styles.iter_mut().zip(later.styles).for_each(|(own, later)| *own += later);
        self.styled_rights += later.styled_rights;
        self.symbols += later.symbols;
        self.parted += later.parted;
        self.dates += later.dates;
        self.timed += later.timed;
        self.money.merge(later.money);
        self.marked += later.marked;
        self.sizes.iter_mut().zip(later.sizes).for_each(|(own, later)| own.merge(later));
        self.zeros += later.zeros;
        self.negative.merge(later.negative);
        self.fractional += later.fractional;
        self.survey.merge(&later.survey);
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Census {
    pub(super) columns: Vec<Profile>,
    /// Rows that are not titles or totals.
    pub(super) rows: usize,
    pub(super) dated_titles: usize,
    pub(super) typed_titles: usize,
    /// Titles among the rows that speak of puts.
    pub(super) put_titles: Count,
}

impl Census {
    pub(super) fn new(table: &Table) -> Self {
        let columns = vec![Profile::default(); table.header.cells.len()];
        Self { columns, rows: 0, dated_titles: 0, typed_titles: 0, put_titles: Count::default() }
    }

    pub(super) fn take(table: &Table) -> Result<Self, Error> {
        let (mut census, roles) = (Self::new(table), roles::suggested(table)?);
        let deltas =
            Vec::from_iter(table.header.texts().map(|header| columns::same(header, "delta")));
        for line in table.rows() {
            let line = line?;
            match entries::remark(table, &line) {
                Some(Remark::Title(column)) => {
                    census.dated_titles +=
                        usize::from(entries::title_date(line.cell(column)).is_some());
                    let rights = Right::in_title(line.cell(column));
                    census.typed_titles += usize::from(rights.len() == 1);
                    if rights == [Right::Put] {
                        census.put_titles.add(&line, column);
                    }
                }
                Some(Remark::Total) => {}
                None => census.count(table, &roles, &deltas, &line),
            }
        }
        Ok(census)
    }

    fn count(&mut self, table: &Table, roles: &[Option<Role>], deltas: &[bool], line: &Line) {
        self.rows += 1;
        let is_label = |cell: &Cell| cell.is_text() && cell.text().contains(char::is_alphabetic);
        for (column, cell) in line.cells.iter().enumerate().take(roles.len()) {
            let profile = &mut self.columns[column];
            if cell.is_blank() {
                continue;
            }
            profile.filled += 1;
            if is_label(cell) {
                profile.label(line, column);
            }
            match roles[column].map(|role| (role, role.kind())) {
                Some((role, Some(kind))) => profile.value(table, role, kind, line, column),
                Some((Role::Id, _)) => profile.fitting += 1,
                Some((role, None)) => {
                    profile.fitting += usize::from(is_label(cell) || role == Role::Underlying)
                }
                None if deltas[column] && cell.text().starts_with('-') => {
                    profile.negative.add(line, column)
                }
                None => {}
            }
            if roles[column].is_some_and(|role| role.name() == "expiry") {
                witness(&mut profile.survey, line, cell);
            }
        }
    }

    pub(super) fn merge(&mut self, later: Self) {
        self.columns.iter_mut().zip(later.columns).for_each(|(own, later)| own.merge(later));
        self.rows += later.rows;
        self.dated_titles += later.dated_titles;
        self.typed_titles += later.typed_titles;
        self.put_titles.merge(later.put_titles);
    }
}

/// A symbol on the same row tells which way an expiry such as `05/02/2025` is written.
fn witness(survey: &mut Survey, line: &Line, expiry: &Cell) {
    let Some(readings) = date::parse(expiry.text()).filter(|dates| dates.under(None).is_none())
    else {
        return;
    };
    let Some(symbol) = line.filled().find_map(symbol::parse) else { return };
    for order in [DateOrder::DayFirst, DateOrder::MonthFirst] {
        if readings
            .under(Some(order))
            .is_some_and(|date| entries::is_same_expiry(date, symbol.expiry))
        {
            survey.witness(order);
        }
    }
}
