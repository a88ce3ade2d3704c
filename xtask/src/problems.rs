//! Seeded random problems across what desks bring, written as the flags that reproduce them.

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use uip_io::{Error, Input, Inputs, Scenario, Source};

/// Reads flags such as `--spot 50 --free-liquidation`.
pub(crate) fn scenario(flags: &str) -> Result<Scenario, Error> {
    let mut inputs = Inputs::new(Source::Flag);
    for flag in flags.split("--").skip(1) {
        let (name, value) = flag.trim().split_once(' ').unwrap_or((flag.trim(), "true"));
        inputs.set(Input::named(name).map_err(Error::Invalid)?, value, Source::Flag)?;
    }
    inputs.resolve()
}

pub(crate) struct Dice(ChaCha8Rng);

impl Dice {
    /// The dice for problem `index` of this `seed`.
    pub(crate) fn new(seed: u64, index: u64) -> Self {
        let mut generator = ChaCha8Rng::seed_from_u64(seed);
        generator.set_stream(index);
        Self(generator)
    }

    pub(crate) fn chance(&mut self, probability: f64) -> bool {
        self.0.random_bool(probability)
    }

    pub(crate) fn uniform(&mut self, low: f64, high: f64) -> f64 {
        rounded(self.0.random_range(low..high))
    }

    pub(crate) fn log_uniform(&mut self, low: f64, high: f64) -> f64 {
        rounded(self.0.random_range(low.ln()..high.ln()).exp())
    }

    pub(crate) fn pick<T: Copy>(&mut self, options: &[T]) -> T {
        options[self.0.random_range(0..options.len())]
    }

    /// Mostly within two deviations of the money, where prices are hard.
    fn strike(&mut self, spot: f64, deviation: f64) -> f64 {
        let near = (self.uniform(-2.0, 2.0) * deviation).exp().clamp(0.3, 3.0);
        rounded(spot * if self.chance(0.7) { near } else { self.log_uniform(0.3, 3.0) })
    }
}

pub(crate) fn rounded(value: f64) -> f64 {
    format!("{value:.3e}").parse().unwrap_or(value)
}

/// Problem `index` of the sweep with this `seed`; `wealth` is the share with power or log utility.
pub(crate) fn random(seed: u64, index: u64, wealth: f64) -> String {
    let mut dice = Dice::new(seed, index);
    let spot = dice.log_uniform(0.5, 50_000.0);
    let (expiry, vol) = (dice.log_uniform(1.0 / 365.0, 10.0), dice.log_uniform(0.03, 1.5));
    let rate = dice.uniform(-0.02, 0.15);
    let mut flags = format!("--spot {spot} --expiry {expiry} --vol {vol} --rate {rate}");
    let mut add = |text: String| flags += &format!(" {text}");
    if dice.chance(0.7) {
        add(format!("--drift {}", rounded(rate + dice.uniform(-0.15, 0.15))));
    }
    if dice.chance(0.25) {
        add(format!("--dividend {}", dice.uniform(0.0, 0.06)));
    }

    let (quantity, multiplier) =
        (dice.pick(&[1.0, 1.0, 10.0, 250.0]), dice.pick(&[1.0, 1.0, 100.0]));
    let size = quantity * multiplier;
    add(format!("--quantity {quantity} --multiplier {multiplier}"));
    let deviation = vol * expiry.sqrt();
    let strike = dice.strike(spot, deviation);
    // A digital pays 1 whatever the spot, so that is the scale of its risk.
    let mut unit = spot;
    match dice.uniform(0.0, 1.0) {
        kind if kind < 0.65 => {
            add(format!("--type {} --strike {strike}", dice.pick(&["call", "put"])))
        }
        kind if kind < 0.78 => {
            unit = spot.max(1.0);
            add(format!(
                "--type {} --strike {strike}",
                dice.pick(&["digital-call", "digital-put"])
            ));
        }
        _ => {
            let gap = dice.log_uniform(0.05, 1.0) * deviation.min(0.5);
            let shapes: [&[(i32, &str)]; 4] = [
                &[(1, "call"), (-1, "call")],
                &[(1, "put"), (1, "call")],
                &[(1, "call"), (-2, "call"), (1, "call")],
                &[(-1, "put"), (1, "put"), (1, "call"), (-1, "call")],
            ];
            for (i, (count, name)) in dice.pick(&shapes).iter().enumerate() {
                add(format!("--leg {count}:{name}:{}", rounded(strike * (gap * i as f64).exp())));
            }
        }
    }
    if dice.chance(0.2) {
        add("--settlement physical".into());
    }
    if dice.chance(0.15) {
        let (count, name) =
            (dice.pick(&[-2.0, -1.0, 1.0, 2.0]) * quantity, dice.pick(&["call", "put"]));
        add(format!("--held {count}:{name}:{}", dice.strike(spot, deviation)));
    }

    match (dice.uniform(0.0, 1.0), dice.log_uniform(1e-5, 0.05)) {
        (kind, _) if kind < 0.05 => add("--cost 0".into()),
        (kind, cost) if kind < 0.2 => {
            add(format!("--buy-cost {cost} --sell-cost {}", dice.log_uniform(1e-5, 0.05)))
        }
        (_, cost) => add(format!("--cost {cost}")),
    }
    if dice.chance(0.15) {
        add("--free-liquidation".into());
    }
    if dice.chance(0.2) {
        add(format!("--rebalances {}", dice.log_uniform(1.0, 260.0).round()));
    }
    let shares = if dice.chance(0.25) { rounded(dice.uniform(-1.0, 1.0) * size) } else { 0.0 };
    add(format!("--shares {shares}"));
    if dice.chance(0.12) {
        let min = shares.min(-size * dice.pick(&[0.0, 0.5, 1.0, 3.0]));
        add(format!(
            "--min-shares {min} --max-shares {}",
            shares.max(size * dice.pick(&[0.5, 1.0, 3.0]))
        ));
    }

    match dice.uniform(0.0, 1.0) {
        kind if kind < wealth => {
            let cash =
                rounded(dice.log_uniform(0.3, 3000.0) * size * unit + 2.0 * shares.abs() * spot);
            match dice.chance(0.7) {
                true => add(format!(
                    "--utility power --exponent {}",
                    dice.pick(&[0.5, -0.5, -1.0, -2.0, -5.0, -9.0])
                )),
                false => add(format!(
                    "--utility log --log-scale {}",
                    rounded(dice.log_uniform(1.0, 1000.0) / cash)
                )),
            }
            add(format!("--cash {cash}"));
        }
        kind if kind > 0.96 => add("--utility linear".into()),
        _ => {
            add(format!("--risk-aversion {}", rounded(dice.log_uniform(1e-3, 1e3) / (size * unit))))
        }
    }
    flags
}

/// Fund-like quote `index` of this `seed`: a listed option, relative aversion from 2 to 5, cash from 2% to
/// 50 times the notional, with or without the shares, and hedged continuously or daily.
pub(crate) fn fund(seed: u64, index: u64) -> String {
    let mut dice = Dice::new(seed, index);
    let (spot, vol) = (dice.log_uniform(20.0, 500.0), dice.uniform(0.15, 0.6));
    let days = dice.pick(&[7_u32, 14, 30, 60, 91, 182, 365]);
    let strike =
        rounded(spot * (dice.uniform(-1.5, 1.5) * vol * (f64::from(days) / 365.0).sqrt()).exp());
    let (kind, quantity) = (dice.pick(&["call", "put"]), dice.pick(&[1.0, 5.0, 20.0]));
    let (drift, cost) = (dice.uniform(0.04, 0.1), dice.log_uniform(1e-4, 2e-3));
    let cash = rounded(dice.log_uniform(0.02, 50.0) * 100.0 * quantity * spot);
    let (aversion, shares) = (dice.pick(&[2, 3, 4, 5]), dice.pick(&[0.0, 100.0 * quantity]));
    let daily = dice.chance(0.5).then(|| format!(" --rebalances {}", (days * 252).div_ceil(365)));
    format!(
        "--spot {spot} --strike {strike} --type {kind} --expiry {days}d --vol {vol} --rate 0.04 --drift {drift} \
         --cost {cost} --quantity {quantity} --multiplier 100 --relative-aversion {aversion} --cash {cash} \
         --shares {shares}{}",
        daily.unwrap_or_default()
    )
}

/// A CSV book of `rows` distinct options like those listed on shares: a week to a year, 15% to 60%
/// volatility with a skew, strikes within a quarter of spot, and up to ten contracts.
pub(crate) fn listed(rows: u64) -> String {
    let mut dice = Dice(ChaCha8Rng::seed_from_u64(1));
    let row = |_| {
        let (spot, moneyness) = (dice.log_uniform(20.0, 500.0), dice.uniform(0.75, 1.25));
        let (vol, days) = (
            rounded(dice.uniform(0.15, 0.6) * (1.3 - 0.3 * moneyness)),
            dice.pick(&[7, 14, 30, 60, 91, 182, 365]),
        );
        let (kind, strike, quantity) =
            (dice.pick(&["call", "put"]), (spot * moneyness).round(), dice.pick(&[1, 2, 5, 10]));
        format!(
            "{kind},{strike},{spot},{vol},{days}d,{quantity},100,0.04,{}bp,1e-4\n",
            dice.pick(&[2, 5, 10, 20])
        )
    };
    let header = "type,strike,spot,vol,expiry,quantity,multiplier,rate,cost,risk-aversion\n";
    [header.to_owned()].into_iter().chain((0..rows).map(row)).collect()
}
