//! The hedges as they are written.

use serde_json::{Map, Value as Json, json};
use uip_solver::{Band, Warning};

use super::hedge::{Hedge, HedgeOptions, Outcome};
use super::position::Skipped;
use super::triggers::Trigger;
use crate::jobs::Tally;
use crate::output::view::{View, decimals, fixed, plus_minus};
use crate::output::warnings_json;
use crate::{Cell, Findings, Sheet};

type Cells = Vec<(&'static str, Cell)>;

fn action(is_buy: bool) -> &'static str {
    if is_buy { "buy" } else { "sell" }
}

/// The fields that are flat in every format.
fn figures(hedge: &Hedge) -> Cells {
    let [below, above] = hedge.triggers;
    let (spot, side) = (|it: Trigger| it.spot, |it: Trigger| action(it.is_buy));
    vec![
        ("next_below", below.map(spot).into()),
        ("next_below_action", below.map(side).into()),
        ("next_above", above.map(spot).into()),
        ("next_above_action", above.map(side).into()),
        ("hedging_cost", hedge.cost.map(|cost| cost.0).into()),
        ("hedging_cost_error", hedge.cost.map(|cost| cost.1).into()),
        ("options_value", hedge.value.map(|value| value.0).into()),
        ("options_delta", hedge.value.map(|value| value.1).into()),
        ("spot", hedge.spot.into()),
        ("vol", hedge.vol.into()),
        ("horizon", hedge.horizon.into()),
    ]
}

fn work(hedge: &Hedge) -> Cells {
    let finest = hedge.levels.last();
    vec![
        ("time_steps", finest.map(|level| level.time_steps).into()),
        ("price_nodes", finest.map(|level| level.price_nodes).into()),
        ("share_nodes", finest.map(|level| level.share_nodes).into()),
        ("updates", hedge.levels.iter().map(|level| level.updates as usize).sum::<usize>().into()),
        ("seconds", hedge.seconds.into()),
    ]
}

fn cells(outcome: &Outcome, options: HedgeOptions) -> Cells {
    let (blank, found) = (Hedge::default(), outcome.hedge.as_ref().ok());
    let hedge = found.unwrap_or(&blank);
    let (band, targets) = (hedge.order.band, hedge.order.targets);
    let codes = Vec::from_iter(hedge.warnings.iter().map(|warning| warning.code)).join(" ");
    let mut cells: Cells = vec![
        ("underlying", outcome.position.name.as_str().into()),
        ("shares", outcome.shares.into()),
        ("band_lower", band.map(|band| band.lower).into()),
        ("band_upper", band.map(|band| band.upper).into()),
        ("trade", hedge.order.trade.into()),
        ("target_lower", targets.map(|targets| targets.lower).into()),
        ("target_upper", targets.map(|targets| targets.upper).into()),
    ];
    cells.extend(figures(hedge));
    cells.push(("legs", found.map(|hedge| hedge.legs.live.len()).into()));
    cells.push(("warnings", codes.as_str().into()));
    cells.push(("failure", outcome.hedge.as_ref().err().map(String::as_str).into()));
    cells.extend(work(hedge).into_iter().filter(|_| options.explain));
    cells
}

fn object(cells: Cells) -> Map<String, Json> {
    cells.into_iter().map(|(name, cell)| (name.into(), json!(cell))).collect()
}

fn fields(outcome: &Outcome, options: HedgeOptions) -> Map<String, Json> {
    let name = outcome.position.name.as_str();
    let mut fields = object(vec![("underlying", name.into()), ("shares", outcome.shares.into())]);
    let hedge = match &outcome.hedge {
        Ok(hedge) => hedge,
        Err(why) => {
            fields.insert("failure".into(), why.as_str().into());
            return fields;
        }
    };
    let edges = |band: Band| json!([band.lower + 0.0, band.upper + 0.0]);
    fields.insert("band".into(), hedge.order.band.map(edges).into());
    fields.insert("trade".into(), json!(Cell::from(hedge.order.trade)));
    fields.extend(hedge.order.targets.map(|targets| ("targets".into(), edges(targets))));
    fields.extend(object(figures(hedge)));
    let legs = hedge.legs.live.iter().map(|leg| {
        json!({"shares": leg.shares, "type": leg.kind, "strike": leg.strike, "expiry": leg.years})
    });
    fields.insert("legs".into(), legs.collect());
    fields.insert("warnings".into(), warnings_json(&hedge.warnings));
    fields.extend(options.explain.then(|| ("explain".into(), object(work(hedge)).into())));
    fields
}

/// Decimals that show a thousandth of the largest leg or holding.
fn share_decimals(outcome: &Outcome) -> usize {
    let legs = outcome.hedge.iter().flat_map(|hedge| &hedge.legs.live);
    decimals(legs.map(|leg| leg.shares.abs()).fold(outcome.shares.abs(), f64::max), 4)
}

fn line(outcome: &Outcome) -> Vec<String> {
    let shares = |count: f64| fixed(count, share_decimals(outcome));
    let mut line = vec![outcome.position.title()];
    let Ok(hedge) = &outcome.hedge else {
        line.extend(["".into(), shares(outcome.shares), "".into(), "failed".into()]);
        return line;
    };
    let price = |spot: f64| fixed(spot, decimals(spot, 4).max(2));
    let edge = |edge: f64| if edge.is_finite() { shares(edge) } else { "any".into() };
    let next = |trigger: Option<Trigger>| {
        trigger.map_or("–".into(), |it| format!("{} at {}", action(it.is_buy), price(it.spot)))
    };
    let digits = hedge.cost.map_or(2, |cost| decimals(cost.0, 3).clamp(2, 6));
    line.extend([
        hedge.spot.map_or("–".into(), price),
        shares(outcome.shares),
        hedge
            .order
            .band
            .map_or("–".into(), |band| format!("{} to {}", edge(band.lower), edge(band.upper))),
        match hedge.order.trade {
            None => "–".into(),
            Some(0.0) => "none".into(),
            Some(trade) => format!("{} {}", action(trade > 0.0), shares(trade.abs())),
        },
        next(hedge.triggers[0]),
        next(hedge.triggers[1]),
        fixed(hedge.cost.map(|cost| cost.0), digits),
        plus_minus(hedge.cost.map(|cost| cost.1), digits),
    ]);
    line
}

/// What a row of the table has no room for.
fn remark(outcome: &Outcome) -> Option<String> {
    let (name, shares) =
        (outcome.position.title(), |count: f64| fixed(count, share_decimals(outcome)));
    let order = match &outcome.hedge {
        Ok(hedge) => hedge.order,
        Err(why) => return Some(format!("{name} failed: {why}")),
    };
    Some(format!("{name}: {}.", crate::output::quote::orders(&order, shares, " shares")?))
}

/// `unheld` names the rows of no position, and `skipped` has them with the options that expired.
pub(super) fn findings(
    outcomes: &[Outcome],
    unheld: Option<Warning>,
    skipped: &[Skipped],
    options: HedgeOptions,
) -> Findings {
    // An account may hold hundreds of shares with no options on them.
    let (mut alone, mut warnings) = (Vec::new(), Vec::from_iter(unheld));
    for Outcome { position, hedge, .. } in outcomes {
        for warning in hedge.iter().flat_map(|hedge| &hedge.warnings) {
            match warning.code {
                "no-options" => alone.push((position.title(), &warning.message)),
                code => warnings.push(Warning::new(code, position.about(&warning.message))),
            }
        }
    }
    warnings.extend(alone.first().map(|(_, message)| {
        let names = super::some_of(alone.iter().map(|(name, _)| name.clone()));
        Warning::new("no-options", format!("{names}: {message}"))
    }));
    let sheet = Sheet::from_rows(outcomes.iter().map(|outcome| cells(outcome, options)));
    let skipped =
        skipped.iter().map(|it| json!({"row": it.row, "id": it.label, "reason": it.reason}));
    let mut findings = Findings::new(sheet, warnings)
        .field("rows", Vec::from_iter(outcomes.iter().map(|outcome| fields(outcome, options))))
        .field("skipped", Vec::from_iter(skipped));
    let header = [
        "Underlying",
        "Spot",
        "Shares",
        "Band",
        "Trade now",
        "If it falls",
        "If it rises",
        "Cost",
        "Error",
    ];
    findings.views.push(View::new(&header, 1, outcomes.iter().map(line)));
    if options.explain {
        findings = findings.showing(&[
            ("underlying", "Underlying", 0),
            ("legs", "Legs", 0),
            ("time_steps", "Steps", 0),
            ("price_nodes", "Prices", 0),
            ("share_nodes", "Shares", 0),
            ("updates", "Updates", 0),
            ("seconds", "Seconds", 3),
        ]);
    }
    findings.remarks.extend(outcomes.iter().filter_map(remark));
    findings.remark(
        "The next trades are for a move today, after the trade made now. Cost is what hedging to the \
         last expiry takes from the position's frictionless value, in fees and in risk borne.",
    )
}

pub(super) fn tally(outcomes: &[Outcome]) -> Tally {
    let mut tally = Tally::default();
    for Outcome { position, hedge, .. } in outcomes {
        tally.rows += 1;
        match hedge {
            Ok(hedge) => hedge
                .warnings
                .iter()
                .for_each(|it| *tally.warnings.entry(it.code).or_default() += 1),
            Err(why) => {
                tally.failed += 1;
                tally.failures.extend((tally.failed <= 20).then(|| position.about(why)));
            }
        }
    }
    tally
}
