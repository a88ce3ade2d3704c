//! Tables as people save them: any encoding, delimiter or title rows, a workbook, JSON or Parquet.
//!
//! This crate finds the header and hands out typed cells. What a column means is for its caller.
//! A table is read more than once, so that its conventions are judged from all of it while memory
//! stays flat.
//!
//! It serves `uip-io` and `uip-py`, and any release may change it. Programs read tables through `uip-io`.

mod cell;
mod delimited;
mod error;
mod header;
pub mod json;
mod origin;
mod parquet;
mod sections;
mod survey;
pub mod symbol;
mod table;
pub mod text;
mod workbook;

pub use cell::{Cell, Line, Stored, is_blank};
pub use error::{Error, quoted};
pub use header::Weight;
pub use survey::{Example, Survey, Verdict};
pub use table::{Reading, Row, Table};
pub use text::date::DateOrder;
pub use text::number::Decimal;

const MOST_ROWS: usize = 10_000_000;
const MOST_COLUMNS: usize = 1000;
/// For what is held in memory, at up to 100 bytes a cell.
const MOST_CELLS: usize = 10_000_000;
/// The header is looked for in this many lines.
const HEAD: usize = 200;

type Lines<'a> = Box<dyn Iterator<Item = Result<Line, String>> + Send + 'a>;
