//! What a book's headers mean.

use crate::Input;
use crate::input::Kind;
pub(crate) use crate::text::{same, squeezed};

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Input(Input),
    /// The expiry, in days.
    Days,
    Id,
    Symbol,
    MarketBid,
    MarketAsk,
}

const OTHERS: [(&str, Role); 5] = [
    ("days", Role::Days),
    ("id", Role::Id),
    ("symbol", Role::Symbol),
    ("market-bid", Role::MarketBid),
    ("market-ask", Role::MarketAsk),
];

impl Role {
    pub(crate) fn named(name: &str) -> Result<Self, String> {
        let other = OTHERS.iter().find(|(own, _)| same(own, name));
        other.map_or_else(|| Input::named(name).map(Self::Input), |&(_, role)| Ok(role))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Input(input) => input.name(),
            _ => OTHERS.iter().find(|(_, role)| *role == self).map_or("", |(name, _)| name),
        }
    }
}

/// Each role's usual headers, squeezed. Those after the bar mean other things too, so they count
/// only if their values fit and no surer column does the job.
#[rustfmt::skip]
const ALIASES: [(&str, &str); 18] = [
    ("spot", "spotprice underlyingprice underlyinglast undprice undlprice stockprice shareprice underlierprice | s s0 underlying stock"),
    ("strike", "strikeprice strikes exerciseprice | k"),
    ("vol", "iv impliedvolatility impliedvol implvol impvol implvolatility ivol midiv ivmid markiv volatility sigma |"),
    ("rate", "interestrate riskfreerate riskfree | r rf"),
    ("dividend", "dividendyield divyield | q div yield"),
    ("drift", "expectedreturn mu |"),
    ("expiry", "expdate expiration expirationdate expirydate expires expiredate maturity maturitydate timetoexpiry timetomaturity | t exp exdate tenor ttm years"),
    ("as-of", "asofdate quotedate valuationdate pricingdate datadate |"),
    ("type", "optiontype callput putcall cp pc cpflag right opttype contracttype | side kind optionright"),
    ("quantity", "qty contracts lots | position"),
    ("multiplier", "mult contractmultiplier lotsize | contractsize"),
    ("cost", "transactioncost tradingcost |"),
    ("leg", "legs |"),
    ("days", "dte daystoexpiry daystoexpiration daystoexp daysleft |"),
    ("id", "tradeid dealid positionid rowid | name ref reference label trade"),
    ("symbol", "contractsymbol optionsymbol occsymbol occ osi contractname | contract ticker option calls puts description instrument"),
    ("market-bid", "bid bidprice bestbid bidpx |"),
    ("market-ask", "ask askprice bestask bestoffer offer askpx |"),
];

/// A header as it was understood.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Meaning {
    pub(crate) role: Role,
    pub(crate) sure: bool,
    /// `call` or `put`, where the header says which half of a chain it belongs to.
    pub(crate) half: Option<&'static str>,
}

fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric())
        .take(20)
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
}

/// The unit that a header states for bare numbers.
pub(crate) fn unit(header: &str) -> Option<&'static str> {
    let named = words(header).skip(1).find_map(|word| match word.as_str() {
        "pct" | "percent" => Some("%"),
        "bp" | "bps" => Some("bp"),
        "days" => Some("d"),
        "weeks" => Some("w"),
        "months" => Some("m"),
        "years" | "yrs" => Some(""),
        _ => None,
    });
    named.or(header.contains('%').then_some("%"))
}

/// `call` or `put`, if that is all the text says.
pub(crate) fn half(text: &str) -> Option<&'static str> {
    match squeezed(text).as_str() {
        "call" | "calls" | "calloptions" => Some("call"),
        "put" | "puts" | "putoptions" => Some("put"),
        _ => None,
    }
}

fn lookup(key: &str) -> Option<(Role, bool)> {
    let mut names = Input::all().iter().map(Input::name).chain(OTHERS.map(|(name, _)| name));
    let own = names
        .find(|name| name.bytes().filter(|&byte| byte != b'-').eq(key.bytes()))
        .map(|name| (name, true));
    let (name, sure) = own.or_else(|| {
        ALIASES.iter().find_map(|&(name, aliases)| {
            let place = aliases.split(' ').position(|alias| alias == key)?;
            Some((name, !aliases.split(' ').take(place).any(|alias| alias == "|")))
        })
    })?;
    Some((Role::named(name).ok()?, sure))
}

pub(crate) fn meaning(header: &str) -> Option<Meaning> {
    // "Strike %" is a moneyness, not a strike.
    let takes_percent = |role| matches!(role, Role::Input(input) if input.kind == Kind::Fraction);
    words_meaning(header)
        .filter(|meaning| takes_percent(meaning.role) || !matches!(unit(header), Some("%" | "bp")))
}

fn words_meaning(header: &str) -> Option<Meaning> {
    const NOISE: [&str; 16] = [
        "pct", "percent", "bp", "bps", "days", "weeks", "months", "years", "yrs", "in", "usd",
        "eur", "gbp", "pa", "1", "2",
    ];
    let found = |words: &[String], half| {
        lookup(&words.concat()).map(|(role, sure)| Meaning { role, sure, half })
    };
    let mut words: Vec<String> = words(header).collect();
    if let Some(whole) = found(&words, half(header)) {
        return Some(whole);
    }
    while words.len() > 1 && words.last().is_some_and(|word| NOISE.contains(&word.as_str())) {
        words.pop();
    }
    let marked = |word: &str| {
        half(word)
            .or([("c", "call"), ("p", "put")].iter().find(|pair| pair.0 == word).map(|pair| pair.1))
    };
    found(&words, None).or_else(|| match &words[..] {
        [first, rest @ ..] if let Some(half) = marked(first) => found(rest, Some(half)),
        [rest @ .., last] if let Some(half) = marked(last) => found(rest, Some(half)),
        [only] => ["calls", "call", "puts", "put"]
            .iter()
            .find_map(|lead| found(&[only.strip_prefix(lead)?.into()], half(lead))),
        _ => None,
    })
}

pub(crate) fn is_known(header: &str) -> bool {
    header.len() < 60
        && meaning(header)
            .is_some_and(|meaning| half(header).is_none() && (meaning.sure || header.len() < 3))
}
