//! What both methods need to know about an investor whose risk aversion depends on wealth.

use uip_model::{InvalidInput, Problem, UtilityKind};

use crate::Warning;
use crate::cover::Cover;
use crate::economy::{CUT, Economy};

/// Power or log utility, with wealth measured from the utility's floor and in expiry money.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wealth {
    /// The utility is `wealth^exponent`; 0 stands for the logarithm.
    pub(crate) exponent: f64,
    pub(crate) cash: f64,
    /// Cash, shares at mid price and held options at their frictionless value.
    pub(crate) net: f64,
}

/// The economy of `problem`, and the investor's wealth where that matters.
pub(crate) fn economy(problem: &Problem) -> Result<(Option<Wealth>, Economy), InvalidInput> {
    let utility = problem.investor().utility();
    match utility.depends_on_wealth() {
        true => Wealth::new(problem).map(|(wealth, economy)| (Some(wealth), economy)),
        false => Ok((None, Economy::new(problem, utility.risk_aversion(0.0)))),
    }
}

impl Wealth {
    /// The investor's wealth and economy, with risk aversion taken at today's net wealth.
    fn new(problem: &Problem) -> Result<(Self, Economy), InvalidInput> {
        let investor = problem.investor();
        let exponent = if let UtilityKind::Power(exponent) = investor.utility().kind() {
            exponent
        } else {
            0.0
        };
        let mut economy = Economy::new(problem, 0.0);
        let growth = economy.forward / problem.market().spot();
        let cash = investor.cash() * growth - investor.utility().floor();
        let net = cash + economy.shares * economy.forward + economy.options_value(0);
        let needed = match economy.is_frictionless() {
            true => cash - net,
            false => {
                Cover::new(&economy, &economy.books[0])
                    .cheapest(economy.shares, economy.forward, economy.expiry)
                    .0
            }
        };
        if needed == f64::INFINITY {
            let expected = "a bound that allows enough shares to cover the calls already written";
            return Err(InvalidInput::number("max-shares", investor.max_shares(), expected));
        }
        if cash <= needed || net <= 0.0 {
            let least = (needed + investor.utility().floor()) / growth + 0.0;
            let expected = format!(
                "more than {least:.6}, which is what keeps today's wealth inside the utility's domain"
            );
            return Err(InvalidInput::number("cash", investor.cash(), expected));
        }
        economy.aversion = (1.0 - exponent) / net;
        if let Some(dates) = economy.costs.rebalances() {
            // Wealth must survive the largest move between two dates.
            let largest = CUT * economy.deviation() / f64::from(dates).sqrt();
            let most = |shift: f64| {
                (-net / (economy.forward * shift.exp_m1()))
                    .clamp(economy.bounds.0, economy.bounds.1)
            };
            economy.investable = (most(largest), most(-largest));
        }
        Ok((Self { exponent, cash, net }, economy))
    }

    /// Relative risk aversion.
    pub(crate) fn relative(&self) -> f64 {
        1.0 - self.exponent
    }
}

/// Why side `side` (0 for the bid) has no price.
pub(crate) fn uncovered(side: usize, needed: f64) -> Warning {
    let reason = match needed.is_finite() {
        true => "today's wealth cannot afford the cover that keeps it inside the utility's domain",
        false => "max-shares allows too few shares to keep wealth inside the utility's domain",
    };
    Warning::new("no-cover", format!("the {} does not exist: {reason}", ["bid", "ask"][side]))
}

/// That solvency, not preference, sets the price of side `side`.
pub(crate) fn cover_binds(side: usize) -> Warning {
    let message = format!(
        "the {} is set by solvency: at any better price for the other party, the investor could \
         not afford the buy-and-hold cover",
        ["bid", "ask"][side],
    );
    Warning::new("cover-binds", message)
}
