//! Which of a book's columns hold what, judged by their headers and their values.

mod dividends;
mod headers;
mod styles;
mod types;

use serde::{Deserialize, Serialize};

use super::census::Census;
use crate::input::Value;
use crate::jobs::book::{BookOptions, preamble};
use crate::table::Table;
use crate::table::columns::{self, Meaning, Right, Role, Trust};
use crate::{Error, Inputs};

/// The columns of one option in each row.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(in crate::jobs::book) struct Half {
    /// Where the headers say that these are the calls' or the puts'.
    pub(in crate::jobs::book) right: Option<Right>,
    pub(in crate::jobs::book) columns: Vec<(Role, usize)>,
}

impl Half {
    pub(in crate::jobs::book) fn column(&self, name: &str) -> Option<usize> {
        self.columns.iter().find(|(role, _)| role.name() == name).map(|&(_, column)| column)
    }
}

#[derive(Default)]
pub(super) struct Roles {
    pub(super) halves: Vec<Half>,
    pub(super) shows_puts: Option<String>,
    pub(super) left_out: Vec<(Role, String)>,
    pub(super) notes: Vec<String>,
    pub(super) questions: Vec<String>,
}

type Found = Vec<(usize, Meaning)>;

/// The columns that the user named, and the roles that they want from none.
fn chosen(table: &Table) -> Result<(Found, Vec<Role>), Error> {
    let (mut chosen, mut unwanted) = (Found::new(), Vec::new());
    for (name, header) in &table.reading.columns {
        let role = Role::named(name).map_err(|why| Error::Invalid(format!("--column: {why}")))?;
        if header.eq_ignore_ascii_case("none") && !table.header.texts().any(|own| own == header) {
            unwanted.push(role);
            continue;
        }
        let first = table.column(header, "--column")?;
        // In a chain, a header stands once on each side.
        let twin = (first + 1..table.header.cells.len()).find(|&other| {
            header.parse::<usize>().is_err() && table.header.cell(other) == table.header.cell(first)
        });
        let text = table.header.cell(first);
        let half = columns::meaning(text).and_then(|meaning| meaning.half);
        let half = half.or_else(|| {
            columns::words(text)
                .next()
                .and_then(|word| Right::of_title(&word))
                .filter(|_| role.name() != "type")
        });
        let meaning = Meaning { role, trust: Trust::Chosen, half };
        chosen.extend([first].into_iter().chain(twin).map(|column| (column, meaning)));
    }
    Ok((chosen, unwanted))
}

/// The role that each column's header, or the user, suggests.
pub(super) fn suggested(table: &Table) -> Result<Vec<Option<Role>>, Error> {
    let mut roles =
        Vec::from_iter(table.header.texts().map(|header| Some(columns::meaning(header)?.role)));
    for (column, meaning) in chosen(table)?.0 {
        roles[column] = Some(meaning.role);
    }
    Ok(roles)
}

struct Judge<'a> {
    table: &'a Table,
    flags: &'a Inputs,
    census: &'a Census,
    found: Found,
    roles: Roles,
}

/// Gives each column its role, or none.
pub(super) fn assign(
    table: &Table,
    flags: &Inputs,
    census: &Census,
    options: BookOptions,
) -> Result<Roles, Error> {
    let (chosen, mut unwanted) = chosen(table)?;
    if options.imply_vol {
        unwanted.extend(["vol", "vol-at"].map(Role::of));
    }
    let is_taken = |column: usize| chosen.iter().any(|&(taken, _)| taken == column);
    let is_free =
        |role: Role| !unwanted.contains(&role) && chosen.iter().all(|(_, own)| own.role != role);
    let mut judge = Judge { table, flags, census, found: vec![], roles: Roles::default() };
    for (column, header) in
        table.header.texts().enumerate().filter(|&(column, _)| !is_taken(column))
    {
        let meaning = columns::meaning(header).and_then(|meaning| judge.weigh(column, meaning));
        judge.found.extend(
            meaning.filter(|meaning| is_free(meaning.role)).map(|meaning| (column, meaning)),
        );
    }
    judge.roles.left_out.retain(|&(role, _)| is_free(role));
    judge.found.extend(chosen.iter().copied());
    if is_free(Role::Symbol) {
        judge.find_symbols();
    }
    if is_free(Role::of("exercise")) {
        judge.find_styles();
    }
    judge.weigh_dividends();
    judge.drop_idle_dates();
    let all = judge.found.clone();
    judge.found.retain(|(_, own)| {
        let is_surer = |other: &Meaning| {
            other.role == own.role && other.half == own.half && other.trust < own.trust
        };
        matches!(own.role.name(), "as-of" | "symbol")
            || !all.iter().any(|(_, other)| is_surer(other))
    });
    judge.found.sort_by_key(|&(column, _)| column);
    judge.mark_repeats();

    let has = |right| judge.found.iter().any(|(_, meaning)| meaning.half == Some(right));
    let is_paired = has(Right::Call) && has(Right::Put);
    if !is_paired && is_free(Role::of("type")) {
        judge.find_types();
    }
    let rights = if is_paired { vec![Some(Right::Call), Some(Right::Put)] } else { vec![None] };
    judge.roles.halves = rights.into_iter().map(|right| judge.half(right)).collect();
    judge.roles.questions.dedup();
    judge.roles.shows_puts = judge.sign_of_puts();
    Ok(judge.roles)
}

impl Judge<'_> {
    fn has(&self, name: &str) -> bool {
        self.found.iter().any(|(_, meaning)| meaning.role.name() == name)
    }

    /// Takes the column with most option symbols for the symbol, whatever its header.
    fn find_symbols(&mut self) {
        let profiles = &self.census.columns;
        if self.found.iter().any(|(column, meaning)| {
            meaning.role == Role::Symbol && meaning.half.is_some() && profiles[*column].symbols > 0
        }) {
            return;
        }
        let role = |column: usize| {
            self.found.iter().find(|(own, _)| *own == column).map(|(_, meaning)| meaning)
        };
        let is_open = |column: usize| match role(column) {
            Some(meaning) if meaning.role == Role::Symbol => true,
            Some(meaning) if meaning.role.kind().is_some() => false,
            // A remark may mention another option.
            _ => 2 * profiles[column].symbols > self.census.rows || !self.has("strike"),
        };
        let open = (0..profiles.len())
            .rev()
            .filter(|&column| profiles[column].symbols > 0 && is_open(column));
        let is_headed = |column| {
            role(column)
                .filter(|meaning| meaning.role == Role::Symbol)
                .map(|meaning| std::cmp::Reverse(meaning.trust))
        };
        let Some(best) = open.max_by_key(|&column| (profiles[column].symbols, is_headed(column)))
        else {
            return;
        };
        // Twice in a chain, it is each half's own.
        let is_twin = |column: usize| {
            self.table.header.cell(column) == self.table.header.cell(best)
                && profiles[column].symbols > 0
        };
        let twins = Vec::from_iter((0..profiles.len()).filter(|&column| is_twin(column)));
        self.found.retain_mut(|(column, meaning)| {
            let is_ticker = ["symbol", "ticker"]
                .contains(&columns::squeezed(self.table.header.cell(*column)).as_str());
            if meaning.role == Role::Symbol && is_ticker && profiles[*column].symbols == 0 {
                meaning.role = Role::Underlying;
            }
            meaning.role != Role::Symbol
        });
        let meaning = Meaning { role: Role::Symbol, trust: Trust::Sure, half: None };
        self.found.extend(twins.into_iter().map(|column| (column, meaning)));
    }

    /// A plain "Date" is today's only where an expiry needs it and nothing else gives it.
    fn drop_idle_dates(&mut self) {
        let profiles = &self.census.columns;
        let has_dates = self.found.iter().any(|(column, meaning)| match meaning.role.name() {
            "expiry" => profiles[*column].dates > 0,
            "symbol" => profiles[*column].symbols > 0,
            _ => false,
        });
        let is_dated = has_dates
            || self.census.dated_titles > 0
            || matches!(self.flags.value("expiry"), Some(Value::Date(_)));
        let is_exact = self.found.iter().any(|(column, meaning)| {
            meaning.role == Role::Days && profiles[*column].fractional > 0
        });
        let is_needed = is_dated
            && !self.flags.has("as-of")
            && !preamble::has_date(self.table)
            && (!self.has("days") || is_exact);
        self.found.retain(|(_, meaning)| {
            is_needed
                || meaning.role.name() != "as-of"
                || !matches!(meaning.trust, Trust::Fallback(_))
        });
    }

    /// Where quotes or volatilities repeat, gives the first of each pair to calls and the second to
    /// puts, or the reverse if the header or the line above it names puts first.
    fn mark_repeats(&mut self) {
        let (table, has_type, found) = (self.table, self.has("type"), &mut self.found);
        let places = |found: &Found, role: Role| {
            Vec::from_iter(
                (0..found.len()).filter(|&i| found[i].1.role == role && found[i].1.half.is_none()),
            )
        };
        let labels = [Some(&table.header), table.preamble.last()].into_iter().flatten();
        let labels = labels
            .map(|line| Vec::from_iter(line.filled().filter_map(Right::of_title)))
            .find(|labels| labels.len() >= 2);
        let strike = found.iter().position(|(_, meaning)| meaning.role.name() == "strike");
        let is_chain = [Role::MarketBid, Role::MarketAsk, Role::of("vol")].into_iter().any(
            |role| match places(found, role)[..] {
                [a, b] => {
                    let astride = strike.is_some_and(|strike| (a..b).contains(&strike));
                    let [a, b] =
                        [a, b].map(|i| table.header.cell(found[i].0).trim_end_matches(['1', '2']));
                    labels.is_some()
                        || (columns::same(a, b) && (astride || role == Role::MarketBid))
                }
                _ => false,
            },
        );
        if !is_chain || has_type {
            return;
        }
        let puts_first = labels.is_some_and(|labels| labels[0] == Right::Put);
        let rights = if puts_first { [Right::Put, Right::Call] } else { [Right::Call, Right::Put] };
        for role in Vec::from_iter(found.iter().map(|(_, meaning)| meaning.role)) {
            if let [a, b] = places(found, role)[..] {
                (found[a].1.half, found[b].1.half) = (Some(rights[0]), Some(rights[1]));
            }
        }
    }

    /// The best column for each role, among those that are not the other half's.
    fn half(&mut self, right: Option<Right>) -> Half {
        let (table, profiles) = (self.table, &self.census.columns);
        let own = Vec::from_iter(self.found.iter().filter(|(_, meaning)| {
            right.is_none() || meaning.half.is_none() || meaning.half == right
        }));
        let rank = |&&(column, meaning): &&(usize, Meaning)| {
            // Of two columns that surely give today, the one with a time of day says more.
            let is_timed = meaning.role.name() == "as-of"
                && meaning.trust <= Trust::Likely
                && profiles[column].timed > 0;
            (
                meaning.trust != Trust::Chosen,
                profiles[column].filled == 0,
                !is_timed,
                meaning.trust,
                right.is_some() && meaning.half.is_none(),
            )
        };
        let mut columns: Vec<(Role, usize)> = Vec::new();
        for &&(column, Meaning { role, .. }) in &own {
            let rivals = || own.iter().filter(|(_, other)| other.role == role);
            let best = rivals().map(rank).min();
            let tied = Vec::from_iter(
                rivals().filter(|rival| Some(rank(rival)) == best).map(|(column, _)| *column),
            );
            if tied[0] != column {
                continue;
            }
            columns.push((role, column));
            if let (&[a, b, ..], Some(_)) = (&tied[..], role.kind()) {
                let (name, first, second) = (role.name(), table.heading(a), table.heading(b));
                self.roles.questions.push(format!(
                    "columns {} ({first}) and {} ({second}) could both be {name}; choose with --column {name}=HEADER or --column {name}=NUMBER",
                    a + 1,
                    b + 1,
                ));
            }
        }
        // A plain "Time" is today's only if it stands beside today's date.
        let today =
            columns.iter().find(|(role, _)| role.name() == "as-of").map(|&(_, column)| column);
        let is_plain = |column: usize| {
            own.iter().any(|(own, meaning)| *own == column && meaning.trust > Trust::Likely)
        };
        columns.retain(|&(role, column)| {
            role != Role::Time
                || !is_plain(column)
                || today.is_some_and(|today| today.abs_diff(column) == 1)
        });
        // A file of one half only, such as "Put Bid, Put Ask".
        Half { right: right.or_else(|| own.iter().find_map(|(_, meaning)| meaning.half)), columns }
    }
}
