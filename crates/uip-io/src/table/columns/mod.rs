//! What a book's headers may mean. The values below them decide whether they do.

mod terms;
mod unit;

use std::collections::HashMap;
use std::sync::LazyLock;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

pub(crate) use self::terms::{Right, mentions_puts, spells_style, style_in, style_under};
pub(crate) use self::unit::{Unit, unit};
use crate::Input;
use crate::input::Kind;
pub(crate) use crate::text::{same, squeezed};

/// What a column holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Role {
    Input(Input),
    /// The expiry, in days.
    Days,
    /// The time of day of `as-of`.
    Time,
    /// The date of a `cash-dividend` that is only an amount.
    ExDividend,
    Id,
    Symbol,
    Underlying,
    MarketBid,
    MarketAsk,
}

const OTHERS: [(&str, Role); 8] = [
    ("days", Role::Days),
    ("as-of-time", Role::Time),
    ("ex-dividend", Role::ExDividend),
    ("id", Role::Id),
    ("symbol", Role::Symbol),
    ("underlying", Role::Underlying),
    ("market-bid", Role::MarketBid),
    ("market-ask", Role::MarketAsk),
];

impl Role {
    pub(crate) fn named(name: &str) -> Result<Self, String> {
        let other = OTHERS.iter().find(|(own, _)| same(own, name));
        other.map_or_else(|| Input::named(name).map(Self::Input), |&(_, role)| Ok(role))
    }

    pub(crate) fn of(input: &str) -> Self {
        Self::Input(Input::known(input))
    }

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Input(input) => input.name(),
            _ => OTHERS.iter().find(|(_, role)| *role == self).map_or("", |(name, _)| name),
        }
    }

    /// What its values look like, unless they are labels.
    pub(crate) fn kind(self) -> Option<Kind> {
        match self {
            Self::Input(input) => Some(input.kind),
            Self::Days | Self::MarketBid | Self::MarketAsk => Some(Kind::Number),
            Self::Time => Some(Kind::Clock),
            Self::ExDividend => Some(Kind::Date),
            Self::Id | Self::Symbol | Self::Underlying => None,
        }
    }
}

impl Serialize for Role {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for Role {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Self::named(&String::deserialize(deserializer)?).map_err(serde::de::Error::custom)
    }
}

/// Each role's usual headers, squeezed, in three groups: see [`Trust`].
#[rustfmt::skip]
const ALIASES: [(&str, &str); 23] = [
    ("spot", "spotprice underlyingprice underlyinglast undprice undlprice stockprice shareprice underlierprice | s s0 underlying stock | \
              underlyinglastprice underlyingassetprice underlyingspot activeunderlyingprice underlyingmid underlyingmark underlyingvalue underlyingclose \
              underlyingcloseprice stockpriceclose stocklast stockclose stkpx undpx undrlygpric regularmarketprice optundlpx"),
    ("strike", "strikeprice strikes exerciseprice | k | strikepr strikepx strkpric strk"),
    ("vol", "iv impliedvolatility impliedvol implvol impvol implvolatility ivol midiv ivmid markiv volatility sigma | | impvolatility impliedvolmid ivolatility ivolmid"),
    ("rate", "interestrate riskfreerate riskfree | r rf | irate"),
    ("dividend", "dividendyield divyield | q div yield"),
    ("ex-dividend", "exdividenddate exdivdate exdiv divexdate dividendexdate nextexdate"),
    ("drift", "expectedreturn mu"),
    ("expiry", "expdate expiration expirationdate expirydate expires expiredate maturity maturitydate timetoexpiry timetomaturity | t exp exdate tenor ttm years | \
                optionexpiration optionexpiry expirdate expirydt expdt xprydt expirationtimestamp expirydatetime expirationdatetime expireunix timetoexpiration yte"),
    ("expiry-time", "| expirationtime exptime expiretime"),
    ("as-of", "asofdate quotedate valuationdate pricingdate datadate | quotereadtime quotedatetime quotetimestamp | \
               snapshottime timestamp datetime date reportdate businessdate snapshotdate pricedate today tradedate traddt quoteunixtime"),
    ("as-of-time", "| quotetime valuationtime pricingtime | time tradetime"),
    ("type", "optiontype callput putcall cp pc cpflag right opttype contracttype iscall isput | side kind optionright"),
    ("exercise", "exercisestyle exercisetype optionstyle style optionexercisetype exstyle isamerican iseuropean | american european ae ea amereuro"),
    ("quantity", "qty contracts lots | position"),
    ("multiplier", "mult contractmultiplier lotsize | contractsize | sharespercontract"),
    ("cost", "transactioncost tradingcost"),
    ("leg", "legs"),
    ("days", "dte daystoexpiry daystoexpiration daystoexp daysleft | | daystomaturity"),
    ("id", "tradeid dealid positionid rowid | name ref reference label trade"),
    ("symbol", "contractsymbol optionsymbol occsymbol occ osi contractname | contract ticker option calls puts description instrument instrumentname"),
    ("underlying", "| | underlyingsymbol underlyingticker underlyingassetticker undsymbol rootsymbol chainsymbol actsymbol tckrsymb root secid"),
    ("market-bid", "bid bidprice bestbid bidpx | | bestbidprice bideod pxbid"),
    ("market-ask", "ask askprice bestask bestoffer offer askpx | | bestaskprice offerprice askeod pxask"),
];

/// How far a header can be taken at its word. The least is the most trusted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Trust {
    /// The user named it.
    Chosen,
    /// It counts unless its values speak against it.
    Sure,
    /// It means other things too, so it counts only if its values fit.
    Likely,
    /// It counts if its values fit and no header before it in the list does the job.
    Fallback(usize),
}

/// A header as it was understood.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Meaning {
    pub(crate) role: Role,
    pub(crate) trust: Trust,
    /// Where the header says which half of a chain it belongs to.
    pub(crate) half: Option<Right>,
}

pub(crate) fn words(text: &str) -> impl Iterator<Item = String> {
    text.split(|c: char| !c.is_alphanumeric())
        .take(20)
        .filter(|word| !word.is_empty())
        .map(str::to_lowercase)
}

/// Every squeezed header that is known. Finding the header line looks up thousands of cells.
static HEADERS: LazyLock<HashMap<String, (Role, Trust)>> = LazyLock::new(|| {
    // "Underlying" is more often a price than a name.
    let others = OTHERS.iter().filter(|(_, role)| *role != Role::Underlying).map(|(name, _)| *name);
    let names = Input::all().iter().map(Input::name).chain(others);
    let own = names.map(|name| (name.replace('-', ""), name, Trust::Sure));
    let aliases = ALIASES.iter().flat_map(|&(name, groups)| {
        groups.split('|').enumerate().flat_map(move |(group, aliases)| {
            aliases.split_whitespace().enumerate().map(move |(place, alias)| {
                (
                    alias.to_owned(),
                    name,
                    [Trust::Sure, Trust::Likely, Trust::Fallback(place)][group],
                )
            })
        })
    });
    let mut headers = HashMap::new();
    for (key, name, trust) in own.chain(aliases) {
        let role = Role::named(name).expect("each alias is of a role");
        headers.entry(key).or_insert((role, trust));
    }
    headers
});

pub(crate) fn meaning(header: &str) -> Option<Meaning> {
    // "Strike %" is a moneyness, not a strike.
    let is_rate = unit(header).is_some_and(Unit::is_rate);
    let meaning = words_meaning(header).or_else(|| nested_meaning(header)).or_else(|| {
        // "Qty (Quantity)" says one thing twice.
        let (short, long) = header.strip_suffix(')')?.split_once('(')?;
        words_meaning(long)
            .filter(|long| words_meaning(short).is_some_and(|short| short.role == long.role))
    });
    meaning.filter(|meaning| !is_rate || meaning.role.kind() == Some(Kind::Fraction))
}

/// The meaning of a nested field such as `details.strike_price`, after every field that is not.
fn nested_meaning(header: &str) -> Option<Meaning> {
    const AFTER_ALL: usize = 100;
    let (path, field) = header.rsplit_once('.').filter(|_| !header.contains(' '))?;
    let mut meaning = words_meaning(field).filter(|_| field.len() > 2 || same(field, "iv"));
    if squeezed(path).contains("underlying") {
        meaning = words_meaning(&format!("underlying {field}"));
    }
    meaning.map(|meaning| {
        let place = match meaning.trust {
            Trust::Fallback(place) => place + 2,
            trust => usize::from(trust == Trust::Likely),
        };
        let half = meaning.half.or_else(|| words(path).find_map(|word| Right::of_word(&word)));
        Meaning { trust: Trust::Fallback(AFTER_ALL + place), half, ..meaning }
    })
}

fn words_meaning(header: &str) -> Option<Meaning> {
    // The CBOE's files end headers in the time of their snapshot, 15:45.
    const NOISE: &[&str] = &[
        "pct", "percent", "bp", "bps", "hours", "days", "d", "trading", "business", "calendar",
        "weeks", "months", "years", "yrs", "y", "in", "usd", "eur", "gbp", "inr", "jpy", "chf",
        "cad", "aud", "pa", "1", "2", "1545",
    ];
    let found = |words: &[String], half| {
        HEADERS.get(&words.concat()).map(|&(role, trust)| Meaning { role, trust, half })
    };
    let mut words: Vec<String> = words(header).collect();
    if let Some(whole) = found(&words, Right::of_title(header)) {
        return Some(whole);
    }
    while words.len() > 1 && words.last().is_some_and(|word| NOISE.contains(&word.as_str())) {
        words.pop();
    }
    // As in `cBidPx`.
    let is_camel = header.starts_with(['c', 'p']) && header[1..].starts_with(char::is_uppercase);
    found(&words, None).or_else(|| match &words[..] {
        [first, rest @ ..] if let Some(half) = Right::of_word(first) => found(rest, Some(half)),
        [rest @ .., last] if let Some(half) = Right::of_word(last) => found(rest, Some(half)),
        [only] => ["calls", "call", "puts", "put", "c", "p"][..if is_camel { 6 } else { 4 }]
            .iter()
            .find_map(|lead| found(&[only.strip_prefix(lead)?.into()], Right::of_word(lead))),
        _ => None,
    })
}

/// How much a cell marks its line as a book's header. A strike marks it out from a stock's quote.
pub(crate) fn weight(header: &str) -> usize {
    const STRIKE: usize = 8;
    let is_header = header.len() < 60 && Right::of_title(header).is_none();
    match is_header.then(|| meaning(header)).flatten() {
        // These are as often values, or the labels of a title.
        Some(Meaning { trust: Trust::Likely, .. }) if header.len() > 2 && !header.contains('_') => {
            0
        }
        Some(Meaning { role, .. }) if role.name() == "strike" && header.len() > 2 => STRIKE,
        meaning => meaning.is_some().into(),
    }
}
