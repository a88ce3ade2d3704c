//! Tabulates the hedging cost that a binomial step misses; `src/lattice/correction/small_cost` says what for.
//!
//! Holdings are counted in moves of the band, and costs in `risk × move²` a step.

#[path = "src/lattice/correction/small_cost/axes.rs"]
mod axes;
#[path = "src/math/barles_soner.rs"]
mod barles_soner;

use axes::{MOST_WIDENING, WIDENING_STEP, WIDENINGS, WIDTH_STEP, WIDTHS};

/// Rows that span a period of the ripple.
const RIPPLE: usize = 12;
/// Holdings a move at which the steady state is solved.
const DENSITY: usize = 32;

/// The steady cost of hedging on a binomial step, by value iteration. `values` is a first guess.
///
/// `pull` is how far an exposure of one move bends the odds, and is negative for a buyer.
fn binomial(width: f64, pull: f64, values: &mut Vec<f64>) -> f64 {
    let cost = width.powi(3) / 12.0;
    let edge = cost / (1.0 + pull * cost).max(1e-9).powi(2);
    // A band narrower than one move is left at every step.
    if edge <= 0.5 {
        return cost * (1.0 - 0.5 * edge);
    }
    // The value is even in the exposure, so only one half is kept.
    let count = (0.5 * width - pull.min(0.0) * cost + 3.0) as usize * DENSITY;
    values.resize(count, values.last().copied().unwrap_or(0.0));
    let (toll, mut held, mut loss) = (cost / DENSITY as f64, vec![0.0; count], f64::MAX);
    for _ in 0..5000 {
        for i in 0..count {
            let ahead = (i + DENSITY).min(count - 1);
            let up = values[ahead] - toll * (i + DENSITY - ahead) as f64;
            let down = values[i.abs_diff(DENSITY)];
            let exposure = i as f64 / DENSITY as f64 - 0.5 * pull * (up - down);
            let lean = if (exposure * pull).abs() < 1.0 { exposure } else { pull.abs().recip() };
            let value = 0.5 * (up + down) - lean * (exposure - 0.5 * lean);
            held[i] = if i == 0 { value } else { value.max(held[i - 1] - toll) };
        }
        let (before, mut change) = (loss, 0.0_f64);
        loss = values[0] - held[0];
        for (value, held) in values.iter_mut().zip(&held) {
            // A full step would swing between odd and even holdings for ever.
            let step = 0.75 * (held + loss - *value);
            (*value, change) = (*value + step, change.max(step.abs()));
        }
        if change.max((loss - before).abs()) < 3e-6 {
            break;
        }
    }
    loss
}

/// The continuous cost less the lattice's, at each widening.
fn missed(width: f64) -> Vec<f64> {
    let mut values = Vec::new();
    let at = |column: usize| {
        let widening = column as f64 * WIDENING_STEP - MOST_WIDENING;
        let continuous = match widening.abs() < 1e-9 {
            true => 1.0,
            false => barles_soner::psi(widening.powi(3) / 2.25) / widening,
        };
        continuous * width * width / 8.0
            - binomial(width, 4.0 * widening / width.powi(2), &mut values)
    };
    (0..WIDENINGS).map(at).collect()
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let width = |row: usize| (row as f64 * WIDTH_STEP).max(1e-6);
    let mut rows: Vec<Vec<f64>> = (0..WIDTHS).map(|row| missed(width(row))).collect();
    // The last row stands for every wider band, so the ripple with width fades into its mean.
    let ripple = &mut rows[WIDTHS - RIPPLE..];
    for column in 0..WIDENINGS {
        let mean = ripple.iter().map(|row| row[column]).sum::<f64>() / RIPPLE as f64;
        for (i, row) in ripple.iter_mut().enumerate() {
            row[column] += (mean - row[column]) * (i + 1) as f64 / RIPPLE as f64;
        }
    }
    let scaled = |(row, costs): (usize, &Vec<f64>)| -> Vec<f32> {
        costs.iter().map(|cost| (cost / width(row).powi(2)) as f32).collect()
    };
    let table: Vec<_> = rows.iter().enumerate().map(scaled).collect();
    let path = std::path::Path::new(&std::env::var("OUT_DIR")?).join("missed_cost.rs");
    println!("cargo::rerun-if-changed=build.rs");
    Ok(std::fs::write(path, format!("{table:?}"))?)
}
