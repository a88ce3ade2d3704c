//! Whether a column is what its header says.

use super::Judge;
use crate::error::quoted;
use crate::input::Kind;
use crate::jobs::book::layout::census::Profile;
use crate::jobs::book::layout::units::is_listed;
use crate::table::columns::{self, Meaning, Role, Trust};
use crate::text::number;

impl Judge<'_> {
    fn any_header(&self, test: impl Fn(&str) -> bool) -> bool {
        self.table.header.texts().any(test)
    }

    /// Whether the table lists a market's trading, where a count is a volume and no holding.
    fn is_listing(&self) -> bool {
        const OPEN_INTEREST: [&str; 6] =
            ["oi", "openint", "openinterest", "opnintrst", "chginoi", "opint"];
        let has = |names: &[&str]| {
            self.any_header(|header| names.contains(&columns::squeezed(header).as_str()))
        };
        has(&OPEN_INTEREST) || (has(&["high"]) && has(&["low"]))
    }

    /// A header that only a broker's record of an account has.
    fn account_header(&self) -> Option<&str> {
        const SIGNS: [&str; 16] = [
            "account",
            "acquired",
            "action",
            "amount",
            "basis",
            "commission",
            "commissions",
            "gain",
            "paid",
            "pnl",
            "proceeds",
            "unrealized",
            "pl",
            "marketvalue",
            "tradeprice",
            "price",
        ];
        let is_sign = |word: &str| SIGNS.contains(&word);
        let mut unread =
            self.table.header.texts().filter(|header| columns::meaning(header).is_none());
        unread.find(|header| {
            header.contains("P/L")
                || is_sign(&columns::squeezed(header))
                || columns::words(header).any(|word| is_sign(&word))
        })
    }

    /// The header's meaning, if the values below bear it out.
    pub(super) fn weigh(&mut self, column: usize, meaning: Meaning) -> Option<Meaning> {
        let (profile, header) = (&self.census.columns[column], self.table.header.cell(column));
        let instead = |role: Role, trust| Some(Meaning { role, trust, ..meaning });
        match meaning.role.name() {
            "spot"
                if profile.fitting == 0
                    && profile.filled > 0
                    && meaning.trust == Trust::Likely
                    && header.len() > 2 =>
            {
                return instead(Role::Underlying, Trust::Likely);
            }
            // "Quote Time" may hold the date too. A plain "Time" is often that of the last trade.
            "as-of-time" if profile.dates > 0 => {
                return instead(Role::of("as-of"), Trust::Likely)
                    .filter(|_| meaning.trust <= Trust::Likely);
            }
            "expiry-time" if profile.dates > 0 => {
                return instead(Role::of("expiry"), Trust::Likely);
            }
            _ if meaning.trust > Trust::Sure
                && profile.fitting == 0
                && profile.money.cells == 0 =>
            {
                return None;
            }
            _ => {}
        }
        match self.objection(column, meaning.role, profile) {
            None => Some(meaning),
            Some(why) => {
                let (name, heading) = (meaning.role.name(), self.table.heading(column));
                let note = format!(
                    "left out column {heading}, {why}; --column {name}={} reads it as {name}",
                    column + 1
                );
                self.roles.left_out.push((meaning.role, note));
                None
            }
        }
    }

    /// Why a column is not what its header says.
    fn objection(&self, column: usize, role: Role, profile: &Profile) -> Option<String> {
        let (table, header) = (self.table, self.table.header.cell(column));
        let key = columns::squeezed(header.trim_end_matches(['1', '2']));
        let [small, large] = profile.sizes.each_ref().map(|count| count.cells);
        let has_unit = columns::unit(header).is_some()
            || is_listed(&table.reading.percent, role, header)
            || is_listed(&table.reading.fraction, role, header);
        let is_role = |header: &str, name: &str| {
            columns::meaning(header).is_some_and(|meaning| meaning.role.name() == name)
        };
        let is_quoted =
            || self.is_listing() || self.any_header(|header| is_role(header, "market-bid"));
        let misfit = |name: &str| {
            Some(format!("none of whose values fits {name} ({})", profile.misfits.example(table)?))
        };
        match (role.name(), role.kind()?) {
            (name, Kind::Choice(_) | Kind::Switch) if profile.fitting == 0 => misfit(name),
            ("cash-dividend", _) if self.any_header(|header| is_role(header, "ex-dividend")) => {
                None
            }
            (name, Kind::Legs | Kind::Parts(_)) if profile.parted == 0 => misfit(name),
            ("fee" | "min-fee" | "lot" | "cost-per-share", _)
                if profile.filled > 0
                    && let Some(sign) = self.account_header() =>
            {
                Some(format!("which beside {} is about past trades", quoted(sign)))
            }
            ("cost-per-share", _) if large > small => {
                Some("which is too large for a commission".into())
            }
            ("lot", _) if profile.fitting == 0 => misfit("lot"),
            ("cost", _) if key.starts_with("cost") && profile.filled > 0 => {
                let is_money = number::is_money(header)
                    || profile.money.cells > small + profile.marked
                    || (!has_unit && large > small + profile.marked)
                    || (profile.negative.cells > 0 && large + profile.money.cells > 0);
                let example = [&profile.money, &profile.sizes[1], &profile.sizes[0]]
                    .into_iter()
                    .find_map(|count| count.example(table));
                is_money.then(|| {
                    format!(
                        "which holds money, not a rate on the value traded ({})",
                        example.unwrap_or_default()
                    )
                })
            }
            ("quantity", _)
                if ["contracts", "lots"].contains(&key.as_str()) && self.is_listing() =>
            {
                Some("which beside a day's trading is a volume".into())
            }
            ("vol", _)
                if key.ends_with("vol")
                    && key.len() <= "callsvol".len()
                    && !key.contains('i')
                    && !has_unit =>
            {
                let has_other = self.any_header(|other| {
                    is_role(other, "vol")
                        && !columns::squeezed(other.trim_end_matches(['1', '2'])).eq(&key)
                        && columns::squeezed(other).contains('i')
                });
                let is_count = profile.fractional + profile.marked == 0
                    && (profile.zeros > 0 || large == 0 || self.is_listing());
                (is_quoted() && (has_other || is_count))
                    .then(|| "which beside market quotes is a volume".into())
            }
            _ => None,
        }
    }
}
