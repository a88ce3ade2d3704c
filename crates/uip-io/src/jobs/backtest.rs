//! Strategies on a price history.

use uip_hedge::{Backtest, Entry, Holder, Rolling};
use uip_model::{Feature, InvalidInput, Side};
use uip_solver::Warning;

use super::simulate::scoreboard;
use crate::input::{Kind, Style, Value, parse_value};
use crate::output::chart::{Panel, Scale, day_number};
use crate::output::view::View;
use crate::text::time::Moment;
use crate::{Error, Findings, History, Inputs, Scenario, Sheet};

const LOOKBACK: usize = 60;
const PLOTTED_WINDOWS: usize = 600;
/// Windows share about a hundred solves, and sampling noise dwarfs this.
const TOLERANCE: f64 = 1e-3;

/// How to run a backtest.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct BacktestOptions {
    /// Earlier returns that estimate each window's volatility; 60 unless `vol` is given.
    pub lookback: Option<usize>,
    /// Closes from one window's start to the next; 1 by default.
    pub stride: Option<usize>,
    /// Closes a year; by default, what the dates suggest.
    pub periods_per_year: Option<f64>,
    /// A date. The result's sheet is then the ledger of the first window from that date on.
    pub ledger: Option<String>,
    /// When an American contract that we write is exercised.
    pub holder: Holder,
}

/// Each window starts at the spot given, or at 100, and is at the money unless a strike is given.
fn scenario(inputs: &Inputs, options: &BacktestOptions) -> Result<Scenario, Error> {
    if let (Some(lookback), true) = (options.lookback, inputs.has_vol()) {
        return Err(inputs.locate(InvalidInput::new(
            "lookback",
            lookback,
            "none, since vol is given and so is not estimated",
        )));
    }
    let spot = inputs.number("spot").unwrap_or(100.0);
    let defaults = inputs
        .blank()
        .with("spot", spot)
        .with("strike", spot)
        .with("vol", 0.2)
        .with("tolerance", TOLERANCE);
    let scenario = inputs.clone().over(&defaults)?.resolve()?;
    let mut strikes = scenario.problem.book(Some(Side::Bid)).into_iter().map(|leg| leg.strike());
    match strikes.find(|strike| !inputs.has("spot") && !(20.0..=500.0).contains(strike)) {
        Some(strike) => {
            let expected = "a percentage of each window's first close, such as 105; or give spot to set that scale";
            Err(inputs.locate(InvalidInput::number("strike", strike, expected)))
        }
        None => Ok(scenario),
    }
}

/// The bars in an expiry such as `2h`, where the market closes at night. A year of its bars spans
/// far fewer hours than a calendar year, so a share of the one would be too few of the other.
fn bars_in_hours(scenario: &Scenario, history: &History) -> Option<f64> {
    let (days, text) = (
        365.0 * scenario.problem.contract().expiry(),
        &scenario.inputs.entries.get("expiry")?.text,
    );
    let in_trading_days = text.parse::<f64>().is_ok()
        || ["/", "bd", "business", "trading"].iter().any(|mark| text.to_lowercase().contains(mark));
    (history.calendar.session.is_some() && days < 1.0 && !in_trading_days)
        .then(|| days / history.calendar.step)
}

/// Only `expiry` is counted in the hours that the market is open, so no other date may go with it.
fn check_one_clock(scenario: &Scenario, history: &History, is_in_hours: bool) -> Result<(), Error> {
    let (problem, inputs) = (&scenario.problem, &scenario.inputs);
    let is_short = history.calendar.session.is_some() && 365.0 * problem.horizon() < 1.0;
    let taker = format!(
        "a window counted in open hours (give each time in trading days, and {})",
        inputs.front.spell("periods-per-year")
    );
    let is_undated = |feature: &Feature| {
        use Feature::{CashDividend, Event, LegExpiry, RateCurve, VolCurve};
        !matches!(feature, CashDividend | Event | LegExpiry | RateCurve | VolCurve)
    };
    if is_in_hours || (is_short && !inputs.has("expiry")) {
        let undated = Vec::from_iter(problem.features().filter(is_undated));
        problem.require_only(&undated, &taker).map_err(|error| inputs.locate(error))?;
    }
    Ok(())
}

/// Runs every strategy for `side` over rolling windows of `history`.
pub fn backtest(
    inputs: &Inputs,
    history: &History,
    side: Side,
    options: &BacktestOptions,
) -> Result<Findings, Error> {
    let mut scenario = scenario(inputs, options)?;
    let periods_per_year = options.periods_per_year.unwrap_or(history.calendar.periods_per_year);
    let open_hours =
        bars_in_hours(&scenario, history).filter(|_| options.periods_per_year.is_none());
    if options.periods_per_year.is_none() {
        check_one_clock(&scenario, history, open_hours.is_some())?;
    }
    if let Some(bars) = open_hours {
        scenario =
            self::scenario(&inputs.clone().with("expiry", bars / periods_per_year), options)?;
    }
    let (problem, settings, explain) =
        (&scenario.problem, &scenario.settings, |error| inputs.explain(error));
    let mut rolling = Rolling::default();
    rolling.lookback = (!inputs.has_vol()).then_some(options.lookback.unwrap_or(LOOKBACK));
    rolling.stride = options.stride.unwrap_or(1);
    rolling.periods_per_year = periods_per_year;
    rolling.holder = options.holder;
    let ledger = options.ledger.as_ref().map(|text| {
        let start = window_start(inputs, history, text, rolling.lookback.unwrap_or(0))?;
        uip_hedge::ledger(problem, side, &history.closes, rolling, start, settings).map_err(explain)
    });
    let ledger = ledger.transpose()?;
    let run =
        uip_hedge::backtest(problem, side, &history.closes, rolling, settings).map_err(explain)?;

    let (first, last) = (
        &history.dates[run.windows[0].start],
        &history.dates[run.windows[run.windows.len() - 1].start + run.length],
    );
    let vol = match rolling.lookback {
        Some(returns) => format!("estimated from the {returns} returns before each"),
        None => format!("{:.1}% throughout", 100.0 * problem.market().vol()),
    };
    let mut findings = scoreboard(&scenario, side, &run.trial, "windows")
        .field("from", first.to_string())
        .field("to", last.to_string())
        .field("periods_per_year", rolling.periods_per_year)
        .field("lookback", rolling.lookback)
        .remark(format!(
            "{} Windows of {} returns run from {first} to {last}, each rescaled to start at {}. Volatility is \
             {vol}. Standard errors allow for the overlap.",
            history.note, run.length, problem.market().spot(),
        ));
    if problem.features().any(|feature| feature == Feature::CashDividend) {
        findings = findings.remark(
            "Each cash dividend falls at the same time into every window, and is taken out of its \
             prices, so the closes should be adjusted for the real ones.",
        );
    }
    if history.calendar.is_intraday() {
        let minutes = (history.calendar.step * 86_400.0).round() / 60.0;
        let session = history
            .calendar
            .session
            .map_or("round the clock".into(), |bars| format!("{bars} a day"));
        let hours = if open_hours.is_some() {
            " The expiry counts the hours that the market is open."
        } else {
            ""
        };
        findings = findings.remark(format!(
            "The closes are bars of {minutes} minutes, {session}, taken as {periods_per_year} a year.{hours}"
        ));
        if let (Some(bars), None) = (history.calendar.session, options.periods_per_year)
            && history.dates[0].date == last.date
        {
            let flag = inputs.front.spell("periods-per-year");
            let message = format!(
                "the history is within one day, so its {bars} bars are taken as a whole session; {flag} sets that"
            );
            findings.warnings.push(Warning::new("few-bars", message));
        }
    }
    findings.warnings.extend(history.warnings.iter().cloned());
    findings.panels[1] = running_total(&run, &history.dates, rolling.stride);
    if let Some(entries) = ledger {
        findings.sheet = ledger_sheet(&entries, history, problem.features().any(settles_early));
        let columns = [
            ("strategy", "Strategy", 0),
            ("date", "Date", 0),
            ("close", "Close", 2),
            ("spot", "Rescaled", 2),
            ("trade", "Trade", 4),
            ("shares", "Shares", 4),
            ("cost", "Cost", 4),
            ("cash", "Cash", 4),
            ("exercised", "Exercised", 0),
            ("delivered", "Delivered", 4),
            ("settled", "Settled", 4),
        ];
        findings.views.push(View::of(&findings.sheet, &columns));
        findings = findings.rows_as("ledger");
    }
    Ok(findings)
}

/// The first close from the date in `text` on. `first` stands for the earliest window.
fn window_start(
    inputs: &Inputs,
    history: &History,
    text: &str,
    earliest: usize,
) -> Result<usize, Error> {
    match parse_value(Kind::Date, text, Style::default()) {
        _ if text == "first" => Ok(earliest),
        Ok(Value::Date(date)) => Ok(history.first_from(&date)),
        _ => Err(inputs.locate(InvalidInput::new(
            "ledger",
            crate::error::quoted(text),
            "a date such as 2020-02-19, or first",
        ))),
    }
}

fn settles_early(feature: Feature) -> bool {
    matches!(feature, Feature::American | Feature::LegExpiry)
}

fn ledger_sheet(entries: &[Entry], history: &History, with_settlements: bool) -> Sheet {
    let mut entries = entries.to_vec();
    entries.sort_by_key(|entry| entry.strategy as usize);
    Sheet::from_rows(entries.iter().map(|entry| {
        let mut row = vec![
            ("strategy", entry.strategy.name().into()),
            ("date", history.dates[entry.index].to_string().as_str().into()),
            ("close", history.closes[entry.index].into()),
            ("spot", entry.spot.into()),
            ("trade", entry.trade.into()),
            ("shares", entry.shares.into()),
            ("cost", entry.cost.into()),
            ("cash", entry.cash.into()),
        ];
        if with_settlements {
            row.push(("exercised", usize::from(entry.exercised).into()));
            row.extend([("delivered", entry.delivered.into()), ("settled", entry.settled.into())]);
        }
        row
    }))
}

/// The P&L of always having one option on, spread over the overlapping windows.
fn running_total(run: &Backtest, dates: &[Moment], stride: usize) -> Panel {
    let share = (stride as f64 / run.length as f64).min(1.0);
    let from = format!("Date, from {}", dates[run.windows[0].start + run.length].date);
    let panel = Panel::new("Running P&L of one option at a time", from, "P&L per share")
        .along(Scale::Dates);
    let (last, every) = (run.windows.len() - 1, run.windows.len().div_ceil(PLOTTED_WINDOWS));
    run.trial.scores.iter().enumerate().fold(panel, |panel, (i, score)| {
        let totals = run.windows.iter().scan(0.0, |total, window| {
            *total += share * window.gains[i];
            Some((day_number(dates[window.start + run.length].local()), Some(*total)))
        });
        let drawn = totals.enumerate().filter(|(window, _)| (last - window) % every == 0);
        panel.line(score.strategy.name(), i, drawn.map(|(_, point)| point))
    })
}
