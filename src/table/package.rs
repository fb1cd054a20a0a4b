//! The zip archive around a workbook, measured before anything in it is kept in memory.

use std::fmt::Display;
use std::io::{self, BufReader, Cursor, Read};

use quick_xml::events::Event;
use zip::ZipArchive;

use super::text::printable;

/// About what the xlsx reader keeps for each cell style, beside its font's name and number format.
const BYTES_PER_STYLE: u64 = 512;

/// Tells a workbook from text, and names the kinds of file that are neither.
pub(super) fn is_workbook(content: &[u8]) -> Result<bool, String> {
    let kind = match content {
        [b'P', b'K', 3, 4, ..] => return Ok(true),
        [0xD0, 0xCF, 0x11, 0xE0, ..] => "an old .xls workbook, or one with a password",
        [0x1F, 0x8B, ..] => "compressed with gzip",
        [b'%', b'P', b'D', b'F', ..] => "a PDF",
        _ => return Ok(false),
    };
    Err(format!("the file is {kind}; save the table as plain .xlsx or CSV"))
}

/// Unpacks every part without keeping it, since the sizes that an archive states may be false.
pub(super) fn check_size(content: &[u8], limit: u64) -> Result<(), String> {
    let mut archive = ZipArchive::new(Cursor::new(content)).map_err(damaged)?;
    let mut left = limit;
    let mut has_workbook = false;
    for index in 0..archive.len() {
        let part = archive.by_index(index).map_err(damaged)?;
        let name = part.name_raw().to_ascii_lowercase();
        has_workbook |= name.ends_with(b".xml") && name.windows(8).any(|w| w == b"workbook");
        let mut part = part.take(left.saturating_add(1));
        let allowed = part.limit();
        let styles = if name.ends_with(b"styles.xml") { styles_size(&mut part) } else { 0 };
        io::copy(&mut part, &mut io::sink()).map_err(damaged)?;
        let size = (allowed - part.limit()).max(styles);
        left = left.checked_sub(size).ok_or_else(|| too_large(limit))?;
    }
    if !has_workbook {
        return Err(
            "the file is a zip archive but not an .xlsx workbook; save the table as .xlsx \
                    or CSV"
                .into(),
        );
    }
    Ok(())
}

/// The memory that the styles will take: each gets its own copy of a font name and a format.
fn styles_size(part: impl Read) -> u64 {
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(part));
    reader.config_mut().check_end_names = false;
    let mut buffer = Vec::new();
    let (mut styles, mut longest) = (0_u64, 0_u64);
    loop {
        match reader.read_event_into(&mut buffer) {
            Ok(Event::Start(tag) | Event::Empty(tag)) => match tag.local_name().as_ref() {
                "xf" | "font" | "fill" | "border" => styles += 1,
                "name" | "family" | "numFmt" => longest = longest.max(tag.len() as u64),
                _ => {}
            },
            Ok(Event::Eof) | Err(_) => return styles.saturating_mul(BYTES_PER_STYLE + 3 * longest),
            Ok(_) => {}
        }
        buffer.clear();
    }
}

pub(super) fn too_large(limit: u64) -> String {
    format!(
        "the workbook expands to more than the limit of {limit} bytes; remove the sheets that are \
         not needed, or save the table as CSV"
    )
}

pub(super) fn damaged(cause: impl Display) -> String {
    let cause: String = cause.to_string().chars().take(200).collect();
    format!("the workbook is damaged: {}", printable(&cause))
}
