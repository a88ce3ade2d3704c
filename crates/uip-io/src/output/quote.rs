//! The fields that every priced row shares.

use serde_json::{Map, Value as Json, json};
use uip_solver::{Band, Method, Quote, SideQuote};

use super::{Named, warnings_json};

pub(crate) fn method_name(method: Method) -> &'static str {
    match method {
        Method::Penalty => "penalty",
        Method::Dense => "dense",
        _ => "lattice",
    }
}

/// Zero loses the sign that it can carry; what is not finite becomes null.
fn side_json(side: &SideQuote) -> Json {
    let edges = |band: Band| [band.lower + 0.0, band.upper + 0.0];
    let mut fields = json!({
        "price": side.price.map(|price| price + 0.0),
        "error": side.error,
        "band": side.band.map(edges),
        "trade": side.trade.map(|trade| trade + 0.0),
    });
    if let Some(targets) = side.targets {
        fields["targets"] = json!(edges(targets));
    }
    if let Some(now) = side.exercise_now {
        fields["exercise_now"] = now.into();
    }
    fields
}

/// The columns for fees, lots and early exercise. They end a row, so that no other column moves.
pub(crate) fn order_cells(quote: Option<&Quote>) -> Named {
    let (bid, ask) = quote.map(|quote| (quote.bid, quote.ask)).unwrap_or_default();
    let cells = [
        ("bid_target_lower", bid.targets.map(|targets| targets.lower).into()),
        ("bid_target_upper", bid.targets.map(|targets| targets.upper).into()),
        ("ask_target_lower", ask.targets.map(|targets| targets.lower).into()),
        ("ask_target_upper", ask.targets.map(|targets| targets.upper).into()),
        ("exercise_now", bid.exercise_now.map(usize::from).into()),
    ];
    cells.map(|(name, cell)| (name.into(), cell)).into()
}

/// The orders that a band and its targets amount to, such as `below 3, buy up to 5`. `unit` follows an edge.
pub(crate) fn orders(
    side: &SideQuote,
    shares: impl Fn(f64) -> String,
    unit: &str,
) -> Option<String> {
    let (band, targets) = side.band.zip(side.targets)?;
    let ways = [
        ("below", band.lower, "buy up", targets.lower),
        ("above", band.upper, "sell down", targets.upper),
    ];
    let ways = ways.into_iter().filter(|way| way.1.is_finite());
    let ways = Vec::from_iter(ways.map(|(past, edge, trade, target)| {
        format!("{past} {}{unit}, {trade} to {}", shares(edge), shares(target))
    }));
    (!ways.is_empty()).then(|| ways.join("; "))
}

pub(crate) fn fields(quote: &Quote) -> Map<String, Json> {
    let fields = [
        ("method", method_name(quote.method).into()),
        ("black_scholes", (quote.black_scholes + 0.0).into()),
        ("bid", side_json(&quote.bid)),
        ("ask", side_json(&quote.ask)),
        ("warnings", warnings_json(&quote.warnings)),
    ];
    fields.into_iter().map(|(name, value)| (name.into(), value)).collect()
}

/// The same columns, all empty, where there is no quote.
pub(crate) fn cells(quote: Option<&Quote>) -> Named {
    let (bid, ask) = quote.map(|quote| (quote.bid, quote.ask)).unwrap_or_default();
    let mut cells: Named = vec![
        ("bid".into(), bid.price.into()),
        ("ask".into(), ask.price.into()),
        ("black_scholes".into(), quote.map(|quote| quote.black_scholes).into()),
    ];
    for (name, side) in [("bid", bid), ("ask", ask)] {
        let fields = [
            ("error", side.error),
            ("band_lower", side.band.map(|band| band.lower)),
            ("band_upper", side.band.map(|band| band.upper)),
            ("trade", side.trade),
        ];
        cells.extend(fields.map(|(field, value)| (format!("{name}_{field}"), value.into())));
    }
    let codes: Vec<&str> =
        quote.iter().flat_map(|quote| &quote.warnings).map(|warning| warning.code).collect();
    cells.push(("method".into(), quote.map(|quote| method_name(quote.method)).into()));
    cells.push(("warnings".into(), codes.join(" ").as_str().into()));
    cells
}
