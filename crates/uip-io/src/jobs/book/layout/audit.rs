//! What a book's options show when they are read together.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::census::Count;
use crate::Error;
use crate::jobs::book::BookOptions;
use crate::jobs::book::entries::{Aside, Item};
use crate::jobs::book::marks::Quotes;
use crate::jobs::book::preamble;
use crate::jobs::book::reader::{Reader, Terms};
use crate::table::columns::Role;

/// Strikes that are mostly this many times the spot, or this small a part of it, are in other units.
/// It is well below the 100 of pence or cents, and above what any listed chain mostly has.
const OUT_OF_SCALE: f64 = 30.0;

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(in crate::jobs::book) struct Audit {
    /// The rows that a book of this table writes.
    pub(in crate::jobs::book) count: usize,
    /// The rows that are not options: how many of each sort, and the first.
    pub(in crate::jobs::book) asides: BTreeMap<Aside, (usize, usize)>,
    /// The inputs that every row lacks.
    lacking: Option<Vec<String>>,
    /// Strikes that are far below the spot, near it, and far above it.
    strikes: [Count; 3],
    /// The first few underlyings whose rows have no spot of their own.
    pub(in crate::jobs::book) sharing_spot: BTreeSet<String>,
    pub(in crate::jobs::book) quotes: Quotes,
}

impl Audit {
    pub(super) fn take(reader: Reader) -> Result<Self, Error> {
        let mut audit = Self::default();
        for item in reader.items() {
            let entry = match item? {
                Item::Option(entry) => entry,
                Item::Aside(aside, line) => {
                    audit.asides.entry(aside).or_insert((0, line.number)).0 += 1;
                    audit.count += usize::from(reader.table.is_anonymous());
                    continue;
                }
            };
            audit.count += 1;
            let terms = reader.terms(&entry);
            let is_absent = |name: &&str| entry.half.column(name).is_none();
            audit.narrow(
                reader.missing(&terms).into_iter().filter(is_absent).map(str::to_owned).collect(),
            );
            let Terms { inputs, underlying, .. } = &terms;
            if let (Some(strike), Some(spot), Some(column)) =
                (inputs.number("strike"), inputs.number("spot"), entry.half.column("strike"))
            {
                let class = usize::from(strike * OUT_OF_SCALE > spot)
                    + usize::from(strike > OUT_OF_SCALE * spot);
                if strike > 0.0 && spot > 0.0 {
                    audit.strikes[class].add(&entry.line, column);
                }
            }
            if !terms.has_own_spot && !underlying.is_empty() {
                audit.share_spot([underlying.clone()]);
            }
            if let (Some(market), None) = (terms.market, &terms.fault)
                && !terms.is_adjusted
                && let Ok(scenario) = inputs.resolve()
            {
                audit.quotes.add(underlying, &scenario, market, reader.plan.options);
            }
        }
        Ok(audit)
    }

    fn narrow(&mut self, lacking: Vec<String>) {
        match &mut self.lacking {
            Some(so_far) => so_far.retain(|name| lacking.contains(name)),
            none => *none = Some(lacking),
        }
    }

    fn share_spot(&mut self, underlyings: impl IntoIterator<Item = String>) {
        self.sharing_spot.extend(underlyings);
        while self.sharing_spot.len() > 3 {
            self.sharing_spot.pop_last();
        }
    }

    pub(super) fn merge(&mut self, later: Self, options: BookOptions) {
        self.count += later.count;
        for (aside, (count, first)) in later.asides {
            self.asides.entry(aside).or_insert((0, first)).0 += count;
        }
        later.lacking.into_iter().for_each(|lacking| self.narrow(lacking));
        self.strikes.iter_mut().zip(later.strikes).for_each(|(own, later)| own.merge(later));
        self.share_spot(later.sharing_spot);
        self.quotes.merge(later.quotes, options);
    }

    /// What stops the whole book.
    pub(super) fn questions(&self, reader: Reader) -> Vec<String> {
        let (table, plan) = (reader.table, reader.plan);
        if plan.halves[0].columns.is_empty() {
            let columns = table.listed(0..table.header.cells.len());
            return vec![format!(
                "no column is an input, among {columns}; name one with --column, as in --column strike=HEADER"
            )];
        }
        let mut questions = Vec::new();
        if let Some((&aside, &(_, row))) = self.asides.last_key_value().filter(|_| self.count == 0)
        {
            questions.push(format!(
                "it lists no option: its rows are {}, the first at row {row}",
                aside.plural()
            ));
        }
        let is_quoted = |name: &&str| plan.halves.iter().any(|half| half.column(name).is_some());
        if let Some(name) = ["market-bid", "market-ask"].into_iter().find(|name| !is_quoted(name))
            && (plan.options.imply_carry || plan.options.imply_vol)
        {
            questions.push(format!(
                "--imply needs the market's bid and ask, but no column gives {name}; name one with --column {name}=HEADER, which for a single price may be the same for both"
            ));
        }
        let [low, near, high] = &self.strikes;
        let is_given = ["strike", "spot"].iter().any(|name| plan.scale(Role::of(name)).is_some());
        for (far, size, factor) in [
            (high, "over 30 times", "0.001 if strikes are in thousandths"),
            (low, "under a 30th of", "100 if the spot is in pence"),
        ] {
            if let Some(example) =
                far.example(table).filter(|_| far.cells > near.cells && !is_given)
            {
                questions.push(format!(
                    "most strikes are {size} the spot ({example}); check the spot, or give their scale, such as --scale strike={factor}, or --scale strike=1"
                ));
            }
        }
        questions.extend(
            self.lacking
                .as_deref()
                .filter(|names| !names.is_empty())
                .map(|names| lack(reader, names)),
        );
        questions
    }
}

fn lack(Reader { table, plan, defaults }: Reader, names: &[String]) -> String {
    let flags = Vec::from_iter(names.iter().map(|name| defaults.front.spell(name))).join(", ");
    let mut message = format!(
        "no column gives {}; give {flags}, or name a column with --column {}=HEADER",
        names.join(", "),
        names[0]
    );
    let lacks = |name: &str| names.iter().any(|own| own == name);
    let mut reasons = Vec::from_iter(
        plan.left_out
            .iter()
            .filter(|(role, _)| lacks(role.name()))
            .map(|(_, why)| format!("It {why}")),
    );
    reasons.extend(
        plan.shows_puts
            .as_ref()
            .filter(|_| lacks("type"))
            .map(|sign| format!("Its rows may be puts ({sign})")),
    );
    let is_quoted = plan.halves[0].column("market-bid").is_some();
    reasons.extend(
        (lacks("vol") && is_quoted).then(|| "Or --imply vol takes it from each mid quote".into()),
    );
    reasons.extend(preamble::doubt(table, plan).filter(|_| lacks("as-of") || lacks("expiry")));
    reasons.iter().for_each(|reason| message.extend([". ", reason]));
    message.extend(lacks("risk-aversion").then(|| defaults.aversion_advice()));
    message
}
