//! What the two binary kinds of workbook share: their fields, and how their cells are styled.

use foldhash::HashMap;

use super::cells::Position;
use super::format::built_in;

pub(super) fn u16_at(record: &[u8], at: usize) -> Option<u16> {
    record.get(at..)?.first_chunk().copied().map(u16::from_le_bytes)
}

pub(super) fn u32_at(record: &[u8], at: usize) -> Option<u32> {
    record.get(at..)?.first_chunk().copied().map(u32::from_le_bytes)
}

pub(super) fn utf16(bytes: &[u8]) -> String {
    encoding_rs::UTF_16LE.decode_without_bom_handling(bytes).0.into_owned()
}

/// A workbook's number formats.
#[derive(Default)]
pub(super) struct Styles {
    /// The codes that the workbook defines, by number.
    pub(super) codes: HashMap<u16, String>,
    /// Each style's format, by number.
    pub(super) formats: Vec<u16>,
}

impl Styles {
    pub(super) fn code(&self, style: u32) -> &str {
        let number = self.formats.get(style as usize).copied().unwrap_or_default();
        self.codes.get(&number).map_or_else(|| built_in(number), String::as_str)
    }
}

/// The style of each of a sheet's cells whose format says anything.
#[derive(Default)]
pub(super) struct Styled(HashMap<Position, u32>);

impl Styled {
    pub(super) fn add(&mut self, at: Position, style: u32, styles: &Styles) {
        if !matches!(styles.code(style), "" | "General") {
            self.0.insert(at, style);
        }
    }

    pub(super) fn code<'a>(&self, at: Position, styles: &'a Styles) -> &'a str {
        self.0.get(&at).map_or("", |style| styles.code(*style))
    }
}
