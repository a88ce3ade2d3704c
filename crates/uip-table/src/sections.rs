//! Files that hold several tables, one below the other, as brokers' statements do.

use crate::header::Vocabulary;
use crate::text::{same, squeezed};
use crate::{Cell, Line, MOST_CELLS, MOST_COLUMNS, quoted};

/// What statements call the table of what is held.
const POSITIONS: [&str; 4] = ["openpositions", "positions", "options", "optionpositions"];

/// The text of a line that has one cell.
fn title(line: &Line) -> Option<&str> {
    let mut filled = line.filled();
    filled.next().filter(|_| filled.next().is_none())
}

/// For each of `header`'s columns, where `other` has it. Equal headers pair off in order.
fn places(header: &Line, other: &Line) -> Vec<Option<usize>> {
    let mut free: Vec<(usize, String)> = other.texts().map(squeezed).enumerate().collect();
    let mut place =
        |name: String| Some(free.remove(free.iter().position(|(_, theirs)| *theirs == name)?).0);
    header.texts().map(|name| place(squeezed(name))).collect()
}

fn rearranged(line: &Line, places: &[Option<usize>]) -> Vec<Cell> {
    places.iter().map(|place| place.map(|i| line.get(i).clone()).unwrap_or_default()).collect()
}

/// The lines down to the header of the section that is titled `wanted`, or else of the positions.
pub(crate) fn titled(
    lines: impl Iterator<Item = Line>,
    wanted: Option<&str>,
    vocabulary: &Vocabulary,
) -> Option<[Line; 2]> {
    let mut above: Option<Line> = None;
    for line in lines.filter(|line| line.filled().next().is_some()) {
        match above.take() {
            Some(title) if wanted.is_some() || vocabulary.is_header(&line) => {
                return Some([title, line]);
            }
            _ => {}
        }
        let is_wanted = |title: &str| match wanted {
            Some(wanted) => same(wanted, title),
            None => POSITIONS.contains(&squeezed(title).as_str()),
        };
        above = title(&line).is_some_and(is_wanted).then_some(line);
    }
    None
}

#[derive(Debug, Default)]
enum Section {
    #[default]
    Ours,
    /// Ours, with its columns in another order, and a known column that ours lacks.
    Rearranged(Vec<Option<usize>>, Option<String>),
    Other,
}

/// Follows the rows below a header through later headers.
#[derive(Debug, Default)]
pub(crate) struct Follower {
    section: Section,
    /// Whether the last title names calls or puts, which go on whatever their columns.
    in_chain: bool,
    is_below_title: bool,
}

impl Follower {
    /// The row in the columns of `header`, as `Err` if it is of another table, or none for a header.
    pub(crate) fn next(
        &mut self,
        mut line: Line,
        header: &Line,
        vocabulary: &Vocabulary,
    ) -> Option<Result<Line, Line>> {
        let is_below_title = std::mem::replace(&mut self.is_below_title, title(&line).is_some());
        if line.filled().eq(header.filled()) {
            let shifted = line.texts().zip(header.texts()).any(|(ours, theirs)| ours != theirs);
            self.section = match shifted {
                true => Section::Rearranged(places(header, &line), None),
                false => Section::Ours,
            };
            return None;
        }
        if let Some(title) = title(&line) {
            let title = squeezed(title);
            self.in_chain = title.contains("call") || title.contains("put");
            return Some(Ok(line));
        }
        // Below a title, one of our own headers is enough to start a table.
        let is_ours = |cell: &&str| cell.len() > 2 && header.filled().any(|own| own == *cell);
        let is_titled = is_below_title
            && vocabulary.known(&line).iter().any(is_ours)
            && !line.filled().any(|cell| cell.contains(|c: char| c.is_ascii_digit()));
        if is_titled || vocabulary.is_header(&line) {
            let lacks = |a: &Line, b: &Line| {
                let mut known = vocabulary.known(a).into_iter();
                known.find(|name| !b.filled().any(|other| same(name, other))).map(str::to_owned)
            };
            let extra = lacks(&line, header);
            let is_ours = self.in_chain || (extra.is_none() && lacks(header, &line).is_none());
            self.section = match is_ours {
                true => Section::Rearranged(places(header, &line), extra),
                false => Section::Other,
            };
            return None;
        }
        match &self.section {
            Section::Ours => {}
            Section::Other => return Some(Err(line)),
            Section::Rearranged(places, extra) => {
                line.cells = rearranged(&line, places);
                line.fault = extra.as_deref().map(|name| {
                    format!(
                        "its header has {}, which the first lacks; split the file",
                        quoted(name)
                    )
                });
            }
        }
        Some(Ok(line))
    }
}

/// Whether each line starts with its section's name and `Header` or `Data`, as in the statements
/// of Interactive Brokers.
pub(crate) fn is_tagged(head: &[Line]) -> bool {
    head.array_windows()
        .any(|[a, b]| a.cell(1) == "Header" && b.cell(1) == "Data" && a.cell(0) == b.cell(0))
}

/// One section of a tagged statement.
pub(crate) struct Statement {
    pub(crate) name: String,
    /// The statement's own fields, such as its period.
    pub(crate) preamble: Vec<Line>,
    pub(crate) header: Line,
    pub(crate) rows: Vec<Line>,
}

/// The section named `wanted`, or else the positions, or else the one with the best header.
pub(crate) fn tagged<I: Iterator<Item = Result<Line, String>>>(
    lines: impl Fn() -> I,
    wanted: Option<&str>,
    vocabulary: &Vocabulary,
) -> Result<Statement, String> {
    let mut sections = Vec::new();
    for line in lines() {
        let line = line?;
        if line.cell(1) == "Header" && sections.len() < MOST_COLUMNS {
            let is_held = POSITIONS.contains(&squeezed(line.cell(0)).as_str());
            sections.push(((is_held, vocabulary.score(&line)), line.cell(0).to_owned()));
        }
    }
    let allowed =
        sections.iter().filter(|(_, name)| wanted.is_none_or(|wanted| same(wanted, name)));
    let Some((_, name)) = allowed.rev().max_by_key(|(score, _)| *score).cloned() else {
        let mut names = Vec::from_iter(sections.iter().map(|(_, name)| quoted(name)));
        names.dedup();
        let wanted = quoted(wanted.unwrap_or_default());
        return Err(format!("--sheet is {wanted}; expected one of {}", names.join(", ")));
    };
    let (mut preamble, mut header, mut rows) = (vec![], Line::default(), vec![]);
    let mut order = Vec::new();
    for line in lines() {
        let mut line = line?;
        let tags: Vec<Cell> = line.cells.drain(..line.cells.len().min(2)).collect();
        match &Vec::from_iter(tags.iter().map(Cell::text))[..] {
            ["Statement", "Data"] if preamble.len() < 20 => preamble.push(line),
            [section, "Header"] if *section == name => {
                // Each class of asset has a header of its own.
                let own = places(&line, &header);
                let new = line.cells.iter().zip(own).filter(|(_, place)| place.is_none());
                header.cells.extend(new.map(|(cell, _)| cell.clone()).take(MOST_COLUMNS));
                header.number = if header.number == 0 { line.number } else { header.number };
                order = places(&header, &line);
            }
            // A position's lots repeat it.
            [section, "Data"]
                if *section == name && !["Lot", "ClosedLot"].contains(&line.cell(0)) =>
            {
                rows.push(Line { cells: rearranged(&line, &order), ..line });
            }
            _ => {}
        }
        if header.cells.len() > MOST_COLUMNS || rows.len() * header.cells.len() > MOST_CELLS {
            return Err(format!("section {} has over ten million cells; split it", quoted(&name)));
        }
    }
    Ok(Statement { name, preamble, header, rows })
}
