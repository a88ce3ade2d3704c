//! Section 4 of Pólvora and Ševčovič as published, with only the corrections it needs to run.
//!
//! This is a reproduction. On the paper's own mesh its prices are far from the model's; use
//! [`price`](crate::price) for those.

mod parameters;
mod scheme;
mod value;

use uip_grid::Mesh;
use uip_model::{InvalidInput, Problem, Settlement, Side};

pub use self::parameters::Parameters;
use self::scheme::Scheme;
pub use self::value::ValueFunction;
pub use super::policy_iteration::Action;
use crate::SolveError;
use crate::problem::{ByPosition, Position};

/// The three value functions on their mesh.
#[derive(Debug, Clone)]
pub struct Solution {
    mesh: Mesh,
    functions: ByPosition<ValueFunction>,
    per_share: f64,
}

impl Solution {
    /// The mesh, in today's money.
    pub fn mesh(&self) -> &Mesh {
        &self.mesh
    }

    /// The value function after taking `side`, or with no trade.
    pub fn value_function(&self, side: Option<Side>) -> &ValueFunction {
        &self.functions[Position::after(side)]
    }

    /// The discounted difference of certainty equivalents per share, interpolated on the mesh.
    /// `None` off the mesh, or where wealth is outside the utility's domain.
    pub fn price(&self, side: Side, shares: f64, cash: f64, spot: f64) -> Option<f64> {
        let [with, without] =
            [Some(side), None].map(|side| &self.value_function(side).certainty_equivalents);
        let difference = self
            .mesh
            .interpolate([shares, cash, spot], |node| Some(with[node]? - without[node]?))?;
        Some(side.sign() * difference * self.per_share)
    }
}

/// Solves the scheme for no trade, the buyer and the writer. The problem's spot, shares and cash
/// play no part: the solution covers the whole mesh.
///
/// # Errors
///
/// If the problem has what the paper lacks (delivery, trading dates, bounds), if a parameter is out
/// of range, or if policy iteration does not converge.
pub fn solve(problem: &Problem, parameters: &Parameters) -> Result<Solution, SolveError> {
    let (contract, investor) = (problem.contract(), problem.investor());
    let lacks = |input, value: &dyn ToString| {
        InvalidInput::new(input, value.to_string(), "none: the paper's scheme has no such input")
    };
    if contract.settlement() != Settlement::Cash {
        return Err(InvalidInput::new("settlement", "physical", "cash, as in the paper").into());
    }
    if let Some(dates) = problem.costs().rebalances() {
        return Err(lacks("rebalances", &dates).into());
    }
    for (input, bound) in
        [("min-shares", investor.min_shares()), ("max-shares", investor.max_shares())]
    {
        if bound.is_finite() {
            return Err(lacks(input, &bound).into());
        }
    }
    let mesh = parameters.mesh(contract.legs()[0].strike())?;
    let solve = |position: Position| {
        Scheme::new(problem, position.side(), &mesh, parameters)?.solve(parameters)
    };
    let functions = ByPosition::in_parallel(solve).transpose()?;
    let per_share = (-problem.market().rate() * contract.expiry()).exp() / contract.size();
    Ok(Solution { functions, mesh, per_share })
}
