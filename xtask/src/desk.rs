//! Seeded desk-like problems that mix early exercise, dividends, expiries, fees, gaps and aversion curves.

use crate::problems::{Dice, rounded};

/// What a problem may have. Early exercise is drawn most, as listed options have it.
const FEATURES: [&str; 18] = [
    "american",
    "american",
    "american",
    "dividend",
    "expiries",
    "curves",
    "fee",
    "per-share",
    "min-fee",
    "borrow",
    "lot",
    "event",
    "jump",
    "variance-gamma",
    "dates",
    "physical",
    "held",
    "aversion",
];

/// The flags of problem `index` with this `seed`.
pub(crate) fn desk(seed: u64, index: u64) -> String {
    let mut dice = Dice::new(seed, index);
    let features: Vec<&str> = (0..dice.pick(&[1, 2, 2, 3])).map(|_| dice.pick(&FEATURES)).collect();
    let has = |feature: &str| features.contains(&feature);
    let (spot, expiry) = (dice.log_uniform(10.0, 1000.0), dice.log_uniform(0.01, 2.0));
    let (vol, rate) = (dice.log_uniform(0.12, 0.7), dice.uniform(-0.01, 0.07));
    let (size, deviation) = (dice.pick(&[100.0, 100.0, 500.0, 1000.0]), vol * expiry.sqrt());
    let strike = |dice: &mut Dice| rounded(spot * (dice.uniform(-1.5, 1.5) * deviation).exp());
    let date = |dice: &mut Dice| rounded(expiry * dice.uniform(0.05, 0.95));
    let mut flags = vec![format!(
        "--spot {spot} --expiry {expiry} --quantity {size} --cost {}",
        dice.log_uniform(1e-4, 5e-3)
    )];

    let (kind, aversion) =
        (dice.pick(&["call", "put", "put"]), rounded(dice.log_uniform(0.3, 60.0) / (spot * size)));
    flags.push(format!("--leg 1:{kind}:{}", strike(&mut dice)));
    flags.push(match has("curves") {
        true => format!(
            "--vol-at {}:{} --vol-at {expiry}:{vol} --rate-at {}:{} --rate-at {expiry}:{rate}",
            rounded(expiry * dice.uniform(0.1, 0.6)),
            rounded(vol * dice.uniform(0.8, 1.2)),
            date(&mut dice),
            rate / 2.0
        ),
        false => format!("--vol {vol} --rate {rate}"),
    });
    flags.push(match has("aversion") {
        true => {
            let [low, high] =
                [-1.0, 1.0].map(|sign| rounded(sign * dice.uniform(0.2, 3.0) / aversion));
            format!(
                "--aversion-at {low}:{} --aversion-at {high}:{aversion}",
                aversion * dice.pick(&[0.5, 2.0, 4.0])
            )
        }
        false => format!("--risk-aversion {aversion}"),
    });
    let (per_share, has_gap) =
        (rounded(spot * dice.log_uniform(2e-5, 1e-3)), has("event") || has("jump") || has("dates"));
    // An American contract is one option, so its other expiry is that of a held leg.
    let other = if has("american") { format!("held {}", -size) } else { "leg -1".into() };
    let optional = [
        (dice.chance(0.35), format!("--drift {}", rounded(rate + dice.uniform(-0.03, 0.08)))),
        (dice.chance(0.4), format!("--dividend {}", dice.uniform(0.0, 0.05))),
        (dice.chance(0.3), format!("--shares {}", (size * dice.uniform(-1.0, 1.0)).round())),
        (dice.chance(0.1), format!("--min-shares {} --max-shares {}", -2.0 * size, 3.0 * size)),
        (has("american"), "--exercise american".into()),
        (
            has("dividend"),
            format!(
                "--cash-dividend {}:{}",
                date(&mut dice),
                rounded(spot * dice.uniform(0.002, 0.02))
            ),
        ),
        (has("expiries"), format!("--{other}:{kind}:{}:{}", strike(&mut dice), date(&mut dice))),
        (has("fee"), format!("--fee {}", rounded(size * spot * dice.log_uniform(1e-6, 3e-4)))),
        (has("per-share") || has("min-fee"), format!("--cost-per-share {per_share}")),
        (
            has("min-fee"),
            format!("--min-fee {}", rounded(per_share * size * dice.log_uniform(0.03, 2.0))),
        ),
        (has("borrow"), format!("--borrow-fee {}", dice.log_uniform(0.003, 0.2))),
        (has("lot"), format!("--lot {}", size / dice.pick(&[2.0, 5.0, 10.0, 100.0]))),
        (has("event"), format!("--event {}:{}", date(&mut dice), dice.log_uniform(0.02, 0.12))),
        (
            has("jump"),
            format!(
                "--jump {}:{}:{}",
                dice.log_uniform(0.1, 3.0),
                dice.uniform(-0.2, 0.03),
                dice.pick(&[0.0, 0.03, 0.1])
            ),
        ),
        (
            has("variance-gamma"),
            format!(
                "--variance-gamma {}:{}:{}",
                dice.uniform(0.08, 0.2),
                dice.log_uniform(0.03, 0.3),
                dice.uniform(-0.2, 0.0)
            ),
        ),
        (
            has("variance-gamma") || (has_gap && dice.chance(0.4)),
            format!("--max-move {}", dice.log_uniform(0.1, 0.4)),
        ),
        (has("dates"), format!("--rebalances {}", dice.pick(&[4, 12, 30, 60]))),
        (has("physical"), "--settlement physical".into()),
        (
            has("held"),
            format!("--held {}:call:{}", size * dice.pick(&[-1.0, 1.0, 2.0]), strike(&mut dice)),
        ),
    ];
    flags.extend(optional.into_iter().filter_map(|(is_drawn, flag)| is_drawn.then_some(flag)));
    flags.join(" ")
}
