//! What a column's bare numbers count: fractions or percentages, years or days.

use serde::{Deserialize, Serialize};
use uip_table::Verdict;

use super::census::{Census, Count, Profile};
use crate::error::quoted;
use crate::input::Kind;
use crate::table::Table;
use crate::table::columns::{self, Role, Unit};
use crate::text::number::{self, Decimal};
use crate::{Error, Inputs};

/// What the user has a column's numbers multiplied by.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(in crate::jobs::book) enum Scale {
    Factor(f64),
    /// For quotes in units of the underlying, such as coin.
    Spot,
}

impl Scale {
    pub(in crate::jobs::book) fn apply(self, value: f64, spot: f64) -> f64 {
        match self {
            // 95000 × 0.001 must be the very same float as 95.
            Self::Factor(factor) if (1.0 / factor).fract() == 0.0 => value / (1.0 / factor),
            Self::Factor(factor) => value * factor,
            Self::Spot => value * spot,
        }
    }
}

/// The scales that the user gave. Also checks the names given to `--percent`.
pub(super) fn scales(table: &Table) -> Result<Vec<(Role, Scale)>, Error> {
    let is_fraction = |name: &str| {
        columns::meaning(name).is_some_and(|meaning| meaning.role.kind() == Some(Kind::Fraction))
    };
    let is_header = |name: &str| table.header.filled().any(|header| columns::same(header, name));
    if let Some(name) =
        table.reading.percent.iter().find(|name| !is_fraction(name) && !is_header(name))
    {
        return Err(Error::Invalid(format!(
            "--percent is {}; expected inputs such as vol, rate or cost",
            quoted(name)
        )));
    }
    let mut scales = Vec::new();
    for (name, text) in &table.reading.scale {
        let roles = match Role::named(name) {
            _ if columns::same(name, "market") => vec![Role::MarketBid, Role::MarketAsk],
            Ok(role)
                if role != Role::Days
                    && matches!(
                        role.kind(),
                        Some(Kind::Number | Kind::Fraction | Kind::Expiry)
                    ) =>
            {
                vec![role]
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "--scale names {}; expected market, or an input that is a number",
                    quoted(name)
                )));
            }
        };
        let scale = match number::parse(text, Decimal::Point) {
            Some(factor) if factor.value > 0.0 => Scale::Factor(factor.value),
            _ if text == "spot" && matches!(roles[0], Role::MarketBid | Role::MarketAsk) => {
                Scale::Spot
            }
            _ => {
                return Err(Error::Invalid(format!(
                    "--scale {name} is {}; expected a positive factor, or for market quotes, spot",
                    quoted(text)
                )));
            }
        };
        scales.extend(roles.into_iter().map(|role| (role, scale)));
    }
    Ok(scales)
}

pub(super) fn is_listed(names: &[String], role: Role, header: &str) -> bool {
    names.iter().any(|listed| columns::same(listed, role.name()) || columns::same(listed, header))
}

/// The bare expiries that make their column look like days. Beside market quotes, less is enough.
fn like_days<'a>(table: &Table, profile: &'a Profile) -> Option<&'a Count> {
    let ([small, large], is_whole) = (&profile.sizes, profile.fractional == 0);
    let is_quote = |header: &str| {
        columns::meaning(header).is_some_and(|meaning| meaning.role == Role::MarketBid)
    };
    match profile {
        _ if large.cells > small.cells || (large.cells > 0 && is_whole) => Some(large),
        Profile { long, .. }
            if long.cells > 0 && is_whole && table.header.texts().any(is_quote) =>
        {
            Some(long)
        }
        _ => None,
    }
}

/// What a bare number in the column counts. The header's word, or else the input's own unit, stands
/// unless most of the values speak against it.
pub(super) fn unit(
    table: &Table,
    role: Role,
    column: usize,
    profile: &Profile,
    is_scaled: bool,
) -> Verdict<Unit> {
    let (name, header) = (role.name(), table.header.cell(column));
    let (stated, [small, large]) = (columns::unit(header), &profile.sizes);
    let ask = |likeliest: Unit, example: Option<String>, question: String| {
        example.map_or(Verdict::Decided(likeliest), |cell| {
            Verdict::Undecided(likeliest, format!("{cell} {question}"))
        })
    };
    let percentage = || {
        format!("could be a percentage or a fraction; give --percent {name} or --fraction {name}")
    };
    let is_money = profile.money.cells > small.cells + large.cells + profile.marked
        || number::is_money(header);
    Verdict::Decided(match (role.kind(), stated) {
        _ if role == Role::Days => {
            stated.filter(|&unit| unit == Unit::TradingDays).unwrap_or(Unit::Days)
        }
        (Some(Kind::Expiry), Some(unit)) if !unit.is_rate() => unit,
        (Some(Kind::Expiry), _) if !is_scaled && let Some(days) = like_days(table, profile) => {
            let question = format!(
                "could be days or years; give --column days={} for days, or --scale expiry=1 for years",
                column + 1
            );
            return ask(Unit::Days, days.example(table), question);
        }
        (Some(Kind::Fraction), _) if is_money => {
            let example =
                [&profile.money, large, small].into_iter().find_map(|count| count.example(table));
            let question = format!(
                "is money, but {name} is a rate such as 0.02 or 2%; give --column {name}=none, and the rate as --{name}{}",
                if name == "dividend" {
                    " or the payments as --cash-dividend WHEN:AMOUNT"
                } else {
                    ""
                }
            );
            return ask(Unit::Own, example, question);
        }
        (Some(Kind::Fraction), _) if is_listed(&table.reading.percent, role, header) => {
            Unit::Percent
        }
        (Some(Kind::Fraction), _)
            if is_scaled || is_listed(&table.reading.fraction, role, header) =>
        {
            Unit::Own
        }
        // A spreadsheet or a frame may store 25% as 0.25 under the same header.
        (Some(Kind::Fraction), Some(Unit::Percent))
            if (name == "vol" && small.cells > large.cells)
                || (large.cells == 0 && table.delimiter().is_none()) =>
        {
            return ask(Unit::Percent, small.example(table), percentage());
        }
        (Some(Kind::Fraction), Some(unit)) if unit.is_rate() => unit,
        (Some(Kind::Fraction), _) if large.cells > small.cells => {
            let other = match name {
                "dividend" => ", or if it is money, --column dividend=none",
                "vol" if columns::same(header, "vol") && profile.fractional == 0 => {
                    ", or if it is a volume, --column vol=none"
                }
                _ => "",
            };
            return ask(Unit::Percent, large.example(table), percentage() + other);
        }
        _ => Unit::Own,
    })
}

/// A note on the values that would be more plausible in another unit, if there are any.
pub(super) fn outliers(
    table: &Table,
    role: Role,
    profile: &Profile,
    unit: &Verdict<Unit>,
) -> Option<String> {
    let (name, large) = (role.name(), &profile.sizes[1]);
    let (read, remedy) = match role.kind()? {
        _ if *unit != Verdict::Decided(Unit::Own) => return None,
        Kind::Fraction => ("fractions", format!("--percent {name} reads them all as percentages")),
        Kind::Expiry => ("years", "--column days=HEADER reads them all as days".into()),
        _ => return None,
    };
    Some(format!(
        "{name} is read as {read}, though {} of its values are large ({}); {remedy}",
        large.cells,
        large.example(table)?
    ))
}

/// A note on a column with gaps that only a default fills.
pub(super) fn gaps(
    table: &Table,
    flags: &Inputs,
    role: Role,
    column: usize,
    census: &Census,
) -> Option<String> {
    let (name, empty) = (role.name(), census.rows - census.columns[column].filled);
    let has_default = ["rate", "dividend", "quantity", "multiplier", "exercise"].contains(&name);
    (has_default && empty > 0 && !flags.has(name)).then(|| {
        let flag = flags.front.spell(name);
        format!("column {} has no value in {empty} rows, which take the default; {flag} would fill them", table.heading(column))
    })
}
