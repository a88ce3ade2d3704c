//! The report, the plots, and what the command says about itself.

use std::process::Command;

use crate::run::*;

fn report(desk: &Desk) -> String {
    desk.ok(&format!("report {BASE} --paths 500 --tolerance 3e-3 --expiry 0.1 --title <script>R&D</script> --output page.html"));
    desk.read("page.html")
}

#[test]
fn the_report_is_whole_escaped_and_needs_no_network() {
    let page = report(&desk());
    for words in [
        "Ask (you write)",
        "zakamouline",
        "barles-soner",
        "penalty mesh",
        "they agree",
        "Writer: no-trade band",
    ] {
        assert!(page.contains(words), "{words}");
    }
    assert!(!["<script", "src=", "href=", "url(", "NaN"].iter().any(|word| page.contains(word)));
}

#[test]
fn the_report_shows_the_price_it_quotes_beside_the_one_it_tests() {
    let line = format!("{BASE} --expiry 21bd --cost 5bp --quantity 10 --tolerance 1e-3");
    let report = desk().json(&format!("report {line} --paths 100"));
    let ask = |flags: &str| number(&desk().json(&format!("price {line} {flags}"))["ask"]["price"]);
    let shown = |name: &str| number(&report["simulation"][name]["price"]);
    let (continuous, daily) = (ask(""), ask("--rebalances 21"));
    assert!(daily > 1.01 * continuous);
    assert_eq!(
        [shown("quoted"), shown("solver"), shown("added")],
        [continuous, daily, daily - continuous]
    );
    let page = desk().ok(&format!("report {line} --paths 100"));
    for label in
        ["Quoted above: continuous", "Tested here: daily hedging on 21", "What daily hedging adds"]
    {
        assert!(page.contains(label), "{label}");
    }
}

/// The words of a picture, in order.
fn words(svg: &str) -> String {
    Vec::from_iter(svg.lines().filter(|line| !line.starts_with('<'))).join(" | ")
}

#[test]
fn short_bands_are_shaded_and_labelled_in_hours_and_noise_is_no_band() {
    let (desk, option) = (desk(), "--spot 100 --strike 100 --expiry 2d --vol 20% --cost 5bp");
    let table = desk.ok(&format!("bands {option} --risk-aversion 0.01 --times 0,12h --plot p.svg"));
    let picture = desk.read("p.svg");
    assert!(table.contains("in 12 hours") && words(&picture).contains("Today | In 12 hours"));
    // Two bands and their two keys, for the writer and for the buyer.
    assert_eq!(picture.matches("<polygon").count(), 8);
    assert!(!picture.contains("No option"));
    desk.ok(&format!("bands {option} --risk-aversion 0.01 --side none --plot p.svg"));
    assert!(words(&desk.read("p.svg")).contains("-0.004 | -0.002 | 0 | 0.002 | 0.004"));
}

#[test]
fn an_axis_is_logarithmic_or_dated_where_its_values_are() {
    let desk = desk().with("history.csv", fixture("history.csv"));
    desk.ok(&format!("curve {BASE} --cost 0 --vary risk-aversion=0.001:1:4:log --plot p.svg"));
    assert!(words(&desk.read("p.svg")).contains("0.001 | 0.01 | 0.1 | 1"));
    desk.ok(
        "backtest history.csv --expiry 1m --vol 20% --cost 10bp --risk-aversion 0.1 --plot p.svg",
    );
    assert!(words(&desk.read("p.svg")).contains("Mar 2025 | Apr 2025"));
}

#[test]
fn the_marginal_price_meets_the_tolerance() {
    for flags in ["--drift 0.05", "--drift 0.05 --expiry 1m --cost 10bp"] {
        let table = desk().ok(&format!("compare {BASE} {flags}"));
        assert!(table.contains("marginal") && !table.contains("marginal:"), "{table}");
    }
}

#[test]
fn a_section_that_cannot_be_computed_says_why() {
    let page = desk().ok(&format!("report {BASE} --paths 100 --rebalances 2"));
    assert!(page.contains("the penalty method has no price"));
    assert!(desk().ok(&format!("report {BASE} --expiry 0")).contains("some time left"));
}

#[test]
#[ignore = "needs Chromium on the PATH"]
fn a_browser_shows_the_report_and_prints_it() {
    let desk = desk();
    report(&desk);
    let is_root = Command::new("id").arg("-u").output().unwrap().stdout == b"0\n";
    let browse = |action: &str| {
        let quiet = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update --disable-sync --user-data-dir=profile";
        let mut browser = Command::new("chromium");
        browser
            .args(quiet.split(' '))
            .args(is_root.then_some("--no-sandbox"))
            .args([action, "page.html"]);
        String::from_utf8(browser.current_dir(desk.path("")).output().unwrap().stdout).unwrap()
    };
    let shown = browse("--dump-dom");
    assert!(shown.contains("<h1>&lt;script&gt;R&amp;D&lt;/script&gt;</h1>"));
    assert_eq!((shown.matches("<section").count(), shown.matches("<svg").count()), (7, 8));
    browse("--print-to-pdf=page.pdf");
    let pages = String::from_utf8_lossy(&std::fs::read(desk.path("page.pdf")).unwrap())
        .matches("/Type /Page\n")
        .count();
    assert!((2..=7).contains(&pages), "{pages} pages for seven sections");
}

#[test]
fn each_command_s_example_runs_and_draws_what_it_can() {
    let desk =
        desk().with("history.csv", fixture("history.csv")).with("chain.csv", fixture("book.csv"));
    for name in [
        "price",
        "book",
        "curve",
        "bands",
        "simulate",
        "backtest",
        "compare",
        "implied",
        "paper",
        "completions",
        "schema",
    ] {
        let help = desk.ok(&format!("{name} --help"));
        let example = help.split_once("Example:").unwrap().1.trim().strip_prefix("uip ").unwrap();
        let (draws, solves) = (help.contains("--plot <"), help.contains("--tolerance"));
        desk.ok(&format!(
            "{example} {} {}",
            if draws { "--plot drawn.svg" } else { "" },
            if solves { "--tolerance 1e-2" } else { "" }
        ));
        if draws {
            assert!(desk.read("drawn.svg").contains("<polyline"), "{name}");
            std::fs::remove_file(desk.path("drawn.svg")).unwrap();
        }
    }
}

#[test]
fn the_example_scenarios_price_and_use_the_schema_s_keys() {
    let schema = desk().json("schema");
    for name in ["base.toml", "spread.toml", "wealth.json"] {
        let text = fixture(&format!("scenarios/{name}"));
        let keys = text
            .lines()
            .filter(|line| !line.starts_with('#'))
            .filter_map(|line| line.split_once(['=', ':']));
        assert!(
            keys.into_iter()
                .all(|(key, _)| schema["properties"][key.trim().trim_matches('"')].is_object()),
            "{name}"
        );
        let quote = desk().with(name, text).json(&format!("price {name} --tolerance 1e-2"));
        assert!(number(&quote["bid"]["price"]) < number(&quote["ask"]["price"]));
    }
}
