//! The lattice's sequence of meshes, each sized from what the one before it found.

use super::frame::{Frame, Motion};
use super::grading;
use super::induction::Nodes;
use super::levels::{Levels, Reach};
use super::needs::{self, Edge};
use super::shares::{Need, ShareMesh};
use crate::cover::Cover;
use crate::economy::{CUT, Economy};
use crate::wealth::Wealth;

const MOST_SHARE_NODES: usize = 50_000;
const FEWEST_STEPS: usize = 16;
const MOST_FIRST_STEPS: f64 = 128.0;

#[derive(Clone)]
pub(super) struct Plan<'a> {
    economy: &'a Economy,
    tolerance: f64,
    pub(super) wealth: Option<(Wealth, Reach)>,
    pub(super) dates: Option<usize>,
    /// The excess return that the frames drift at.
    pub(super) premium: f64,
    pub(super) first_steps: usize,
    /// The log prices either side of today's that the frames start from.
    pub(super) breadth: f64,
    /// The next mesh. Rung −1 only looks for the band.
    pub(super) rung: i32,
    /// Where the last mesh found band edges.
    pub(super) edges: Vec<Edge>,
    /// What today's bands need at fineness 1, for their own sake.
    pub(super) today: Vec<Need>,
}

impl<'a> Plan<'a> {
    /// Meshes that are centred for an investor who starts with `shares`.
    pub(super) fn new(
        economy: &'a Economy,
        wealth: Option<Wealth>,
        tolerance: f64,
        dates: Option<usize>,
        shares: f64,
    ) -> Self {
        let premium = economy.pricing_premium(shares);
        // One toss bends the odds by at most a deviation, and should move the price, the hedge's
        // risk and wealth by little.
        let invested = wealth.map_or(0.0, |wealth| {
            (economy.premium - premium).abs() / (economy.vol.powi(2) * wealth.relative())
        });
        let swing = 2.0 * economy.deviation() * invested.max(1.0);
        let least = economy.drift_spread().min(8.0).max(swing).powi(2).max(0.3 * economy.bend());
        // Where bounds may leave the tails exposed, the third mesh must be able to reach them.
        let fewest = FEWEST_STEPS << u32::from(economy.is_bounded());
        Self {
            economy,
            tolerance,
            wealth: wealth.map(|wealth| {
                (wealth, Reach::guess(economy, wealth, premium, tolerance, dates.is_none()))
            }),
            dates,
            premium,
            first_steps: (least.min(MOST_FIRST_STEPS) as usize).next_power_of_two().max(fewest),
            breadth: 0.0,
            rung: -1,
            edges: Vec::new(),
            today: Vec::new(),
        }
    }

    /// The same plan with the other kind of levels, where either will do.
    pub(super) fn with_other_levels(&self) -> Option<Self> {
        let (wealth, reach) = self.wealth.filter(|(_, reach)| reach.is_choice)?;
        let reach = Reach { is_marginal: !reach.is_marginal, ..reach };
        Some(Self { wealth: Some((wealth, reach)), ..self.clone() })
    }

    /// The next frame under continuous trading, and how fine its share mesh is.
    fn tossed(&self) -> (Frame, f64) {
        let steps = if self.rung < 0 {
            (self.first_steps / 4).max(8)
        } else {
            self.first_steps << self.rung
        };
        // Share steps keep pace with the band's moves, so that extrapolation removes their error too.
        let fineness = (steps as f64 / 200.0).sqrt();
        (
            Frame::new(
                self.economy,
                Motion::Coin,
                steps,
                self.premium,
                3.6 + 0.2 * f64::from(self.rung),
            ),
            fineness,
        )
    }

    /// The same for trading on `dates`.
    fn drawn(&self, dates: usize) -> (Frame, f64) {
        let (economy, rung, root) = (self.economy, self.rung, (dates as f64).sqrt());
        // Errors of single dates average out over many, so few dates need finer nodes.
        let density = 0.9
            * (4.0 / root).max(1.0)
            * (economy.deviation() / root).max(1.0)
            * 1.25_f64.powi(rung.max(0));
        // Finding the band takes only a few of many dates.
        let (dates, reach) =
            (if rung < 0 { dates.min(16) } else { dates }, 4.5 + 0.2 * f64::from(rung));
        // A node on the cut itself keeps solvency the same on every mesh.
        let frame = Frame::new(
            economy,
            Motion::Normal((CUT * density).round() / CUT),
            dates,
            self.premium,
            reach,
        );
        let at_stake =
            self.wealth.map_or(0.0, |(wealth, _)| frame.bent(economy) * CUT / wealth.relative());
        (
            if at_stake < 0.4 { frame.cut_to(economy, reach + 1.0) } else { frame },
            // What is left after a few meshes is nearly all from the price nodes.
            0.4 * 1.25_f64.powi(rung) * 1.2_f64.powi(rung.min(3)),
        )
    }

    /// The next mesh and its fineness, unless its levels overflow.
    pub(super) fn nodes(&mut self) -> Option<(Nodes, f64)> {
        let (frame, fineness) = self.dates.map_or_else(|| self.tossed(), |dates| self.drawn(dates));
        let (economy, frame) = (self.economy, frame.broadened(self.breadth));
        // Thin wealth makes a price depend on the paths that the investor's fortune is made on.
        let leverage = match self.wealth {
            Some((wealth, reach)) if reach.is_marginal => {
                frame.tilt * (frame.steps as f64).sqrt() / wealth.relative()
            }
            _ => 0.0,
        };
        let frame = frame.fanned(leverage.clamp(-5.0, 5.0));
        if self.rung < 0 {
            self.edges = needs::frictionless_edges(economy, &frame, self.premium);
        }
        let (mut levels, mut covers) = (None, Vec::new());
        if let Some((wealth, reach)) = self.wealth {
            levels = Some(Levels::new(wealth, reach, self.rung)?);
            for book in &economy.books {
                covers.extend(
                    Cover::new(economy, book).holdings(economy.expiry).map(|(shares, _)| shares),
                );
            }
        }
        let mut needs = needs::needs(economy, &self.edges, fineness);
        needs.extend(self.today.iter().map(|need| Need { step: need.step / fineness, ..*need }));
        needs.extend(needs::caps(economy, fineness));
        if self.dates.is_some() && self.wealth.is_none() {
            needs.extend(needs::walls(economy, &frame, fineness));
        }
        // Far from any edge, nodes matter less and less.
        let growth = (0.08 / fineness.min(fineness.sqrt())).min(0.5);
        let shares = ShareMesh::new(economy, &covers, needs, growth, MOST_SHARE_NODES);
        let grades = match self.dates {
            None => grading::grades(economy, &frame, 2.0 * self.tolerance * economy.price_scale),
            Some(_) => vec![],
        };
        Some((Nodes { frame, grades, shares, levels }, fineness))
    }
}
