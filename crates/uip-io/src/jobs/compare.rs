//! The classical models beside ours.

use uip_solver::classical::{self, ModelQuote, VolumeDiscount};

use crate::output::view::{amount, fixed};
use crate::{Cell, Error, Findings, Inputs, Sheet};

/// The inputs that ask for what `model` cannot take.
fn left_out(model: &ModelQuote) -> String {
    Vec::from_iter(model.leaves_out.iter().map(|feature| feature.input())).join(" ")
}

/// Prices the scenario by every model.
pub fn compare(inputs: &Inputs, discount: VolumeDiscount) -> Result<Findings, Error> {
    let scenario = inputs.resolve()?;
    let found = classical::compare(&scenario.problem, discount, &scenario.settings)
        .map_err(|error| inputs.explain(error))?;
    let sheet = Sheet::from_rows(found.models.iter().map(|model| {
        vec![
            ("name", Cell::from(model.name)),
            ("bid", model.bid.into()),
            ("ask", model.ask.into()),
            ("error", model.error.into()),
            (
                "first_and_last_trade",
                if model.first_and_last_trade { "included" } else { "left out" }.into(),
            ),
            ("leaves_out", Cell::from(left_out(model).as_str())),
        ]
    }));
    let (digits, [bid, ask]) = (scenario.decimals(), found.first_and_last_trade);
    let mut columns = vec![
        ("name", "Model", 0),
        ("bid", "Bid", digits),
        ("ask", "Ask", digits),
        ("error", "Error", digits),
        ("first_and_last_trade", "First and last trade", 0),
    ];
    if found.models.iter().any(|model| !model.leaves_out.is_empty()) {
        columns.push(("leaves_out", "Priced without", 0));
    }
    Ok(Findings::new(sheet, scenario.warnings_and(&found.warnings))
        .rows_as("models")
        .field("one_way_cost", found.one_way_cost)
        .field("rebalances", found.rebalances)
        .field("leland_number", found.leland_number)
        .field("first_and_last_trade", serde_json::json!({"bid": bid, "ask": ask}))
        .showing(&columns)
        .remark(format!(
            "Opening and closing the Black–Scholes hedge would take {} off a bid that leaves them out, and add {} to \
             such an ask. Leland's models hedge on {} at a one-way cost of {}%, a Leland number of {:.3}.",
            fixed(bid, digits),
            fixed(ask, digits),
            amount(found.rebalances.into(), "date", 4),
            (1e10 * found.one_way_cost).round() / 1e8,
            found.leland_number,
        ))
        .remark(
            "Only uip and marginal take in bounds and the shares held, and with superhedge, delivery. Leland and \
             Barles–Soner also leave out the drift and held options. So does superhedge, which bears no risk at all \
             on a binomial tree of those dates.",
        ))
}
