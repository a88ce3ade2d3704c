//! What both methods need to know about an investor whose risk aversion depends on wealth.

use uip_model::{InvalidInput, Problem, UtilityKind};

use super::cover::Cover;
use super::forward::{CUT, ForwardModel};
use super::position::Position;

/// Power or log utility, with wealth measured from the utility's floor and in expiry money.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Wealth {
    /// The utility is `wealth^exponent`; 0 stands for the logarithm.
    pub(crate) exponent: f64,
    pub(crate) cash: f64,
    /// Cash, shares at mid price and held options at their frictionless value.
    pub(crate) net: f64,
}

impl ForwardModel {
    /// `problem` in forward units, and the investor's wealth where that matters.
    ///
    /// A utility is refused unless it is known here, since the methods read only its exponent.
    pub(crate) fn of(problem: &Problem) -> Result<(Option<Wealth>, Self), InvalidInput> {
        let exponent = match problem.investor().utility().kind() {
            UtilityKind::Linear => return Ok((None, Self::new(problem, 0.0))),
            UtilityKind::Exponential(gamma) => return Ok((None, Self::new(problem, gamma))),
            UtilityKind::Power(exponent) => exponent,
            UtilityKind::Log(_) => 0.0,
            other => {
                let name = if other == UtilityKind::AversionCurve {
                    "aversion-at".into()
                } else {
                    format!("{other:?}")
                };
                let expected = "linear, exponential, power or log, which this method can price";
                return Err(InvalidInput::new("utility", name, expected));
            }
        };
        Wealth::new(problem, exponent).map(|(wealth, model)| (Some(wealth), model))
    }
}

impl Wealth {
    /// The investor's wealth and the model, with risk aversion taken at today's net wealth.
    fn new(problem: &Problem, exponent: f64) -> Result<(Self, ForwardModel), InvalidInput> {
        let investor = problem.investor();

        let mut model = ForwardModel::new(problem, 0.0);
        let growth = model.forward / problem.market().spot();
        let cash = investor.cash() * growth - investor.utility().floor();
        let net = cash + model.shares * model.forward + model.options_value(Position::Without);
        let needed = match model.is_frictionless() {
            true => cash - net,
            false => {
                Cover::new(&model, &model.payoffs[Position::Without])
                    .cheapest(model.shares, model.forward, model.expiry)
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
        model.aversion = (1.0 - exponent) / net;
        if let Some(dates) = model.costs.rebalances() {
            // Wealth must survive the largest move between two dates.
            let largest = CUT * model.deviation() / f64::from(dates).sqrt();
            let most = |shift: f64| {
                (-net / (model.forward * shift.exp_m1())).clamp(model.bounds.0, model.bounds.1)
            };
            model.investable = (most(largest), most(-largest));
        }
        Ok((Self { exponent, cash, net }, model))
    }

    /// Relative risk aversion.
    pub(crate) fn relative(&self) -> f64 {
        1.0 - self.exponent
    }
}

#[cfg(test)]
mod tests {
    use uip_model::{Investor, Utility};

    use super::*;
    use crate::problem::base_problem;

    fn investor(utility: Utility) -> Problem {
        let investor = Investor::new(utility).with_cash(100.0).unwrap().with_shares(2.0).unwrap();
        base_problem().with_investor(investor).unwrap()
    }

    #[test]
    fn risk_aversion_is_the_utility_s_own_at_net_wealth() {
        for utility in [Utility::power(-2.0).unwrap(), Utility::log(0.1).unwrap()] {
            let (_, model) = ForwardModel::of(&investor(utility)).unwrap();
            let wanted = utility.risk_aversion(200.0 * 0.05_f64.exp());
            assert!((model.aversion / wanted - 1.0).abs() < 1e-14);
        }
    }

    #[test]
    fn a_utility_with_no_exponent_is_refused_by_name() {
        let curve = Utility::aversion_curve(&[(0.0, 0.2), (100.0, 0.1)]).unwrap();
        let error = ForwardModel::of(&investor(curve)).unwrap_err();
        assert!(error.to_string().contains("aversion-at"), "{error}");
    }
}
