//! The zip archive around a workbook, measured before anything in it is kept in memory.

use std::fmt::Display;
use std::io::{self, BufRead, BufReader, Cursor, Read, Write};

use foldhash::HashMap;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::cells::Room;
use crate::table::text::printable;

/// Any file may expand this far.
const LEAST_LIMIT: u64 = 32 << 20;
/// The longest stretch of XML with no tag. A cell has 32,767 characters at most.
const MAX_RUN_BYTES: usize = 1 << 20;
/// About what a reader keeps for each cell style, beside its font's name and number format.
const BYTES_PER_STYLE: u64 = 512;
/// And for each other tag outside the sheets, such as a shared string's.
const BYTES_PER_TAG: u64 = 16;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Xlsx,
    Xlsb,
    Ods,
}

pub(super) struct Package<'a> {
    archive: ZipArchive<Cursor<&'a [u8]>>,
    /// Each part's name, in lower case.
    names: Vec<String>,
    pub(super) kind: Kind,
    /// The size to which this file may expand.
    pub(super) limit: u64,
}

/// The limit for a file of `bytes` whose kind packs no real table more than `ratio` times.
pub(super) fn limit_for(bytes: usize, ratio: u64, most: u64) -> u64 {
    (bytes as u64 * ratio).max(LEAST_LIMIT).min(most)
}

impl<'a> Package<'a> {
    pub(super) fn open(content: &'a [u8], most: u64) -> Result<Self, String> {
        let mut archive = ZipArchive::new(Cursor::new(content)).map_err(damaged)?;
        let (mut names, mut stated) = (Vec::new(), 0_u64);
        for index in 0..archive.len() {
            let part = archive.by_index_raw(index).map_err(damaged)?;
            names.push(plain_name(&String::from_utf8_lossy(part.name_raw())));
            stated = stated.saturating_add(part.size());
        }
        let has = |end: &str| names.iter().any(|n| n.contains("workbook") && n.ends_with(end));
        let (kind, ratio) = match () {
            () if has(".xml") => (Kind::Xlsx, 100),
            () if has(".bin") => (Kind::Xlsb, 100),
            () if names.iter().any(|name| name == "content.xml") => (Kind::Ods, 400),
            () => {
                let cause = "the file is a zip archive but no workbook; save it as .xlsx or CSV";
                return Err(cause.into());
            }
        };
        let limit = limit_for(content.len(), ratio, most);
        Room::new(limit).take(stated)?;
        let mut package = Self { archive, names, kind, limit };
        package.measure()?;
        Ok(package)
    }

    /// Unpacks every part without keeping it, since the sizes that an archive states may be false.
    fn measure(&mut self) -> Result<(), String> {
        let mut room = Room::new(self.limit);
        for (index, name) in self.names.iter().enumerate() {
            let is_kept = !name.contains("worksheets/") && name != "content.xml";
            let mut gauge = Gauge {
                room: &mut room,
                is_xml: name.ends_with(".xml") || name.ends_with(".rels"),
                // Two bytes make a record of a binary workbook.
                weight: if name.ends_with("strings.bin") { 4 } else { 1 },
                per_tag: if is_kept { BYTES_PER_TAG } else { 0 },
                run: 0,
                refusal: None,
            };
            let copied = io::copy(&mut self.archive.by_index(index).map_err(damaged)?, &mut gauge);
            copied.map_err(|cause| gauge.refusal.unwrap_or_else(|| damaged(cause)))?;
            if self.kind == Kind::Xlsx && name.ends_with("styles.xml") {
                room.take(styles_size(self.archive.by_index(index).map_err(damaged)?))?;
            }
        }
        Ok(())
    }

    /// The part whose path ends in `name`.
    pub(super) fn part(&mut self, name: &str) -> Result<impl BufRead, String> {
        let name = plain_name(name);
        let is_within = |own: &String| own.strip_suffix(&name).is_some_and(|up| up.ends_with('/'));
        let index = self.names.iter().position(|own| *own == name);
        let index = index.or_else(|| self.names.iter().position(is_within));
        let index = index.ok_or_else(|| damaged(format_args!("it lacks {name}")))?;
        Ok(BufReader::with_capacity(1 << 16, self.archive.by_index(index).map_err(damaged)?))
    }

    /// The name of the part that lists the sheets, such as `workbook.xml`.
    pub(super) fn main_part(&self) -> String {
        let end = if self.kind == Kind::Xlsb { ".bin" } else { ".xml" };
        let files = self.names.iter().filter_map(|name| name.rsplit('/').next());
        let mut files = files.filter(|file| file.contains("workbook") && file.ends_with(end));
        files.next().unwrap_or_default().to_owned()
    }

    /// The parts to which the main part refers, by the id of the reference.
    pub(super) fn relations(&mut self) -> Result<HashMap<String, String>, String> {
        let mut targets = HashMap::default();
        let name = format!("{}.rels", self.main_part());
        each_tag(self.part(&name)?, |tag| {
            targets.extend(attribute(tag, "Id").zip(attribute(tag, "Target")));
        })?;
        Ok(targets)
    }
}

fn plain_name(name: &str) -> String {
    name.replace('\\', "/").trim_start_matches(['/', '.']).to_ascii_lowercase()
}

/// Counts a part's bytes against the limit as they are unpacked.
struct Gauge<'a> {
    room: &'a mut Room,
    is_xml: bool,
    weight: u64,
    per_tag: u64,
    /// Bytes since the last tag began.
    run: usize,
    refusal: Option<String>,
}

impl Gauge<'_> {
    fn count(&mut self, bytes: &[u8]) -> Result<(), String> {
        self.room.take(self.weight * bytes.len() as u64)?;
        if !self.is_xml {
            return Ok(());
        }
        self.run =
            memchr::memrchr(b'<', bytes).map_or(self.run + bytes.len(), |at| bytes.len() - at);
        if self.run > MAX_RUN_BYTES {
            return Err("a text in the workbook is longer than the limit of 1 MiB".into());
        }
        if self.per_tag > 0 {
            self.room.take(self.per_tag * memchr::memchr_iter(b'<', bytes).count() as u64)?;
        }
        Ok(())
    }
}

impl Write for Gauge<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.refusal = self.count(bytes).err();
        self.refusal.as_ref().map_or(Ok(bytes.len()), |_| Err(io::ErrorKind::FileTooLarge.into()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// The memory that the styles will take: each gets its own copy of a font name and a format.
fn styles_size(part: impl Read) -> u64 {
    let (mut styles, mut longest) = (0_u64, 0_u64);
    // Damage is for the workbook's reader to judge.
    let _ = each_tag(BufReader::new(part), |tag| match tag.local_name().as_ref() {
        "xf" | "font" | "fill" | "border" => styles += 1,
        "name" | "family" | "numFmt" => longest = longest.max(tag.len() as u64),
        _ => {}
    });
    styles.saturating_mul(BYTES_PER_STYLE + 3 * longest)
}

pub(super) fn xml_reader<R: BufRead>(part: R) -> quick_xml::Reader<R> {
    let mut reader = quick_xml::Reader::from_reader(part);
    reader.config_mut().check_end_names = false;
    reader.config_mut().allow_unmatched_ends = true;
    reader
}

/// Shows `visit` each opening tag.
pub(super) fn each_tag(
    part: impl BufRead,
    mut visit: impl FnMut(&BytesStart<'_>),
) -> Result<(), String> {
    let (mut reader, mut buffer) = (xml_reader(part), Vec::new());
    loop {
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) | Event::Empty(tag) => visit(&tag),
            Event::Eof => return Ok(()),
            _ => {}
        }
        buffer.clear();
    }
}

/// The value of the attribute called `name`, in any namespace.
pub(super) fn attribute(tag: &BytesStart<'_>, name: &str) -> Option<String> {
    let mut attributes = tag.attributes();
    let mut attributes = attributes.with_checks(false).map_while(Result::ok);
    let found = attributes.find(|attribute| attribute.key.local_name().as_ref() == name)?;
    Some(quick_xml::escape::unescape(&found.value).ok()?.into_owned())
}

pub(super) fn is_true(tag: &BytesStart<'_>, name: &str) -> bool {
    matches!(attribute(tag, name).as_deref(), Some("1" | "true"))
}

pub(super) fn damaged(cause: impl Display) -> String {
    let cause: String = cause.to_string().chars().take(200).collect();
    format!("the workbook is damaged: {}", printable(&cause))
}
