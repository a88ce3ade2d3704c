//! Help for a user who has not yet found a risk aversion, or a way to a price.

use uip_model::{OptionType, Problem, Settlement, Side};
use uip_solver::Quote;

use super::inputs::Inputs;
use super::when::When;

/// `value` to two significant digits.
pub(crate) fn roughly(value: f64) -> String {
    let rounded: f64 = format!("{value:.1e}").parse().unwrap_or(value);
    if (1e-4..1e15).contains(&rounded.abs()) { rounded.to_string() } else { format!("{rounded:e}") }
}

impl Inputs {
    /// The error for these `missing` inputs, with the ways to give a risk aversion if that is one.
    pub(super) fn lacking(&self, missing: &[&str]) -> String {
        let names = Vec::from_iter(missing.iter().map(|name| self.front.spell(name))).join(", ");
        let advice = missing.contains(&"risk-aversion").then(|| self.aversion_advice());
        format!("missing {names}{}", advice.unwrap_or_default())
    }

    /// Lines to end a message with.
    pub(crate) fn aversion_advice(&self) -> String {
        let flag = |name| self.front.spell(name);
        let start = self.typical_move().map_or(String::new(), |money| {
            format!(
                "\n    For a position of this size, start from {}, which is {} {}.",
                roughly(money),
                flag("risk-aversion"),
                roughly(money.recip()),
            )
        });
        format!(
            "\nSay how much risk you will bear, in one of these ways:\n  \
             {} MONEY: about the largest stake at which you would toss a coin to win it or lose half of it.{start}\n  \
             {} N with {}: for a fund or a household, commonly 2 to 5.\n  \
             implied, with {} SHARES: finds the risk aversion from how far you let a hedge drift before you trade.",
            flag("risk-tolerance"),
            flag("relative-aversion"),
            flag("cash"),
            flag("band"),
        )
    }

    /// What one deviation of the price by expiry does to the shares under the contracts. At that risk
    /// tolerance, hedging costs and risk are both felt.
    fn typical_move(&self) -> Option<f64> {
        /// Where the volatility or the expiry is not known.
        const USUAL_DEVIATION: f64 = 0.1;
        let years = match self.has("expiry").then(|| self.expiry()) {
            Some(When::On(_)) if !self.has("as-of") => None,
            given => given.and_then(|_| self.years_to_expiry(&mut vec![]).ok()),
        };
        let deviation = self.number("vol").zip(years).map(|(vol, years)| vol * years.sqrt());
        let size = ["quantity", "multiplier"].map(|name| self.number(name).unwrap_or(1.0).abs());
        let deviation = deviation.filter(|&deviation| deviation > 0.0).unwrap_or(USUAL_DEVIATION);
        Some(self.number("spot")? * size[0] * size[1] * deviation.min(1.0))
            .filter(|money| (1e-9..1e18).contains(money))
    }

    /// Where calls written against shares have no ask, or one set by solvency, only because they
    /// settle in cash, says so in that warning.
    pub(super) fn suggest_delivery(&self, problem: &Problem, quote: &mut Quote) {
        let book = problem.book(Some(Side::Ask));
        let calls = book.iter().filter(|leg| leg.option_type() == OptionType::Call);
        let written: f64 = calls.map(|leg| -leg.count()).sum();
        let is_covered = written > 0.0 && problem.investor().shares() >= written;
        if !is_covered || problem.contract().settlement() != Settlement::Cash {
            return;
        }
        let asks = quote.warnings.iter_mut().filter(|warning| warning.side() == Some(Side::Ask));
        for warning in asks.filter(|w| ["no-cover", "cover-binds", "tail-risk"].contains(&w.code)) {
            warning.message += &format!(
                ". If these are covered calls, give {} physical: shares that must be sold at a cost do not quite cover a call that settles in cash",
                self.front.spell("settlement"),
            );
        }
    }
}
