//! The exercise boundary of an American option.

use jiff::civil::DateTime;
use uip_model::{Exercise, Problem};
use uip_solver::{Policy, SolveError, State};

use super::deviation;
use super::position::Position;
use super::times::{due, last_before, nearest, sorted};
use crate::output::chart::{GREY, Panel, Scale, TimeUnit, day_number};
use crate::output::view::{View, decimals};
use crate::{Cell, Scenario, Sheet};

const PLOTTED_TIMES: u32 = 100;
/// The hedged boundary is sought at this many spots, to this many deviations past today's spot and
/// the strike, and then by so many halvings.
const SCANNED_SPOTS: u32 = 100;
const SCANNED_DEVIATIONS: f64 = 3.0;
const HALVINGS: usize = 20;

/// The spots at which each position sees the option exercised.
pub(super) struct Boundaries<'a> {
    problem: &'a Problem,
    frictionless: Policy,
}

/// The last chance to exercise before each dividend; none for a European contract.
pub(super) fn before_dividends(problem: &Problem) -> impl Iterator<Item = f64> {
    let is_open = |&time: &f64| {
        problem.contract().exercise() == Exercise::American && time <= expiry(problem)
    };
    let dividends = due(problem, problem.dynamics().cash_dividends());
    dividends.into_iter().filter(is_open).map(|time| last_before(problem, time))
}

fn expiry(problem: &Problem) -> f64 {
    problem.expiry_of(&problem.contract().legs()[0])
}

impl<'a> Boundaries<'a> {
    /// `None` unless one of `positions` has an American option.
    pub(super) fn new(
        scenario: &'a Scenario,
        positions: &[Position],
    ) -> Result<Option<Self>, SolveError> {
        let problem = &scenario.problem;
        if problem.contract().exercise() != Exercise::American
            || positions.iter().all(|p| p.side.is_none())
        {
            return Ok(None);
        }
        let frictionless = uip_hedge::frictionless_exercise(problem, &scenario.settings)?;
        Ok(Some(Self { problem, frictionless }))
    }

    fn unhedged(&self, position: &Position, time: f64) -> Option<f64> {
        position.policy.exercise_boundary(time, self.problem.investor().shares())
    }

    /// The spot nearest the strike at which it is exercised with the hedge on.
    fn hedged(&self, position: &Position, time: f64) -> Option<f64> {
        let (problem, leg) = (self.problem, self.problem.contract().legs()[0]);
        let direction = leg.option_type().direction();
        let spot = |depth: f64| leg.strike() * (direction * depth).exp();
        let is_past = |depth: f64| {
            let mut state = position.hedged(time, spot(depth));
            state.time = time;
            position.policy.exercises(state)
        };
        let today = (direction * (problem.market().spot() / leg.strike()).ln()).max(0.0);
        let step = (today + SCANNED_DEVIATIONS * deviation(problem)) / f64::from(SCANNED_SPOTS);
        let mut past = (1..=SCANNED_SPOTS).map(|i| f64::from(i) * step).find(|&at| is_past(at))?;
        // Costs can put the threshold of a delivery on the other side of the strike.
        let threshold = leg.exercise_threshold(problem.contract().settlement(), problem.costs());
        let mut short =
            if past > step { past - step } else { direction * (threshold / leg.strike()).ln() };
        for _ in 0..HALVINGS {
            let middle = 0.5 * (short + past);
            *if is_past(middle) { &mut past } else { &mut short } = middle;
        }
        Some(spot(past))
    }

    /// The three boundaries at `time`.
    pub(super) fn cells(&self, position: &Position, time: f64) -> [(&'static str, Cell); 3] {
        let frictionless = position.side.and(self.frictionless.exercise_boundary(time, 0.0));
        [
            ("exercise_boundary", self.unhedged(position, time).into()),
            ("hedged_boundary", self.hedged(position, time).into()),
            ("frictionless_boundary", frictionless.into()),
        ]
    }

    /// Whether it is exercised in `state`, at just `time`.
    pub(super) fn decision(
        &self,
        position: &Position,
        time: f64,
        mut state: State,
    ) -> (&'static str, Cell) {
        state.time = time;
        let is_now = position.side.map(|_| position.policy.exercises(state));
        ("exercise_now", is_now.map(usize::from).into())
    }

    /// Adds those decisions in words to the `view` of `sheet`.
    pub(super) fn mark(view: &mut View, sheet: &Sheet) {
        let Some(column) = sheet.columns.iter().position(|name| name == "exercise_now") else {
            return;
        };
        view.header.push("Exercise".into());
        for (shown, row) in view.rows.iter_mut().zip(&sheet.rows) {
            shown.push(if row[column] == Cell::Count(1) { "now" } else { "" }.into());
        }
    }

    fn direction(&self) -> &'static str {
        if self.problem.contract().legs()[0].option_type().direction() > 0.0 {
            "above"
        } else {
            "below"
        }
    }

    pub(super) fn view(&self, positions: &[Position], times: &[f64]) -> View {
        let rows =
            positions.iter().filter(|position| position.side.is_some()).flat_map(|position| {
                times.iter().map(move |&time| {
                    let mut row = vec![("side", position.name().into()), ("time", time.into())];
                    row.extend(self.cells(position, time));
                    row
                })
            });
        let (heading, digits) =
            (format!("Exercise {}", self.direction()), decimals(self.problem.market().spot(), 4));
        let columns = [
            ("side", "Side", 0),
            ("time", "Time", 0),
            ("exercise_boundary", &heading, digits),
            ("hedged_boundary", "If hedged", digits),
            ("frictionless_boundary", "With no costs", digits),
        ];
        let sheet = Sheet::from_rows(rows);
        View::of(&sheet, &columns).timed("Time", &sheet)
    }

    pub(super) fn remark(&self) -> String {
        format!(
            "The holder exercises at any spot {} the boundary; for the writer, those are the worst moments. It \
             depends on the shares held: the first is for today's {}, and the second for the middle of the \
             band. A dash is no early exercise then. Bands are those of an option that is not exercised.",
            self.direction(),
            self.problem.investor().shares(),
        )
    }

    /// The boundaries against time, which is a date if `today` is known.
    pub(super) fn panel(&self, positions: &[Position], today: Option<DateTime>) -> Panel {
        let (problem, expiry) = (self.problem, expiry(self.problem));
        let even = (0..PLOTTED_TIMES)
            .map(|i| nearest(problem, expiry * f64::from(i) / f64::from(PLOTTED_TIMES)));
        let times = sorted(even.chain(before_dividends(problem)));
        let unit = TimeUnit::spanning(expiry);
        let (scale, label, start, in_a_year) = match today {
            Some(today) => (Scale::Dates, "Date".into(), day_number(today), 365.0),
            None => (Scale::Linear, format!("{} from today", unit.name), 0.0, unit.in_a_year),
        };
        let x = |time: f64| start + in_a_year * time;
        let line = |spot: &dyn Fn(f64) -> Option<f64>| {
            Vec::from_iter(times.iter().map(|&time| (x(time), spot(time))))
        };
        let title = format!("Exercise at a spot {} the line", self.direction());
        let mut panel = Panel::new(title, label, "Spot").along(scale);
        for (colour, position) in
            positions.iter().enumerate().filter(|(_, position)| position.side.is_some())
        {
            let name = |holding: &str| format!("{}, {holding}", position.title());
            panel = panel.line(&name("hedged"), colour, line(&|time| self.hedged(position, time)));
            if position.is_holder() {
                let unhedged = line(&|time| self.unhedged(position, time));
                panel = panel.line(&name("today's shares"), colour, unhedged).dashed();
            }
        }
        let strike = Some(problem.contract().legs()[0].strike());
        panel
            .line("No costs", 2, line(&|time| self.frictionless.exercise_boundary(time, 0.0)))
            .line("Strike", GREY, [(x(0.0), strike), (x(expiry), strike)])
            .dashed()
    }
}
