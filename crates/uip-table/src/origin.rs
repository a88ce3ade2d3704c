//! A file or a stream, as bytes or text that can be read again.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;

use encoding_rs::{Encoding, UTF_8};
use encoding_rs_io::DecodeReaderBytesBuilder;

use super::{HEAD, MOST_ROWS};
use crate::text::decode::encoding_of;

const LARGEST_FILE: u64 = 1 << 30;
pub(super) const LONGEST_LINE: usize = 1 << 20;
/// Closes the last line and adds a blank one. A cell that holds this has an open quote.
pub(super) const END: &str = "\n \n";
const CHUNK: u64 = 1 << 16;
pub(super) const PARQUET: &[u8] = b"PAR1";
/// How workbooks start: as a zip archive, or as the compound file of xls.
const WORKBOOKS: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];
/// How files start that are not read, and what to do about each.
const UNREAD: [(&[u8], &str); 3] = [
    (b"\x1f\x8b", "compressed by gzip; unpack it, or pipe it in with zcat"),
    (b"ARROW1", "an Arrow or Feather file; save it as Parquet or CSV"),
    (b"%PDF", "a PDF; export the table as CSV or xlsx"),
];

fn is_binary(head: &[u8]) -> bool {
    WORKBOOKS.iter().chain([&PARQUET]).any(|mark| head.starts_with(mark))
}

/// Readers share the file's position, so only one may be in use at a time.
#[derive(Debug)]
pub(super) struct Origin {
    file: File,
    head: Vec<u8>,
    pub(super) encoding: &'static Encoding,
}

impl Origin {
    pub(super) fn open(path: &Path) -> Result<Self, String> {
        Self::try_open(path).map_err(|error| error.to_string())
    }

    fn try_open(path: &Path) -> io::Result<Self> {
        let mut file =
            if path == Path::new("-") { spool(io::stdin().lock())? } else { File::open(path)? };
        if !file.metadata()?.is_file() {
            file = spool(file)?;
        }
        if file.metadata()?.len() > LARGEST_FILE {
            return Err(io::Error::other("it is over 1 GiB; split it"));
        }
        let mut origin = Self { file, head: vec![], encoding: UTF_8 };
        let mut head = Vec::new();
        origin.bytes()?.take(CHUNK).read_to_end(&mut head)?;
        if is_binary(&head) {
            return Ok(Self { head, ..origin });
        }
        let accented = origin.skim()?.filter(|_| head.is_ascii() && !head.contains(&0));
        (origin.encoding, origin.head) = (encoding_of(accented.as_ref().unwrap_or(&head)), head);
        Ok(origin)
    }

    /// Refuses too many lines before any is parsed. Returns a chunk from the first byte that is not
    /// ASCII: ASCII says nothing of the encoding, and the first accent may be far down.
    fn skim(&self) -> io::Result<Option<Vec<u8>>> {
        let (mut bytes, mut chunk) = (self.bytes()?, Vec::with_capacity(2 * CHUNK as usize));
        let (mut lines, mut accented) = (0, None);
        while bytes.by_ref().take(CHUNK).read_to_end(&mut chunk)? > 0 {
            if accented.is_none() && !chunk.is_ascii() {
                bytes.by_ref().take(CHUNK).read_to_end(&mut chunk)?;
                let rest = chunk.iter().copied().skip_while(u8::is_ascii);
                accented = Some(rest.take(CHUNK as usize).collect());
            }
            lines += memchr::memchr_iter(b'\n', &chunk).count();
            if lines > MOST_ROWS + HEAD {
                return Err(io::Error::other("it has over ten million lines; split it"));
            }
            chunk.clear();
        }
        Ok(accented)
    }

    pub(super) fn is_workbook(&self) -> bool {
        WORKBOOKS.iter().any(|mark| self.starts_with(mark))
    }

    pub(super) fn starts_with(&self, mark: &[u8]) -> bool {
        self.head.starts_with(mark)
    }

    pub(super) fn file(&self) -> io::Result<File> {
        self.file.try_clone()
    }

    pub(super) fn bytes(&self) -> io::Result<BufReader<&File>> {
        (&self.file).rewind()?;
        Ok(BufReader::new(&self.file))
    }

    pub(super) fn first_character(&self) -> Result<Option<char>, String> {
        let text = self.encoding.decode(&self.head).0;
        if let Some((_, what)) = UNREAD.iter().find(|(mark, _)| self.starts_with(mark)) {
            return Err(format!("it is {what}"));
        }
        let start: String = text.trim_start().chars().take(9).collect();
        if ["<html", "<!doctype", "<table", "<?xml"]
            .iter()
            .any(|tag| start.to_lowercase().starts_with(tag))
        {
            return Err("it is a web page or XML, whatever its name; open it in a spreadsheet and save it as xlsx or CSV".into());
        }
        match text.contains('\0') {
            true => Err("it is neither text, Parquet, nor an xlsx, xls or ods workbook".into()),
            false => Ok(text.trim_start().chars().next()),
        }
    }

    /// UTF-8 in which every line, the last one too, ends in a line feed.
    pub(super) fn text(&self) -> io::Result<impl BufRead + Send> {
        let decoded = DecodeReaderBytesBuilder::new()
            .encoding(Some(self.encoding))
            .bom_override(true)
            .strip_bom(true)
            .build(self.bytes()?);
        Ok(BufReader::new(LineFeeds {
            inner: decoded.chain(END.as_bytes()),
            after_return: false,
            length: 0,
        }))
    }
}

/// Copies a stream to a file that nobody else sees.
fn spool(stream: impl Read) -> io::Result<File> {
    let (mut file, mut stream, mut head) =
        (tempfile::tempfile()?, stream.take(LARGEST_FILE + 1), Vec::new());
    stream.by_ref().take(CHUNK).read_to_end(&mut head)?;
    // An endless device is refused from its start.
    let plausible = is_binary(&head) || !encoding_of(&head).decode(&head).0.contains('\0');
    io::copy(
        &mut head.as_slice().chain(stream.take(if plausible { u64::MAX } else { 0 })),
        &mut file,
    )?;
    Ok(file)
}

/// Turns the line ends of Windows and old Macs into line feeds, and drops DOS's end-of-file mark.
struct LineFeeds<R> {
    inner: R,
    after_return: bool,
    length: usize,
}

impl<R: Read> Read for LineFeeds<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let (count, mut kept) = (self.inner.read(buffer)?, 0);
            for index in 0..count {
                let byte = buffer[index];
                let second_half =
                    std::mem::replace(&mut self.after_return, byte == b'\r') && byte == b'\n';
                self.length = if matches!(byte, b'\r' | b'\n') { 0 } else { self.length + 1 };
                buffer[kept] = if byte == b'\r' { b'\n' } else { byte };
                kept += usize::from(!second_half && byte != 0x1a);
                if self.length > LONGEST_LINE {
                    return Err(io::Error::other("a line is over 1 MiB long"));
                }
            }
            if kept > 0 || count == 0 {
                return Ok(kept);
            }
        }
    }
}
