//! The one list of inputs that flags, scenario keys, columns and keywords all draw on.

use super::form::{self, Form};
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
    /// Any other input of several parts.
    Parts(&'static Form),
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
    input("Market", "vol-at", Kind::Parts(&form::VOL_AT), "Implied volatility to a date, in place of vol; repeat it for more"),
    input("Market", "rate", Kind::Fraction, "Interest rate, continuously compounded [default: 0]"),
    input("Market", "rate-at", Kind::Parts(&form::RATE_AT), "Zero rate to a date, in place of rate; repeat it for more"),
    input("Market", "dividend", Kind::Fraction, "Dividend yield, continuously compounded [default: 0]"),
    input("Market", "cash-dividend", Kind::Parts(&form::CASH_DIVIDEND), "A dividend per share and when it goes ex; repeat it for more"),
    input("Market", "drift", Kind::Fraction, "Total expected return of the share [default: the rate]"),
    input("Gaps", "jump", Kind::Parts(&form::JUMP), "Jumps a year, their mean return, and the deviation of their log; repeat it for more"),
    input("Gaps", "event", Kind::Parts(&form::EVENT), "A move at a known time, such as earnings, and the deviation of its log; repeat it for more"),
    input("Gaps", "variance-gamma", Kind::Parts(&form::VARIANCE_GAMMA), "The jumps of a variance gamma process"),
    input("Gaps", "max-move", Kind::Fraction, "The largest jump, event or move between trading dates [default: none]"),
    input("Contract", "expiry", Kind::Expiry, "Years, a span such as 30d, 21bd or 6h, or a date and any time with as-of"),
    input("Contract", "expiry-time", Kind::Clock, "Time of day of an expiry that is only a date: 16:00 or 4pm ET [default: whole days]"),
    input("Contract", "as-of", Kind::Date, "Today's date and any time, where the expiry is a date"),
    input("Contract", "type", Kind::Choice(TYPES), "call, put, digital-call or digital-put [default: call]"),
    input("Contract", "strike", Kind::Number, "The option's strike"),
    input("Contract", "leg", Kind::Legs, "One leg of the contract, in place of type and strike; repeat it for more"),
    input("Contract", "exercise", Kind::Choice(&["european", "american"]), "european or american [default: european]"),
    input("Contract", "quantity", Kind::Number, "Contracts priced [default: 1]"),
    input("Contract", "multiplier", Kind::Number, "Shares a contract; it scales held legs too [default: 1]"),
    input("Contract", "settlement", Kind::Choice(&["cash", "physical"]), "cash or physical [default: cash]"),
    input("Trading", "cost", Kind::Fraction, "One-way cost on the value traded: 0.001, 0.1% or 10bp"),
    input("Trading", "buy-cost", Kind::Fraction, "Cost of buying, with sell-cost in place of cost"),
    input("Trading", "sell-cost", Kind::Fraction, "Cost of selling, with buy-cost in place of cost"),
    input("Trading", "cost-per-share", Kind::Number, "Money paid on each share traded; with any commission, cost defaults to 0 [default: 0]"),
    input("Trading", "fee", Kind::Number, "Money paid on each order [default: 0]"),
    input("Trading", "min-fee", Kind::Number, "The least commission on an order [default: 0]"),
    input("Trading", "borrow-fee", Kind::Fraction, "Paid a year on the value sold short: 0.03 or 3% [default: 0]"),
    input("Trading", "lot", Kind::Number, "Shares in the smallest trade [default: none]"),
    input("Trading", "rebalances", Kind::Count, "Number of evenly spaced trading dates [default: continuous]"),
    input("Trading", "free-liquidation", Kind::Switch, "Close the shares at expiry at no cost"),
    input("Trading", "min-shares", Kind::Number, "Least holding allowed [default: none]"),
    input("Trading", "max-shares", Kind::Number, "Greatest holding allowed [default: none]"),
    input("Investor", "utility", Kind::Choice(UTILITIES), "exponential, power, log or linear [default: exponential]"),
    input("Investor", "risk-aversion", Kind::Number, "γ of exponential utility, per unit of money"),
    input("Investor", "risk-tolerance", Kind::Number, "1/γ in money, in place of risk-aversion"),
    input("Investor", "exponent", Kind::Number, "a of power utility w^a/a: below 1, not 0"),
    input("Investor", "relative-aversion", Kind::Number, "1 − exponent, in place of it; 1 is ln w"),
    input("Investor", "log-scale", Kind::Number, "b of log utility ln(bw + 1)"),
    input("Investor", "aversion-at", Kind::Parts(&form::AVERSION_AT), "Risk aversion at a final wealth, in place of the other utilities; repeat it for more"),
    input("Investor", "cash", Kind::Number, "Cash held today [default: 0]"),
    input("Investor", "shares", Kind::Number, "Shares held today [default: 0]"),
    input("Investor", "held", Kind::Legs, "Options already on the book; repeat it for more"),
    input("Solver", "definition", Kind::Choice(DEFINITIONS), "indifference or certainty-equivalent [default: indifference]"),
    input("Solver", "method", Kind::Choice(&["auto", "lattice", "penalty", "dense"]), "auto, lattice, penalty, or dense for the lattice on dense columns [default: auto]"),
    input("Solver", "tolerance", Kind::Fraction, "Each price is within tolerance × max(|price|, spot/100) [default: 1e-4]"),
    input("Solver", "budget", Kind::Number, "Seconds of work a price, counted and not timed; then the best answer so far is given with its error [default: the work limit]"),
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
        if let Some(&input) =
            ALL.iter().find(|input| input.name == key || input.plural().as_ref() == Some(&key))
        {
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
                "a rate on the value traded, such as 0.001, 0.1% or 10bp, not money. For money on each share, give --cost-per-share; on each order, --fee"
            }
            "dividend" => {
                "a yield a year, such as 0.02 or 2%, not money. For a payment, give --cash-dividend WHEN:AMOUNT"
            }
            "budget" => "a number of seconds, not money",
            "quantity" => "a number of contracts, not money",
            "shares" | "lot" | "min-shares" | "max-shares" => "a number of shares, not money",
            "risk-aversion" | "relative-aversion" | "exponent" | "log-scale" => {
                "a plain number, not money"
            }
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

    /// Whether it is given once for each leg, dividend or the like.
    pub fn is_repeated(&self) -> bool {
        self.form().is_some_and(|form| form.is_repeated)
    }

    /// Its parts, if it has several.
    pub(crate) fn form(&self) -> Option<&'static Form> {
        match self.kind {
            Kind::Legs => Some(&form::LEG),
            Kind::Parts(form) => Some(form),
            _ => None,
        }
    }

    /// Another name that it goes by: the plural of a list of things.
    pub(super) fn plural(&self) -> Option<String> {
        ["leg", "cash-dividend", "jump", "event"]
            .contains(&self.name)
            .then(|| format!("{}s", self.name))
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
            Kind::Legs => form::LEG.usage,
            Kind::Parts(form) => form.usage,
            Kind::Switch => "BOOL",
        }
    }
}
