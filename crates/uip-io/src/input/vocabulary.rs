//! The one list of inputs that flags, scenario keys, columns and keywords all draw on.

use super::value::{self, Style, Value};
use crate::error::quoted;
use crate::text::number;

/// What an input's value looks like.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Number,
    /// A number that may be written `30%` or `10bp`.
    Fraction,
    Count,
    Expiry,
    Date,
    /// A time of day.
    Clock,
    Choice(&'static [&'static str]),
    Legs,
    Switch,
}

/// One input of a price, such as `spot` or `risk-aversion`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Input {
    name: &'static str,
    pub(crate) kind: Kind,
    topic: &'static str,
    help: &'static str,
}

pub(crate) const TYPES: &[&str] = &["call", "put", "digital-call", "digital-put"];
const UTILITIES: &[&str] = &["exponential", "power", "log", "linear"];
const DEFINITIONS: &[&str] = &["indifference", "certainty-equivalent"];

const fn input(topic: &'static str, name: &'static str, kind: Kind, help: &'static str) -> Input {
    Input { name, kind, topic, help }
}

#[rustfmt::skip]
const ALL: &[Input] = &[
    input("Market", "spot", Kind::Number, "Today's share price"),
    input("Market", "vol", Kind::Fraction, "Volatility a year: 0.3 or 30%"),
    input("Market", "rate", Kind::Fraction, "Interest rate, continuously compounded [default: 0]"),
    input("Market", "dividend", Kind::Fraction, "Dividend yield, continuously compounded [default: 0]"),
    input("Market", "drift", Kind::Fraction, "Total expected return of the share [default: the rate]"),
    input("Contract", "expiry", Kind::Expiry, "Years, a span such as 30d, 21bd or 6h, or a date and any time with as-of"),
    input("Contract", "expiry-time", Kind::Clock, "Time of day of an expiry that is only a date: 16:00 or 4pm ET [default: whole days]"),
    input("Contract", "as-of", Kind::Date, "Today's date and any time, where the expiry is a date"),
    input("Contract", "type", Kind::Choice(TYPES), "call, put, digital-call or digital-put [default: call]"),
    input("Contract", "strike", Kind::Number, "The option's strike"),
    input("Contract", "leg", Kind::Legs, "One leg of the contract, in place of type and strike; repeat it for more"),
    input("Contract", "quantity", Kind::Number, "Contracts priced [default: 1]"),
    input("Contract", "multiplier", Kind::Number, "Shares a contract; it scales held legs too [default: 1]"),
    input("Contract", "settlement", Kind::Choice(&["cash", "physical"]), "cash or physical [default: cash]"),
    input("Trading", "cost", Kind::Fraction, "One-way cost on the value traded: 0.001, 0.1% or 10bp"),
    input("Trading", "buy-cost", Kind::Fraction, "Cost of buying, with sell-cost in place of cost"),
    input("Trading", "sell-cost", Kind::Fraction, "Cost of selling, with buy-cost in place of cost"),
    input("Trading", "rebalances", Kind::Count, "Number of evenly spaced trading dates [default: continuous]"),
    input("Trading", "free-liquidation", Kind::Switch, "Close the shares at expiry at no cost"),
    input("Trading", "min-shares", Kind::Number, "Least holding allowed [default: none]"),
    input("Trading", "max-shares", Kind::Number, "Greatest holding allowed [default: none]"),
    input("Investor", "utility", Kind::Choice(UTILITIES), "exponential, power, log or linear [default: exponential]"),
    input("Investor", "risk-aversion", Kind::Number, "γ of exponential utility, per unit of money"),
    input("Investor", "exponent", Kind::Number, "a of power utility w^a/a: below 1, not 0"),
    input("Investor", "log-scale", Kind::Number, "b of log utility ln(bw + 1)"),
    input("Investor", "cash", Kind::Number, "Cash held today [default: 0]"),
    input("Investor", "shares", Kind::Number, "Shares held today [default: 0]"),
    input("Investor", "held", Kind::Legs, "Options already on the book, same expiry; repeat it for more"),
    input("Solver", "definition", Kind::Choice(DEFINITIONS), "indifference or certainty-equivalent [default: indifference]"),
    input("Solver", "method", Kind::Choice(&["auto", "lattice", "penalty"]), "auto, lattice or penalty [default: auto]"),
    input("Solver", "tolerance", Kind::Fraction, "Each price is within tolerance × max(|price|, spot/100) [default: 1e-4]"),
];

impl Input {
    /// Every input, grouped by topic.
    pub fn all() -> &'static [Input] {
        ALL
    }

    /// Finds an input by name, in any letter case and with `_` for `-`.
    ///
    /// # Errors
    ///
    /// With a message that suggests the nearest name.
    pub fn named(name: &str) -> Result<Self, String> {
        if let Some(&input) = ALL.iter().find(|input| input.name == name) {
            return Ok(input);
        }
        let key = name.trim().to_lowercase().replace(['_', ' '], "-");
        let key = if key == "legs" { "leg" } else { &key };
        if let Some(&input) = ALL.iter().find(|input| input.name == key) {
            return Ok(input);
        }
        let start: String = key.chars().take(40).collect();
        let likeness = |input: &Input| strsim::jaro_winkler(&start, input.name);
        let nearest = ALL.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let hint = match nearest.filter(|input| likeness(input) > 0.8) {
            Some(input) => format!("did you mean {}?", input.name),
            None => format!(
                "expected one of {}",
                ALL.iter().map(Self::name).collect::<Vec<_>>().join(", ")
            ),
        };
        Err(format!("{} is not an input; {hint}", quoted(name)))
    }

    /// The name as a flag spells it, without the dashes in front.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The name as JSON, CSV and Python spell it, with underscores.
    pub fn key(&self) -> String {
        self.name.replace('-', "_")
    }

    /// The input that this crate's own code names.
    pub(crate) fn known(name: &str) -> Self {
        *ALL.iter().find(|input| input.name == name).expect("the name is in the vocabulary")
    }

    /// Reads `text` as its value, or says what was expected.
    pub(crate) fn parse(&self, text: &str, style: Style) -> Result<Value, String> {
        let expected = match self.name {
            _ if !number::is_money(text) => return value::parse(self.kind, text, style),
            "cost" | "buy-cost" | "sell-cost" => {
                "a rate on the value traded, such as 0.001, 0.1% or 10bp, not money. Divide a cost per share by the spot"
            }
            "dividend" => {
                "a yield a year, such as 0.02 or 2%, not money. Divide a year's dividends by the spot"
            }
            "quantity" => "a number of contracts, not money",
            "shares" | "min-shares" | "max-shares" => "a number of shares, not money",
            "risk-aversion" | "exponent" | "log-scale" => "a plain number, not money",
            _ => return value::parse(self.kind, text, style),
        };
        Err(expected.into())
    }

    /// The heading it is listed under.
    pub fn topic(&self) -> &'static str {
        self.topic
    }

    /// One line that explains it.
    pub fn help(&self) -> &'static str {
        self.help
    }

    /// Whether it is given once for each leg.
    pub fn is_repeated(&self) -> bool {
        self.kind == Kind::Legs
    }

    /// Whether it is on or off.
    pub fn is_switch(&self) -> bool {
        self.kind == Kind::Switch
    }

    /// What stands for its value in a usage line.
    pub fn placeholder(&self) -> &'static str {
        match self.kind {
            Kind::Number | Kind::Fraction => "X",
            Kind::Count => "N",
            Kind::Expiry => "WHEN",
            Kind::Date => "DATE",
            Kind::Clock => "TIME",
            Kind::Choice(_) => "NAME",
            Kind::Legs => "N:TYPE:STRIKE",
            Kind::Switch => "BOOL",
        }
    }
}
