//! The result of a job, in every form that it can be written in.

use std::io::{self, Write};

use serde::Serialize;
use serde_json::{Map, Value as Json, json};
use uip_solver::Warning;

use super::chart::{self, Panel};
use super::view::{View, paragraphs};
use super::{SCHEMA, Sheet, workbook};

/// How a result is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// Rounded and aligned, for people.
    Table,
    /// One object, with every digit.
    Json,
    /// One table, with every digit.
    Csv,
    /// One JSON object a line for each row, with every digit.
    JsonLines,
    /// A workbook with the table of [`Csv`](Self::Csv), and a second sheet for any warnings.
    Xlsx,
}

/// The result of a job.
#[derive(Debug, Clone, Default)]
pub struct Findings {
    pub(crate) fields: Map<String, Json>,
    pub(crate) sheet: Sheet,
    pub(crate) views: Vec<View>,
    pub(crate) remarks: Vec<String>,
    pub(crate) panels: Vec<Panel>,
    pub(crate) warnings: Vec<Warning>,
}

pub(crate) fn warnings_json(warnings: &[Warning]) -> Json {
    warnings
        .iter()
        .map(|warning| json!({"code": warning.code, "message": warning.message}))
        .collect()
}

impl Findings {
    pub(crate) fn new(sheet: Sheet, warnings: impl IntoIterator<Item = Warning>) -> Self {
        Self { sheet, warnings: warnings.into_iter().collect(), ..Self::default() }
    }

    /// Adds a JSON field. A number that is not finite becomes null.
    pub(crate) fn field(mut self, name: &str, value: impl Serialize) -> Self {
        self.fields.insert(name.into(), json!(value));
        self
    }

    /// Adds the sheet as a JSON field, one object a row.
    pub(crate) fn rows_as(self, name: &str) -> Self {
        let rows = self.sheet.json();
        self.field(name, rows)
    }

    /// Shows people the chosen `(column, heading, decimals)` of the sheet.
    pub(crate) fn showing(mut self, columns: &[(&str, &str, usize)]) -> Self {
        self.views.push(View::of(&self.sheet, columns));
        self
    }

    pub(crate) fn remark(mut self, remark: impl Into<String>) -> Self {
        self.remarks.push(remark.into());
        self
    }

    pub(crate) fn plotting(self, panels: Vec<Panel>) -> Self {
        Self { panels, ..self }
    }

    /// The result as `--format json` writes it.
    pub fn json(&self) -> Json {
        let mut all = Map::from_iter([("schema".to_owned(), SCHEMA.into())]);
        all.extend(self.fields.clone());
        all.insert("warnings".into(), warnings_json(&self.warnings));
        all.into()
    }

    /// The result as `--format csv` writes it.
    pub fn sheet(&self) -> &Sheet {
        &self.sheet
    }

    /// The tables and remarks for people, without the warnings.
    pub fn text(&self) -> String {
        let tables: Vec<String> = self.views.iter().map(View::text).collect();
        paragraphs(tables.join("\n\n"), self.remarks.iter().cloned())
    }

    /// The job's picture as an SVG document, if it has one.
    pub fn svg(&self) -> Option<String> {
        (!self.panels.is_empty()).then(|| chart::svg(&self.panels))
    }

    /// What qualifies the result.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// Each row as JSON has it. A quote is one row.
    fn lines(&self) -> Vec<Json> {
        match self.fields.get("rows") {
            Some(Json::Array(rows)) => rows.clone(),
            _ if self.fields.contains_key("bid") => vec![self.json()],
            _ => self.sheet.json().into_iter().map(Json::from).collect(),
        }
    }

    /// Writes the result. CSV and JSON lines may have no place for the warnings' messages.
    pub fn write(&self, format: Format, out: &mut dyn Write) -> io::Result<()> {
        match format {
            Format::Json => writeln!(out, "{:#}", self.json()),
            Format::Csv => self.sheet.write_csv(out),
            Format::JsonLines => self.lines().iter().try_for_each(|line| writeln!(out, "{line}")),
            Format::Xlsx => {
                let warnings = Sheet::from_rows(self.warnings.iter().map(|warning| {
                    vec![
                        ("code", warning.code.into()),
                        ("message", warning.message.as_str().into()),
                    ]
                }));
                let sheets = [("result", &self.sheet), ("warnings", &warnings)];
                workbook::write(&sheets[..if self.warnings.is_empty() { 1 } else { 2 }], out)
            }
            Format::Table => {
                writeln!(out, "{}", self.text().trim_end())?;
                self.warnings.iter().try_for_each(|warning| writeln!(out, "\nwarning: {warning}"))
            }
        }
    }
}
