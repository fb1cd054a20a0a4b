//! Bytes to text.

use std::borrow::Cow;

use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1250, WINDOWS_1252};

use crate::table::text::quoted;

/// A text file's content.
pub(super) struct Decoded<'a> {
    pub(super) text: Cow<'a, str>,
    pub(super) encoding: &'static Encoding,
    pub(super) warning: Option<String>,
}

/// Decodes by the byte-order mark, else by `label`, else by what the bytes make certain.
pub(super) fn decode<'a>(content: &'a [u8], label: &str) -> Result<Decoded<'a>, String> {
    let asked = from_label(label)?;
    if content.starts_with(b"\xFF\xFE\0\0") || content.starts_with(b"\0\0\xFE\xFF") {
        return Err("the file is in UTF-32; save it as UTF-8".into());
    }
    let (known, content) = match Encoding::for_bom(content) {
        Some((encoding, length)) => (Some(encoding), &content[length..]),
        None => (asked.or_else(|| unmarked_utf16(content)), content),
    };
    let encoding = known.unwrap_or(UTF_8);
    if let Some(text) = encoding.decode_without_bom_handling_and_without_replacement(content) {
        return Ok(Decoded { text, encoding, warning: None });
    }
    let line = first_bad_line(content, encoding);
    if known.is_some() {
        return Err(format!("row {line}: the text is not valid {}", encoding.name()));
    }
    let example = first_cell_beyond_utf8(content);
    let shown_in = |page: &'static Encoding| quoted(&page.decode_without_bom_handling(example).0);
    if !is_surely_western(content) {
        let likely = likely_code_page(content);
        return Err(format!(
            "row {line}: the text is not UTF-8, and its code page is not certain. It is likely \
             {}, which reads {} there; if so, add --encoding {}. Or save the file as \"CSV UTF-8\"",
            languages(likely),
            shown_in(likely),
            likely.name().to_lowercase()
        ));
    }
    Ok(Decoded {
        text: WINDOWS_1252.decode_without_bom_handling(content).0,
        encoding: WINDOWS_1252,
        warning: Some(format!(
            "the text is not UTF-8 and was read as windows-1252, as in {} in row {line}; \
             --encoding NAME names another code page",
            shown_in(WINDOWS_1252)
        )),
    })
}

fn likely_code_page(content: &[u8]) -> &'static Encoding {
    const BYTES_JUDGED: usize = 1 << 20;
    let start = Encoding::ascii_valid_up_to(content).saturating_sub(100);
    let sample = &content[start..content.len().min(start + BYTES_JUDGED)];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(sample, sample.len() < BYTES_JUDGED);
    detector.guess(None, Utf8Detection::Deny)
}

fn languages(page: &'static Encoding) -> &'static str {
    match page.name() {
        "EUC-KR" => "Korean",
        "Shift_JIS" | "EUC-JP" => "Japanese",
        "GBK" | "Big5" => "Chinese",
        "windows-1250" | "ISO-8859-2" => "Central European",
        "windows-1251" | "KOI8-U" | "IBM866" | "ISO-8859-5" => "Cyrillic",
        "windows-1252" => "Western European",
        "windows-1253" | "ISO-8859-7" => "Greek",
        "windows-1254" => "Turkish",
        name => name,
    }
}

/// The form of Unicode that the bytes show, and the bytes after any byte-order mark.
pub(crate) fn unicode_form(content: &[u8]) -> (&'static Encoding, &[u8]) {
    match Encoding::for_bom(content) {
        Some((encoding, length)) => (encoding, &content[length..]),
        None => (unmarked_utf16(content).unwrap_or(UTF_8), content),
    }
}

fn from_label(label: &str) -> Result<Option<&'static Encoding>, String> {
    let known = match label.to_ascii_lowercase().as_str() {
        "" => return Ok(None),
        "latin-1" => Some(WINDOWS_1252),
        "cp932" => Some(encoding_rs::SHIFT_JIS),
        "cp936" => Some(encoding_rs::GBK),
        "cp949" => Some(encoding_rs::EUC_KR),
        "cp950" => Some(encoding_rs::BIG5),
        other => Encoding::for_label_no_replacement(other.as_bytes()),
    };
    known.map(Some).ok_or_else(|| {
        format!("--encoding {} is not a known one, such as windows-1252", quoted(label))
    })
}

/// Headers are mostly ASCII, so in UTF-16 most of their characters have one zero byte.
fn unmarked_utf16(content: &[u8]) -> Option<&'static Encoding> {
    let pairs = content.as_chunks::<2>().0;
    let pairs = &pairs[..pairs.len().min(200)];
    let mostly_zero = |at: usize| 2 * pairs.iter().filter(|p| p[at] == 0).count() > pairs.len();
    match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    }
}

fn first_bad_line(mut content: &[u8], encoding: &'static Encoding) -> usize {
    let mut decoder = encoding.new_decoder_without_bom_handling();
    let mut buffer = [0; 4096];
    let (mut line, mut previous) = (1, 0);
    loop {
        let (result, read, written) =
            decoder.decode_to_utf8_without_replacement(content, &mut buffer, true);
        for &byte in &buffer[..written] {
            line += usize::from(byte == b'\r' || (byte == b'\n' && previous != b'\r'));
            previous = byte;
        }
        if result != DecoderResult::OutputFull {
            return line;
        }
        content = &content[read..];
    }
}

fn first_cell_beyond_utf8(content: &[u8]) -> &[u8] {
    let mut cells = content.split(|byte| b",;\t\r\n\"".contains(byte));
    cells.find(|cell| str::from_utf8(cell).is_err()).unwrap_or_default()
}

/// Whether every byte beyond ASCII stands where only windows-1252's reading of it makes sense.
fn is_surely_western(content: &[u8]) -> bool {
    let partly_utf8 = content.utf8_chunks().any(|chunk| !chunk.valid().is_ascii());
    let words = || content.split(|byte| byte.is_ascii() && !byte.is_ascii_alphabetic());
    !partly_utf8 && words().all(|word| word.is_ascii() || is_western_word(word))
}

fn is_western_word(word: &[u8]) -> bool {
    const NO_BREAK_SPACE: u8 = 0xA0;
    const APOSTROPHE: u8 = 0x92;
    // Euro, pound and yen signs and dashes. Inside a word they are other pages' letters.
    let is_sign = |part: &[u8]| matches!(part, [] | [0x80 | 0xA3 | 0xA5 | 0x96 | 0x97]);
    // Greek, Cyrillic and Asian words have few ASCII letters or none.
    let is_latin = |part: &[u8]| {
        2 * part.iter().filter(|byte| byte.is_ascii()).count() >= part.len()
            && part.iter().all(|&b| b.is_ascii() || b == APOSTROPHE || is_common_letter(b))
    };
    word.split(|&byte| byte == NO_BREAK_SPACE).all(|part| is_sign(part) || is_latin(part))
}

/// A letter on which the Western and Central European pages agree, such as é or ü.
fn is_common_letter(byte: u8) -> bool {
    let bytes = [byte];
    let read = |page: &'static Encoding| page.decode_without_bom_handling(&bytes).0;
    byte >= 0xC0 && read(WINDOWS_1252) == read(WINDOWS_1250)
}
