//! Backward induction over spare wealth, for one position on one mesh.

use pulp::{Simd, WithSimd};

use super::grid::{Covers, Grid};
use super::hold::Hold;
use super::sheet::{Layout, Sheet};
use super::trade::{Guess, Market};
use crate::lattice::correction::band_bias::edge_bias;
use crate::lattice::trade::Line;
use crate::math::roots::bisect;
use crate::problem::{Cover, Payoff, Wealth};
use crate::tuning::spare as tuned;
use crate::{Band, SolveError};

pub(super) struct Induction<'a> {
    pub(super) grid: &'a Grid<'a>,
    pub(super) layout: &'a Layout,
    pub(super) payoff: &'a Payoff,
    pub(super) wealth: Wealth,
    /// Updates after which the solve gives up.
    pub(super) work_limit: f64,
    /// Is told the share of the steps that is done.
    pub(super) watch: &'a dyn Fn(f64) -> Result<(), SolveError>,
}

/// What a solve gives at today's price.
pub(super) struct Root {
    sheet: Sheet,
    layout: Layout,
    /// Today's holding, and the costs of buying and of selling as slopes.
    shares: f64,
    slopes: [f64; 2],
    /// The wealth that today's cover takes with no costs.
    pub(super) needed: f64,
    /// How far inside the true edges the lattice's lie, at each level.
    biases: Vec<[f64; 2]>,
    pub(super) updates: u64,
}

impl Root {
    /// The spare wealth and the holding that the first trade leaves of `spare`.
    fn traded(&self, spare: f64) -> (f64, f64) {
        let spare = spare + self.sheet.premium * (self.shares - self.sheet.cover);
        let trade = |left: f64| self.sheet.band(&self.layout, (left, left.ln())).trade(self.shares);
        let cost =
            |trade: f64| trade * (self.slopes[usize::from(trade < 0.0)] - self.sheet.premium);
        let left =
            bisect(f64::MIN_POSITIVE, spare.max(1e-300), |left| spare - left - cost(trade(left)));
        (left, self.shares + trade(left))
    }

    /// The certainty equivalent of today's holding with `spare` wealth.
    pub(super) fn value(&self, spare: f64) -> f64 {
        let (left, shares) = self.traded(spare);
        let found = self.sheet.read(pulp::Scalar::new(), &self.layout, (left, left.ln()), shares);
        self.sheet.floor + (found.log.exp() * found.money).max(0.0)
    }

    /// Today's band with `spare` wealth.
    pub(super) fn band(&self, spare: f64) -> Band {
        let left = self.traded(spare).0;
        let (band, top) = (self.sheet.band(&self.layout, (left, left.ln())), self.biases.len() - 1);
        let place = ((left.ln() - self.layout.lowest) / self.layout.spacing).clamp(0.0, top as f64);
        let (below, above) =
            (self.biases[place.floor() as usize], self.biases[place.ceil() as usize]);
        let bias = |side: usize| below[side] + place.fract() * (above[side] - below[side]);
        Band { lower: band.lower - bias(0), upper: band.upper + bias(1) }
    }
}

impl Induction<'_> {
    /// How far inside the continuous edges `guesses` lie. One on a kink or a bound lies where it should.
    fn bias<S: Simd>(
        &self,
        hold: &Hold<S>,
        spare: f64,
        guesses: [Guess; 2],
        nudge: f64,
    ) -> [f64; 2] {
        let (model, middle) = (self.grid.model, 0.5 * (guesses[0].shares + guesses[1].shares));
        let ([down, up], aversion) = hold.bands_ahead(spare, middle);
        let risk = aversion * (self.grid.deviation * model.forward).powi(2);
        [(0, -1.0, up.lower - down.lower), (1, 1.0, up.upper - down.upper)].map(
            |(side, out, moved)| {
                let kinks = self.payoff.regions.iter().map(|region| -region.delivered);
                let stops = kinks.chain([model.bounds.0, model.bounds.1]);
                let rooms = stops.map(|stop| out * (stop - guesses[side].shares));
                let bias = edge_bias(0.5 * moved.abs(), model.mean_cost() * model.forward, risk);
                rooms.filter(|&room| room > -2.0 * nudge).fold(bias, f64::min)
            },
        )
    }

    /// Sets `hold` and `limits` for the `step` from the price `log`, and all of `sheet` but its levels. `covers` are
    /// those now and a step later. Returns the costs of buying and of selling, as slopes in spare wealth.
    #[inline(always)]
    fn open<S: Simd>(
        &self,
        (step, log): (usize, f64),
        [covers, later]: &[Covers; 2],
        sheet: &mut Sheet,
        (hold, limits): (&mut Hold<S>, &mut Vec<Line>),
    ) -> [f64; 2] {
        let (Self { grid, payoff, .. }, model, price) = (self, self.grid.model, log.exp());
        let (is_last, (needed, cover)) = (step + 1 == grid.steps, covers.cheapest(price));
        let range = match is_last {
            true => grid.list_endings(log, (needed, payoff), &mut hold.outcomes),
            false => grid.list_moves((step, log), (needed, later), &mut hold.outcomes),
        };
        let is_last_date = is_last && grid.density.is_some();
        match is_last_date {
            true => grid.limit_to_domain((price, range), (needed, payoff), limits),
            false => grid.limit_to_covers((price, range), (needed, later), limits),
        }
        let is_on = |ridge: f64| (ridge / price).ln().abs() < model.round_trip() + 1e-9;
        (sheet.cover, sheet.is_free) = (cover, is_last_date || covers.ridges().any(is_on));
        sheet.side = usize::from(model.target(payoff, price, grid.remaining(step)).0 > cover);
        let costs = [model.costs.buy() * price, -model.costs.sell() * price];
        sheet.premium = if sheet.is_free || grid.is_homogeneous { 0.0 } else { costs[sheet.side] };
        for line in limits {
            // The other side's line is a tangent, which cannot be trusted as far as a binomial step's cap.
            let is_far = sheet.premium != 0.0 && usize::from(line.slope > 0.0) == sheet.side;
            let stake = if is_far && grid.density.is_none() { tuned::FAR_STAKE } else { 1.0 };
            line.intercept = (line.intercept + sheet.premium * cover) / stake;
            line.slope = (line.slope - sheet.premium) / stake;
        }
        hold.prepare(sheet);
        sheet.floor = if grid.is_homogeneous { 0.0 } else { hold.at(0.0, cover).value };
        costs.map(|cost| cost - sheet.premium)
    }
}

impl WithSimd for Induction<'_> {
    type Output = Result<Option<Root>, SolveError>;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
        let Self { grid, layout, payoff, wealth, .. } = self;
        let (model, count, is_dated) = (grid.model, layout.solved(), grid.density.is_some());
        let cover = Cover::new(model, payoff);
        let covers_at = |step| Covers(cover.plain(grid.remaining(step)).collect());
        let levels = Vec::from_iter((0..count).map(|level| layout.level(level)));
        let nudge = tuned::NUDGE * (model.hedge_range() + wealth.net / model.forward);
        let mut hold = Hold::new(simd, layout, wealth);
        let (mut sheets, mut columns, mut limits) = (Vec::new(), Vec::new(), Vec::new());
        let [mut edges, mut later_edges] = [(); 2].map(|()| Vec::<[Guess; 2]>::new());
        let (mut biases, mut updates) = (vec![[0.0; 2]; count], 0);
        for step in (0..grid.steps).rev() {
            let covers = [step, step + 1].map(covers_at);
            let (is_last, later_nodes) = (step + 1 == grid.steps, grid.nodes(step + 1));
            sheets.resize_with(grid.nodes(step).count(), Sheet::default);
            for (sheet, node) in sheets.iter_mut().zip(grid.nodes(step)) {
                let log = grid.log_price(step, node);
                let slopes = self.open((step, log), &covers, sheet, (&mut hold, &mut limits));
                let swing = log.exp() * grid.deviation;
                let spread = (slopes[0] - slopes[1]).max(tuned::LEAST_SPREAD * swing);
                let market = Market {
                    slopes,
                    limits: &limits,
                    bounds: model.bounds,
                    close: tuned::CLOSE[usize::from(is_dated)] * spread,
                    is_smooth: is_dated && !is_last,
                    nudge,
                };
                // The later nodes at this price, or either side of it.
                let place = grid.place(step + 1, log) - *later_nodes.start() as f64;
                let near = [place + 1e-6, place + 1.0 - 1e-6]
                    .map(|place| count * (place as usize).min(later_nodes.clone().count() - 1));
                let bend = wealth.relative() * swing * swing / (sheet.floor + levels[0]);
                let (mut guesses, mut was) = ([Guess { shares: sheet.cover, bend }; 2], None);
                columns.clear();
                for (level, &spare) in levels.iter().enumerate() {
                    if !is_last {
                        // An edge has moved since the next step by about as much as at the level below.
                        let [low, high] = near.map(|at| later_edges[at + level]);
                        let later = [0, 1].map(|side| 0.5 * (low[side].shares + high[side].shares));
                        guesses = [0, 1].map(|side| {
                            let moved =
                                was.map_or(0.0, |was: [f64; 2]| guesses[side].shares - was[side]);
                            Guess { shares: later[side] + moved, ..low[side] }
                        });
                        was = Some(later);
                    }
                    columns.push(market.column(&mut hold, (spare, sheet), &mut guesses));
                    if step == 0 && !is_dated {
                        biases[level] = self.bias(&hold, spare, guesses, nudge);
                    }
                    edges.push(guesses);
                }
                layout.extend(&mut columns);
                sheet.fit(layout, &columns);
            }
            std::mem::swap(&mut sheets, &mut hold.later);
            std::mem::swap(&mut edges, &mut later_edges);
            edges.clear();
            (self.watch)(1.0 - step as f64 / grid.steps as f64)?;
            updates = hold.work * tuned::WORK[usize::from(is_dated)];
            if updates as f64 > self.work_limit {
                return Ok(None);
            }
        }
        Ok(Some(Root {
            sheet: hold.later.swap_remove(0),
            layout: layout.clone(),
            shares: model.shares,
            slopes: [model.costs.buy() * model.forward, -model.costs.sell() * model.forward],
            needed: covers_at(0).cheapest(model.forward).0,
            biases,
            updates,
        }))
    }
}
