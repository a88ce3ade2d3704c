//! What each side's error is made of, for `--explain`.

use serde_json::{Value, json};
use uip_model::Side;
use uip_solver::{ErrorTerm, Quote};

use super::Sheet;
use super::view::View;

const SIDES: [Side; 2] = [Side::Bid, Side::Ask];

/// Each side's terms, largest first.
pub(crate) fn json(quote: &Quote) -> Value {
    let term =
        |term: &ErrorTerm| json!({"name": term.name, "size": term.size, "meaning": term.meaning});
    let terms = |side| (side, quote.error_budget(side).iter().map(term).collect::<Value>());
    SIDES.map(terms).into_iter().map(|(side, terms)| (side.name(), terms)).collect()
}

/// Adds the name of each side's largest term.
pub(crate) fn add_columns(sheet: &mut Sheet, quote: &Quote) {
    for side in SIDES {
        let largest = quote.error_budget(side).first().map(|term| term.name);
        sheet.add(&format!("{}_limited_by", side.name()), largest);
    }
}

/// A row for each term of either side, largest first, and one for the stated errors.
pub(crate) fn view(quote: &Quote) -> Option<View> {
    let mut terms = SIDES.map(|side| quote.error_budget(side)).concat();
    terms.sort_by(|a, b| b.size.total_cmp(&a.size));
    let row = |name: &str, meaning: &str, sizes: [Option<f64>; 2]| {
        let [bid, ask] = sizes.map(|size| size.map_or("–".into(), |size| format!("{size:.1e}")));
        vec![name.to_owned(), meaning.to_owned(), bid, ask]
    };
    let mut rows: Vec<Vec<String>> = Vec::new();
    for ErrorTerm { name, meaning, .. } in terms {
        if rows.iter().all(|row| row[0] != name) {
            let found = |side| quote.error_budget(side).iter().find(|term| term.name == name);
            rows.push(row(name, meaning, SIDES.map(|side| found(side).map(|term| term.size))));
        }
    }
    let stated = row("stated error", "", SIDES.map(|side| quote.side(side).error));
    (!rows.is_empty())
        .then(|| View::new(&["Error", "From", "Bid", "Ask"], 2, rows.into_iter().chain([stated])))
}
