//! The optimal hedge, and the exercise decision, at every time, price and wealth.

mod plain;
mod tabled;

use uip_model::{Problem, Side};

use self::plain::Plain;
use self::tabled::Tabled;
use crate::accuracy::Goal;
use crate::lattice::dense::Order;
use crate::pricing::{check, is_plain};
use crate::{Band, Method, Settings, SolveError, Warning};

/// Where the investor stands at some time before the horizon.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct State {
    /// Years from today.
    pub time: f64,
    /// The share price.
    pub spot: f64,
    /// Shares held.
    pub shares: f64,
    /// Cash, premium included, plus the shares at `spot`. Only a utility whose risk aversion
    /// depends on wealth reads it.
    pub wealth: f64,
}

impl State {
    /// The state with these fields.
    pub fn new(time: f64, spot: f64, shares: f64, wealth: f64) -> Self {
        Self { time, spot, shares, wealth }
    }
}

#[derive(Debug, Clone)]
enum Source {
    Plain(Box<Plain>),
    Tabled(Box<Tabled>),
}

/// What one position does in any state. Make one with [`policy`].
///
/// Times are cut to the horizon. With trading dates, a time stands for the nearest date. At the
/// time of a dividend or an event, the decision is the one just before it.
#[derive(Debug, Clone)]
pub struct Policy {
    source: Source,
    goal: Goal,
    warnings: Vec<Warning>,
}

/// The optimal policy after taking `side` of the trade, or for `None` without it.
///
/// It always comes from the lattice, whose mesh gets finer with the tolerance in `settings`.
///
/// ```
/// # use uip_model::*;
/// use uip_solver::{Settings, State, policy};
/// # let contract = Contract::single(OptionType::Call, 50.0, 1.0)?;
/// # let investor = Investor::new(Utility::exponential(0.1)?);
/// # let problem = Problem::new(Market::new(50.0, 0.3)?, contract, Costs::new(0.01)?, investor)?;
/// let writer = policy(&problem, Some(Side::Ask), &Settings::default())?;
/// // Half a year on, spot has risen to 65 and half a share is no longer enough.
/// assert!(writer.trade(State::new(0.5, 65.0, 0.5, 0.0)) > 0.1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// As [`price`](crate::price), or if no cover keeps the position solvent.
pub fn policy(
    problem: &Problem,
    side: Option<Side>,
    settings: &Settings,
) -> Result<Policy, SolveError> {
    let (method, mut warnings) = (settings.method(), Vec::new());
    check(problem, if method == Method::Dense { method } else { Method::Lattice })?;
    let source = match (is_plain(problem) && method != Method::Dense) || problem.horizon() == 0.0 {
        true => Source::Plain(Box::new(Plain::new(problem, side, settings, &mut warnings)?)),
        false => Source::Tabled(Box::new(Tabled::new(problem, side, settings, &mut warnings)?)),
    };
    Ok(Policy { source, goal: Goal::new(problem, settings), warnings })
}

fn no_band() -> Warning {
    let message = "linear utility has no optimal holding unless min-shares and max-shares bound \
                   it, so the policy never trades";
    Warning::new("no-band", message).about_band()
}

impl Policy {
    /// Shares to buy in `state`; to sell, if negative. With a fee the trade goes to its
    /// [target](Self::targets), and with a lot it is whole lots.
    #[inline]
    pub fn trade(&self, state: State) -> f64 {
        Some(self.read(state, 1).0.trade(state.shares))
            .filter(|trade| trade.is_finite())
            .unwrap_or(0.0)
    }

    /// The holdings at which there is no trade, if the contract is not exercised. Where there are
    /// several such intervals, it is the one that the state's holding is in or is traded to.
    ///
    /// The mesh covers about three deviations of the whole life either side of today's spot. Beyond
    /// it, the edges move as the frictionless holding does, or with any
    /// [feature](Problem::features) stay where they are.
    pub fn band(&self, state: State) -> Band {
        self.read(state, 1).0.band
    }

    /// With a fee or lots, what a holding below the band buys up to, and one above it sells down to.
    pub fn targets(&self, state: State) -> Option<Band> {
        self.read(state, 1).0.targets
    }

    /// Whether the holder of an American option exercises it in `state`. For the other side, whether
    /// this is the worst moment to be exercised against. Afterwards, follow the policy with no trade.
    pub fn exercises(&self, state: State) -> bool {
        matches!(&self.source, Source::Tabled(tabled) if tabled.exercises(state))
    }

    /// The spot nearest the strike at which it [is exercised](Self::exercises) at `time`, with
    /// `shares` held. `None` if there is none on the mesh.
    pub fn exercise_boundary(&self, time: f64, shares: f64) -> Option<f64> {
        if let Source::Tabled(tabled) = &self.source {
            tabled.exercise_boundary(time, shares)
        } else {
            None
        }
    }

    /// How far the edges moved on the last refinement, in shares; `None` beyond the mesh.
    pub fn error(&self, state: State) -> Option<f64> {
        let ((coarse, _), (fine, inside)) = (self.read(state, 0), self.read(state, 1));
        inside.then(|| fine.band.distance(coarse.band))
    }

    /// Whether [`error`](Self::error) is within what the tolerance allows a band.
    pub fn is_converged(&self, state: State) -> bool {
        self.error(state)
            .is_some_and(|error| error <= self.goal.allowed_in_band(Some(self.band(state))))
    }

    /// What qualifies the policy as a whole.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The order on one of the two meshes, and whether the state lies on that mesh.
    #[inline]
    fn read(&self, state: State, mesh: usize) -> (Order, bool) {
        match &self.source {
            Source::Plain(plain) => {
                let (band, inside) = plain.read(state, mesh);
                (Order { band, targets: None }, inside)
            }
            Source::Tabled(tabled) => tabled.read(state, mesh),
        }
    }
}
