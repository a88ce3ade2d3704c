//! The record of one quote.

use serde::Serialize;
use uip_solver::{Level, Method, Quote, SideQuote, Warning};

use super::{Cell, Record, SCHEMA, Sheet};

/// A warning as it is written.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct WarningRecord {
    /// A stable name for programs.
    pub code: &'static str,
    /// A sentence for people.
    pub message: String,
}

impl WarningRecord {
    /// The records of `warnings`.
    pub fn all(warnings: &[Warning]) -> Vec<Self> {
        warnings
            .iter()
            .map(|warning| Self { code: warning.code, message: warning.message.clone() })
            .collect()
    }
}

/// What `uip price` writes.
#[derive(Debug, Clone, Serialize)]
pub struct QuoteRecord {
    schema: u32,
    #[serde(flatten)]
    quote: QuoteFields,
    #[serde(skip_serializing_if = "Option::is_none")]
    explain: Option<Explain>,
}

/// The fields that every priced row shares.
#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct QuoteFields {
    method: &'static str,
    black_scholes: Option<f64>,
    bid: SideFields,
    ask: SideFields,
    warnings: Vec<WarningRecord>,
}

#[derive(Debug, Clone, Default, Serialize)]
struct SideFields {
    price: Option<f64>,
    error: Option<f64>,
    band: Option<[Option<f64>; 2]>,
    trade: Option<f64>,
}

#[derive(Debug, Clone, Serialize)]
struct Explain {
    seconds: f64,
    levels: Vec<LevelFields>,
}

#[derive(Debug, Clone, Serialize)]
struct LevelFields {
    time_steps: usize,
    price_nodes: usize,
    share_nodes: usize,
    wealth_nodes: usize,
    updates: u64,
    iterations: u64,
    bid: Option<f64>,
    ask: Option<f64>,
}

impl From<&Level> for LevelFields {
    fn from(level: &Level) -> Self {
        let &Level {
            time_steps,
            price_nodes,
            share_nodes,
            wealth_nodes,
            updates,
            iterations,
            bid,
            ask,
            ..
        } = level;
        Self { time_steps, price_nodes, share_nodes, wealth_nodes, updates, iterations, bid, ask }
    }
}

/// A number that exists, without the sign that zero can carry.
pub(crate) fn finite(number: f64) -> Option<f64> {
    number.is_finite().then_some(number + 0.0)
}

impl From<&SideQuote> for SideFields {
    fn from(side: &SideQuote) -> Self {
        Self {
            price: side.price.and_then(finite),
            error: side.error,
            band: side.band.map(|band| [finite(band.lower), finite(band.upper)]),
            trade: side.trade.and_then(finite),
        }
    }
}

impl From<&Quote> for QuoteFields {
    fn from(quote: &Quote) -> Self {
        Self {
            method: if quote.method == Method::Penalty { "penalty" } else { "lattice" },
            black_scholes: finite(quote.black_scholes),
            bid: (&quote.bid).into(),
            ask: (&quote.ask).into(),
            warnings: WarningRecord::all(&quote.warnings),
        }
    }
}

impl QuoteFields {
    pub(crate) fn cells(&self) -> Vec<(String, Cell)> {
        let mut cells = vec![
            ("bid".into(), self.bid.price.into()),
            ("ask".into(), self.ask.price.into()),
            ("black_scholes".into(), self.black_scholes.into()),
        ];
        for (name, side) in [("bid", &self.bid), ("ask", &self.ask)] {
            let [lower, upper] = side.band.unwrap_or_default();
            let fields = [
                ("error", side.error),
                ("band_lower", lower),
                ("band_upper", upper),
                ("trade", side.trade),
            ];
            cells.extend(fields.map(|(field, value)| (format!("{name}_{field}"), value.into())));
        }
        let codes: Vec<&str> = self.warnings.iter().map(|warning| warning.code).collect();
        cells.push(("method".into(), self.method.into()));
        cells.push(("warnings".into(), codes.join(" ").as_str().into()));
        cells
    }
}

impl QuoteRecord {
    /// The record of `quote`.
    pub fn new(quote: &Quote) -> Self {
        Self { schema: SCHEMA, quote: quote.into(), explain: None }
    }

    /// Adds the meshes that were solved and the time they took.
    pub fn explained(self, levels: &[Level], seconds: f64) -> Self {
        Self {
            explain: Some(Explain { seconds, levels: levels.iter().map(Into::into).collect() }),
            ..self
        }
    }
}

impl Record for QuoteRecord {
    fn sheet(&self) -> Sheet {
        let mut cells = self.quote.cells();
        if let Some(Explain { seconds, levels }) = &self.explain {
            let finest = levels.last();
            cells.push(("time_steps".into(), finest.map(|level| level.time_steps).into()));
            cells.push(("price_nodes".into(), finest.map(|level| level.price_nodes).into()));
            cells.push(("share_nodes".into(), finest.map(|level| level.share_nodes).into()));
            cells.push(("seconds".into(), (*seconds).into()));
        }
        Sheet::from_rows([cells])
    }

    fn warnings(&self) -> &[WarningRecord] {
        &self.quote.warnings
    }
}
