//! The classical models of trading costs, to set beside the indifference price.

mod asymptotic;
mod pde;
mod scope;
mod superhedge;
mod variance;

use rayon::prelude::*;
use uip_model::{Feature, InvalidInput, Leg, Problem, Settlement, Side};

use self::variance::Variance;
pub use self::variance::VolumeDiscount;
use crate::accuracy::{Convergence, Goal};
use crate::problem::{ForwardModel, Payoff, SIDES};
use crate::{Settings, SolveError, Warning, fair_value, price};

/// The marginal price is quoted for so few contracts that unhedged they would bend the pricing
/// measure by this many deviations for each unit of tolerance, and at most by the second.
const MARGINAL_BEND: (f64, f64) = (0.1, 1e-4);
/// The share of the tolerance that their quote may use. The rest is for the spread that they still have.
const MARGINAL_TOLERANCE: f64 = 0.75;
const MOST_STEPS: usize = 400;

/// One model's prices per share.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct ModelQuote {
    /// A stable name, such as `barles-soner`.
    pub name: &'static str,
    /// `None` has a warning that says why.
    pub bid: Option<f64>,
    /// `None` has a warning that says why.
    pub ask: Option<f64>,
    /// Estimated bound on the numerical error of either price.
    pub error: Option<f64>,
    /// Whether the prices pay for today's trade and for closing the hedge at expiry.
    pub first_and_last_trade: bool,
    /// The features of the problem that this model cannot take. Its prices are those without them.
    pub leaves_out: Vec<Feature>,
}

/// Every model on one problem.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Comparison {
    /// The indifference price first.
    pub models: Vec<ModelQuote>,
    /// The dates that Leland's models and the perfect hedge trade on: the problem's, or each trading day.
    pub rebalances: u32,
    /// The one-way cost that the classical models use: the mean of buying and selling.
    pub one_way_cost: f64,
    /// See [`Costs::leland_number`](uip_model::Costs::leland_number).
    pub leland_number: f64,
    /// What opening and closing the Black–Scholes hedge costs the buyer and the writer, per share.
    pub first_and_last_trade: [f64; 2],
    /// What qualifies the rows.
    pub warnings: Vec<Warning>,
}

#[derive(Debug, Clone, Copy)]
enum Model {
    Indifference,
    BlackScholes,
    Nonlinear(Variance),
    Asymptotic,
    Marginal,
    /// On a tree of this many steps.
    Superhedge(u32),
}

impl Model {
    fn takes(self, feature: Feature) -> bool {
        match self {
            Self::Indifference | Self::Marginal => true,
            Self::BlackScholes => !scope::COSTS.contains(&feature),
            Self::Superhedge(_) => matches!(feature, Feature::American | Feature::AversionCurve),
            // No utility plays a part in Leland's models.
            Self::Nonlinear(Variance::Leland(_) | Variance::Discounted { .. }) => {
                feature == Feature::AversionCurve
            }
            Self::Nonlinear(Variance::BarlesSoner(_)) | Self::Asymptotic => false,
        }
    }
}

/// A price and its error, if there is one.
type Found = Option<(f64, f64)>;

struct Study<'a> {
    problem: &'a Problem,
    settings: &'a Settings,
    /// The problem as the classical models see it, and the same in forward units.
    plain: Problem,
    model: ForwardModel,
}

/// Prices `problem` by every model. Those that need a risk aversion take that at today's wealth.
/// One that cannot take a feature prices the problem without it, and says so.
///
/// # Errors
///
/// As [`price`], or at an expiry of 0. A classical model that fails is a warning.
pub fn compare(
    problem: &Problem,
    discount: VolumeDiscount,
    settings: &Settings,
) -> Result<Comparison, SolveError> {
    if problem.horizon() == 0.0 {
        return Err(InvalidInput::number("expiry", 0.0, "some time left to hedge in").into());
    }
    let plain = scope::plain(problem, scope::one_expiry(problem).unwrap_or(problem.horizon()))?;
    let (_, model) = ForwardModel::of(&plain)?;
    let rebalances = plain.clone().on_dates().costs().rebalances().unwrap_or(1);
    let (years, cost) = (model.expiry / f64::from(rebalances), model.mean_cost());
    let leland = model.costs.leland_number(model.vol, years);
    let models = [
        ("uip", Model::Indifference),
        ("black-scholes", Model::BlackScholes),
        ("leland", Model::Nonlinear(Variance::Leland(leland))),
        (
            "leland-volume",
            Model::Nonlinear(Variance::Discounted {
                leland,
                step: model.vol * years.sqrt(),
                discount,
            }),
        ),
        (
            "barles-soner",
            Model::Nonlinear(Variance::BarlesSoner(
                cost * cost * model.aversion * problem.contract().size(),
            )),
        ),
        ("asymptotic", Model::Asymptotic),
        ("marginal", Model::Marginal),
        ("superhedge", Model::Superhedge(rebalances)),
    ];
    let study = Study { problem, settings, plain, model };
    let rows: Vec<_> = models.into_par_iter().map(|(name, kind)| study.row(name, kind)).collect();
    let (models, mut warnings): (Vec<_>, Vec<_>) = rows.into_iter().collect::<Result<_, _>>()?;
    warnings.push(problem.features().filter_map(|feature| left_out(feature, &models)).collect());
    let ends = SIDES.map(|side| {
        let payoff = study.unit_payoff(side.sign(), problem.contract().settlement());
        asymptotic::first_and_last_trade(&study.model, &payoff) * study.discount()
    });
    Ok(Comparison {
        models,
        rebalances,
        one_way_cost: cost,
        leland_number: leland,
        first_and_last_trade: ends,
        warnings: warnings.concat(),
    })
}

/// Names the models that show a price without `feature`.
fn left_out(feature: Feature, models: &[ModelQuote]) -> Option<Warning> {
    let priced = models.iter().filter(|model| model.bid.or(model.ask).is_some());
    let without = priced.filter(|model| model.leaves_out.contains(&feature));
    let names = Vec::from_iter(without.map(|model| model.name)).join(", ");
    let message = format!("{names}: priced without {}", feature.description());
    (!names.is_empty()).then(|| Warning::new("feature-left-out", message))
}

impl Study<'_> {
    fn discount(&self) -> f64 {
        (-self.model.rate * self.model.expiry).exp()
    }

    /// `count` contracts on one share, and nothing else.
    fn unit_payoff(&self, count: f64, settlement: Settlement) -> Payoff {
        let legs = self.problem.contract().legs().iter();
        let legs: Vec<Leg> = legs
            .flat_map(|leg| Leg::new(count * leg.count(), leg.option_type(), leg.strike()))
            .collect();
        Payoff::new(&legs, settlement, &self.model.costs)
    }

    fn row(
        &self,
        name: &'static str,
        kind: Model,
    ) -> Result<(ModelQuote, Vec<Warning>), SolveError> {
        let (fair, mut warnings) = (self.plain.black_scholes().price, Vec::new());
        let sides: [Found; 2] = match kind {
            Model::Indifference => {
                let quote = price(self.problem, self.settings)?;
                warnings
                    .extend(quote.warnings.into_iter().filter(|warning| !warning.is_about_band()));
                [quote.bid, quote.ask].map(|side| side.price.zip(side.error))
            }
            Model::BlackScholes => [self.frictionless()?; 2],
            Model::Marginal => [self.marginal(&mut warnings)?; 2],
            _ if scope::one_expiry(self.problem).is_none() => {
                let message = format!("it cannot take {}", Feature::LegExpiry.description());
                warnings.push(Warning::new("not-priced", message));
                [None; 2]
            }
            Model::Superhedge(steps) => self.superhedge(steps as usize, &mut warnings)?,
            Model::Nonlinear(variance) => [
                self.nonlinear(Side::Bid, variance, &mut warnings)?,
                self.nonlinear(Side::Ask, variance, &mut warnings)?,
            ],
            Model::Asymptotic => SIDES.map(|side| Some(self.asymptotic(side, fair))),
        };
        let goal = Goal::new(self.problem, self.settings);
        if warnings.is_empty()
            && sides.iter().flatten().any(|&(price, error)| error > goal.allowed(price))
        {
            warnings.push(Warning::new("tolerance-not-met", "the error is above the tolerance"));
        }
        warnings.iter_mut().for_each(|warning| warning.message.insert_str(0, &format!("{name}: ")));
        let [bid, ask] = sides.map(|side| side.map(|(price, _)| price));
        let error = sides.iter().flatten().map(|&(_, error)| error).reduce(f64::max);
        let first_and_last_trade =
            matches!(kind, Model::Indifference | Model::Marginal | Model::Superhedge(_));
        let leaves_out = self.problem.features().filter(|&feature| !kind.takes(feature)).collect();
        Ok((ModelQuote { name, bid, ask, error, first_and_last_trade, leaves_out }, warnings))
    }

    fn frictionless(&self) -> Result<Found, SolveError> {
        if self.problem.features().next().is_none() {
            return Ok(Some((self.problem.black_scholes().price, 0.0)));
        }
        fair_value(self.problem, self.settings).map(|fair| Some((fair.price, fair.error)))
    }

    fn superhedge(
        &self,
        steps: usize,
        warnings: &mut Vec<Warning>,
    ) -> Result<[Found; 2], SolveError> {
        let contract =
            self.plain.contract().clone().with_exercise(self.problem.contract().exercise())?;
        let problem = self.plain.clone().with_contract(contract)?;
        let side = |side| superhedge::price(&problem, side, steps, self.settings);
        let (bid, ask) = rayon::join(|| side(Side::Bid), || side(Side::Ask));
        let (bid, ask) = (bid?, ask?);
        warnings.extend(bid.and(ask).err().map(|why| Warning::new("not-priced", why)));
        Ok([bid, ask].map(|price| Some((price.ok()?, 0.0))))
    }

    fn nonlinear(
        &self,
        side: Side,
        variance: Variance,
        warnings: &mut Vec<Warning>,
    ) -> Result<Found, SolveError> {
        // A buyer owes minus the contract.
        let (payoff, goal) = (
            self.unit_payoff(-side.sign(), Settlement::Cash),
            Goal::new(self.problem, self.settings),
        );
        let concave = payoff
            .thresholds
            .iter()
            .any(|t| t.kink < 0.0 || t.discontinuity.abs() > 1e-9 * (t.kink * t.price).abs());
        let least = variance.factor(-1e-300, 1.0).0;
        if concave && least <= 0.0 {
            let message = format!(
                "the {}'s variance turns negative, as Leland's number is {:.2}; hedge on fewer dates with rebalances",
                if side == Side::Bid { "buyer" } else { "writer" },
                1.0 - least,
            );
            warnings.push(Warning::new("negative-variance", message));
            return Ok(None);
        }

        let (mut prices, mut found, mut steps) = (Vec::new(), None, 25);
        while steps <= MOST_STEPS && found.is_none_or(|(price, error)| error > goal.allowed(price))
        {
            self.settings.report(prices.len() + 1, 0.0)?;
            let Some(owed) = pde::liability(&self.model, &payoff, variance, concave, steps) else {
                break;
            };
            prices.insert(0, -side.sign() * owed * self.discount());
            found = (prices.len() >= 3).then(|| Convergence::SecondOrder.limit(&prices));
            steps *= 2;
        }
        if found.is_none() {
            warnings.push(Warning::new(
                "not-priced",
                format!("the equation for the {} does not converge", side.name()),
            ));
        }
        Ok(found)
    }

    fn asymptotic(&self, side: Side, fair: f64) -> (f64, f64) {
        let model = &self.model;
        if model.aversion == 0.0 {
            return (fair, 0.0);
        }
        let payoff = |side| Payoff::new(&self.plain.book(side), Settlement::Cash, &model.costs);
        let (with, without) = (payoff(Some(side)), payoff(None));
        let [rough, fine] = [200, 400].map(|points| {
            (asymptotic::loss(model, &with, points) - asymptotic::loss(model, &without, points))
                * model.per_share
        });
        (fair - side.sign() * fine, (fine - rough).abs())
    }

    /// By concavity, the marginal price lies between the bid and the ask for any quantity.
    fn marginal(&self, warnings: &mut Vec<Warning>) -> Result<Found, SolveError> {
        let (model, contract, costs) = (&self.model, self.problem.contract(), self.problem.costs());
        if contract.settlement() == Settlement::Physical && costs.fee() + costs.min_fee() > 0.0 {
            let message = "the fee on a delivery has no limit per share as the quantity vanishes";
            warnings.push(Warning::new("not-priced", message));
            return Ok(None);
        }
        let bend = model.aversion
            * model.forward
            * model.deviation()
            * self.unit_payoff(contract.size(), Settlement::Cash).hedge_range(model.deviation());
        let tolerance = self.settings.tolerance();
        let allowed = (MARGINAL_BEND.0 * tolerance).min(MARGINAL_BEND.1);
        let few = (contract.quantity() * (allowed / bend).min(1.0)).max(1e-9);
        let problem = self.problem.clone().with_contract(contract.clone().with_quantity(few)?)?;
        let tighter = self.settings.clone().with_tolerance(MARGINAL_TOLERANCE * tolerance);
        let quote = match price(&problem, tighter.as_ref().unwrap_or(self.settings)) {
            Err(SolveError::Interrupted) => return Err(SolveError::Interrupted),
            quote => quote.ok(),
        };
        let found = quote.and_then(|quote| {
            let ((bid, below), (ask, above)) =
                (quote.bid.price.zip(quote.bid.error)?, quote.ask.price.zip(quote.ask.error)?);
            Some((0.5 * (bid + ask), below.max(above) + 0.5 * (ask - bid).abs()))
        });
        if found.is_none() {
            warnings.push(Warning::new("not-priced", "a very small trade has no bid or no ask"));
        }
        Ok(found)
    }
}
