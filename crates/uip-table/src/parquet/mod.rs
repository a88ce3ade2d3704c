//! Parquet files. Nested groups become columns with dotted names.

mod durations;

use std::fs::File;
use std::panic::{AssertUnwindSafe, catch_unwind};

use ::parquet::basic::{LogicalType, Repetition, TimeUnit};
use ::parquet::file::reader::{FileReader, SerializedFileReader};
use ::parquet::record::Field;
use ::parquet::schema::types::{ColumnDescPtr, Type};
use jiff::civil::Time;
use jiff::tz::Offset;
use jiff::{SignedDuration, Timestamp};
use serde_json::Value as Json;

use crate::origin::Origin;
use crate::{Cell, Line, Lines, MOST_COLUMNS, MOST_ROWS, Stored, json};

/// The decoder panics on some damaged files.
fn guarded<T>(read: impl FnOnce() -> ::parquet::errors::Result<T>) -> Result<T, String> {
    match catch_unwind(AssertUnwindSafe(read)) {
        Ok(Ok(value)) => Ok(value),
        Ok(Err(error)) => Err(format!(
            "{error}; expected Parquet that is plain or compressed by snappy, gzip, zstd or lz4"
        )),
        Err(_) => Err("it is a damaged Parquet file".into()),
    }
}

fn open(origin: &Origin) -> Result<SerializedFileReader<File>, String> {
    let file = origin.file().map_err(|error| error.to_string())?;
    guarded(|| SerializedFileReader::new(file))
}

fn is_struct(field: &Type) -> bool {
    let info = field.get_basic_info();
    field.is_group()
        && info.logical_type_ref().is_none()
        && info.converted_type() == ::parquet::basic::ConvertedType::NONE
        && info.repetition() != Repetition::REPEATED
}

/// The path of each column below `group`.
fn paths(group: &Type, above: &[String], found: &mut Vec<Vec<String>>) {
    for field in group.get_fields() {
        let path = [above, &[field.name().to_owned()]].concat();
        if is_struct(field) { paths(field, &path, found) } else { found.push(path) }
    }
}

fn columns(reader: &SerializedFileReader<File>) -> Vec<Vec<String>> {
    let mut found = Vec::new();
    paths(reader.metadata().file_metadata().schema(), &[], &mut found);
    found
}

pub(crate) fn header(origin: &Origin) -> Result<Line, String> {
    let reader = open(origin)?;
    let columns = columns(&reader);
    if columns.len() > MOST_COLUMNS
        || reader.metadata().file_metadata().num_rows() > MOST_ROWS as i64
    {
        return Err(format!("it has over {MOST_COLUMNS} columns or ten million rows; split it"));
    }
    let cells = columns.iter().map(|path| Cell::from_text(&path.join("."))).collect();
    Ok(Line { cells, ..Line::default() })
}

/// The instant that is `since` after the start of 1970.
fn moment(since: SignedDuration, is_utc: bool) -> Cell {
    match Timestamp::from_duration(since) {
        Ok(instant) => {
            Cell::from_moment(Offset::UTC.to_datetime(instant), is_utc.then_some(Offset::UTC))
        }
        Err(_) => Cell::from_text("#NUM!"),
    }
}

fn cell(field: &Field, logical: Option<&LogicalType>) -> Cell {
    let is_utc =
        matches!(logical, Some(LogicalType::Timestamp(stamp)) if stamp.is_adjusted_to_u_t_c);
    let clock = |since: SignedDuration| Stored::Time(Time::midnight() + since).into();
    match (field, logical) {
        (Field::Null, _) => Cell::default(),
        (Field::Str(text), _) => Cell::from_text(text),
        (Field::Bytes(bytes), _) => Cell::from_text(&String::from_utf8_lossy(bytes.data())),
        (Field::Double(value), _) => Stored::Number(*value).into(),
        // The shortest decimal, so that 0.3 is not 0.30000001192.
        (Field::Float(value), _) => Cell::from_digits(&value.to_string()),
        (Field::Date(days), _) => moment(SignedDuration::from_hours(24 * i64::from(*days)), false),
        (Field::TimestampMillis(count), _) => moment(SignedDuration::from_millis(*count), is_utc),
        (Field::TimestampMicros(count), _) => moment(SignedDuration::from_micros(*count), is_utc),
        (Field::Long(count), Some(LogicalType::Timestamp(stamp))) => {
            let since = match stamp.unit {
                TimeUnit::MILLIS => SignedDuration::from_millis(*count),
                TimeUnit::MICROS => SignedDuration::from_micros(*count),
                TimeUnit::NANOS => SignedDuration::from_nanos(*count),
            };
            moment(since, is_utc)
        }
        (Field::TimeMillis(count), _) => clock(SignedDuration::from_millis((*count).into())),
        (Field::TimeMicros(count), _) => clock(SignedDuration::from_micros(*count)),
        (Field::Long(count), Some(LogicalType::Time(_))) => {
            clock(SignedDuration::from_nanos(*count))
        }
        (Field::ListInternal(_) | Field::Group(_), _) => json::cell(&nested(field)),
        (other, _) => Cell::from_digits(&other.to_string()),
    }
}

/// A list or a group as JSON, with each single value as text.
fn nested(field: &Field) -> Json {
    match field {
        Field::Null => Json::Null,
        Field::ListInternal(list) => list.elements().iter().map(nested).collect(),
        Field::Group(group) => {
            group.get_column_iter().map(|(name, part)| (name.clone(), nested(part))).collect()
        }
        single => cell(single, None).text().into(),
    }
}

fn find<'a>(row: &'a ::parquet::record::Row, path: &[String]) -> Option<&'a Field> {
    let (name, rest) = path.split_first()?;
    match row.get_column_iter().find(|(own, _)| *own == name)?.1 {
        field if rest.is_empty() => Some(field),
        Field::Group(group) => find(group, rest),
        _ => None,
    }
}

pub(crate) fn lines(origin: &Origin) -> Lines<'_> {
    let reader = match open(origin) {
        Ok(reader) => reader,
        Err(why) => return Box::new([Err(why)].into_iter()),
    };
    let leaves = reader.metadata().file_metadata().schema_descr().columns();
    let leaf = |path: &[String]| leaves.iter().find(|leaf| leaf.path().parts() == path).cloned();
    let columns: Vec<(Option<ColumnDescPtr>, Vec<String>)> =
        columns(&reader).into_iter().map(|path| (leaf(&path), path)).collect();
    let notes = reader.metadata().file_metadata().key_value_metadata().into_iter().flatten();
    let schema =
        notes.filter(|note| note.key == "ARROW:schema").find_map(|note| note.value.as_deref());
    let durations = schema.and_then(durations::per_second).unwrap_or_default();
    let (mut rows, mut number) = (Some(reader.into_iter()), 0);
    Box::new(std::iter::from_fn(move || {
        let source = rows.as_mut()?;
        let line = guarded(|| {
            let Some(row) = source.next().transpose()? else { return Ok(None) };
            let cells = columns.iter().map(|(leaf, path)| {
                let logical = leaf.as_ref().and_then(|leaf| leaf.logical_type_ref());
                match (find(&row, path), durations.get(&path[0])) {
                    (Some(Field::Long(count)), Some(per_second)) => {
                        Stored::Days(*count as f64 / per_second / 86_400.0).into()
                    }
                    (field, _) => field.map(|field| cell(field, logical)).unwrap_or_default(),
                }
            });
            number += 1;
            Ok(Some(Line { number, cells: cells.collect(), fault: None }))
        });
        if line.is_err() {
            rows = None;
        }
        line.transpose()
    }))
}
