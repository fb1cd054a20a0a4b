//! Text files as people and programs save them.

use encoding_rs::{Encoding, SHIFT_JIS, WINDOWS_1250, WINDOWS_1251, WINDOWS_1252};

use super::*;

fn each_line(change: impl Fn(&str) -> String) -> String {
    CLEAN.lines().map(|line| change(line) + "\n").collect()
}

fn with_header(change: impl Fn(&str) -> String) -> String {
    let (header, rows) = CLEAN.split_once('\n').unwrap();
    format!("{}\n{rows}", change(header))
}

fn continental() -> String {
    CLEAN.replace(',', ";").replace('.', ",")
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn every_form_gives_the_clean_result() {
    let forms = [
        ("byte-order mark", format!("\u{feff}{CLEAN}")),
        ("CRLF", CLEAN.replace('\n', "\r\n")),
        ("CR", CLEAN.replace('\n', "\r")),
        ("no last line end", CLEAN.trim_end().into()),
        ("tabs", CLEAN.replace(',', "\t")),
        ("bars", CLEAN.replace(',', "|")),
        ("semicolons", CLEAN.replace(',', ";")),
        ("decimal commas", continental()),
        ("separator hint", format!("sep=;\n{}", continental())),
        ("thousands points", continental().replace("12500", "12.500").replace("1200", "1.200")),
        ("thousands spaces", continental().replace("12500,5", "12\u{a0}500,50 €")),
        (
            "thousands commas",
            CLEAN.replace("12500.5", "\"$12,500.50\"").replace("1200", "\"1,200\""),
        ),
        ("Swiss thousands", CLEAN.replace("12500.5", "CHF 12'500.5")),
        ("percentages", CLEAN.replace("0.95", "95%").replace("0.999", "99.9 %")),
        ("exponents", CLEAN.replace("0.06", "6E-02")),
        ("whole numbers with a point", CLEAN.replace(",4,", ",4.0,")),
        ("full-width digits", CLEAN.replace("1200", "１２００")),
        ("quotes after spaces", each_line(|line| format!("\"{}\"", line.replace(',', "\", \"")))),
        ("spaces", CLEAN.replace(',', " , ")),
        ("no-break spaces", CLEAN.replace(' ', "\u{a0}")),
        ("separate accents", CLEAN.replacen('é', "e\u{301}", 1)),
        ("part number as a formula", CLEAN.replace("00123", "=\"00123\"")),
        ("upper-case headers", with_header(str::to_uppercase)),
        ("headers as words", with_header(|header| header.replace('_', " "))),
        ("headers run together", with_header(|header| header.replace('_', ""))),
        ("columns reversed", each_line(|line| line.rsplit(',').collect::<Vec<_>>().join(","))),
        ("title", format!("Spares; all sites\nSite:,all\n\n{CLEAN}")),
        ("empty rows", each_line(|line| format!("{line}\n\n,,,\n  "))),
        ("empty columns", each_line(|line| format!(",{line},"))),
        ("comment and fence", format!("```csv\n{CLEAN}# checked\n```\n")),
        ("header twice", format!("{CLEAN}{}", CLEAN.lines().next().unwrap())),
    ];
    for (name, file) in forms {
        assert_ne!(file, CLEAN, "{name}");
        let read = read(file.as_bytes(), &Default::default(), LIMITS);
        let read = read.unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(read.system, table(CLEAN).system, "{name}");
        assert_eq!(read.reading.warnings, [""; 0], "{name}");
    }
}

#[test]
fn utf16_is_read_with_or_without_its_mark() {
    for text in [CLEAN.into(), format!("\u{feff}{}", CLEAN.replace(',', "\t"))] {
        assert_eq!(points(utf16(&text, u16::to_le_bytes)), points(CLEAN));
        assert_eq!(points(utf16(&text, u16::to_be_bytes)), points(CLEAN));
    }
}

#[test]
fn a_certain_code_page_is_read_with_a_warning() {
    let text = continental().replace("1200", "1200 €");
    let read = table(WINDOWS_1252.encode(&text).0);
    assert_eq!(read.system, table(CLEAN).system);
    assert_eq!(read.reading.format, "CSV, windows-1252, semicolons, decimal comma");
    assert_mentions(&read.reading.warnings[0], &["windows-1252", "\"Dépôt\"", "row 2"]);
}

#[test]
fn a_doubtful_code_page_needs_the_option() {
    let pages: [(&'static Encoding, _); 4] = [
        (WINDOWS_1252, "Tromsø"),
        (WINDOWS_1250, "Plzeň"),
        (WINDOWS_1251, "База"),
        (SHIFT_JIS, "羽田"),
    ];
    for (page, site) in pages {
        let text = format!("site\r\nA\r\n{site}\r\n");
        let file = page.encode(&text).0;
        assert_mentions(&refusal(&file), &["row 3", "--encoding"]);
        let options = v1::TableOptions { encoding: page.name().into(), ..Default::default() };
        assert_eq!(table_with(&file, &options).system.stock_points[1].site, site);
    }
    assert_mentions(&refusal([CLEAN.as_bytes(), b"Pump,D\xE9p"].concat()), &["row 7", "not UTF-8"]);
}

#[test]
fn a_doubtful_decimal_mark_is_settled_by_a_later_cell_or_the_option() {
    let file = "site;unit_price\nA;1.234\n";
    assert_mentions(&refusal(file), &["row 2, column \"unit_price\"", "1234", "--decimal-mark"]);
    assert_eq!(points("site,unit_price\nA,\"1,234\"")[0].unit_price, Some(1234.0));
    assert_eq!(points(format!("{file}B;0,5"))[0].unit_price, Some(1234.0));
    assert_eq!(points(format!("{file}B;0.5"))[0].unit_price, Some(1.234));
    assert_eq!(points(file.replace(';', ","))[0].unit_price, Some(1.234));
    let options = v1::TableOptions { decimal_mark: ",".into(), ..Default::default() };
    assert_eq!(table_with(file, &options).system.stock_points[0].unit_price, Some(1234.0));
}

#[test]
fn bad_cells_are_named_with_their_cause() {
    for (column, cell, cause) in [
        ("failure_rate", "0,5", "decimal point of \"0.5\" in row 2"),
        ("failure_rate", "NaN", "not a number"),
        ("failure_rate", "1e999", "not a number"),
        ("failure_rate", "10³", "not a number"),
        ("failure_rate", "1 2", "not a number"),
        ("failure_rate", "often", "leave the cell empty"),
        ("failure_rate", "$5", "is money"),
        ("transit_time", "5-7 days", "not a number"),
        ("holding_cost", "20%", "cannot be a percentage"),
        ("holding_cost", "€5", "in EUR, but other money is in $"),
        ("channels", "2.5", "whole number"),
        ("stock", "-1", "whole number"),
        ("stock", "5000000000", "too large"),
        ("holding_cost_curve", "5 50", "units:cost"),
        ("NRTS", "40", "from 0 to 1"),
        ("MTBF", "0", "above 0"),
    ] {
        let message = refusal(format!("site;repair_cv;price;{column}\nA;0.5;$1;\n\nB;;;{cell}"));
        assert_mentions(&message, &[&format!("row 4, column \"{column}\""), cause]);
    }
}

#[test]
fn broken_rows_are_refused_or_warned_of() {
    assert_mentions(
        &refusal("site,stock\nA,1\n\"B,2\nC,3\n"),
        &["row 3, column A", "never closed"],
    );
    assert_mentions(&refusal("site,stock\n\"B,2\n\"C\",3\n"), &["row 2, column A", "never closed"]);
    assert_mentions(&refusal("site,failure_rate\nA,0,5\n"), &["row 2, column C", "needs quotes"]);
    let warning = |file| table(file).reading.warnings.concat();
    assert_mentions(&warning("site,failure_rate,stock\nA,0,5,\n"), &["row 2 has 4 cells"]);
    assert_mentions(&warning("site,failure_rate,stock\nA,1"), &["row 2 has 2 cells"]);
    assert_mentions(&warning("site,,stock\nA,7,1"), &["no header", "row 2, column B"]);
    assert_mentions(
        &warning("item,site\nPump,A\n,B"),
        &["row 3, column \"item\": empty, so it took"],
    );
}

#[test]
fn quotes_inside_a_name_stay() {
    let sites: Vec<_> =
        points("site\n\"A\" Flight\n6\" pipe").into_iter().map(|p| p.site).collect();
    assert_eq!(sites, ["\"A\" Flight", "6\" pipe"]);
}

#[test]
fn a_totals_row_is_left_out_but_a_site_of_that_name_is_not() {
    let read = table(format!("{CLEAN}Total,,,1.31,,,8,,,,"));
    assert_eq!(read.system, table(CLEAN).system);
    assert_eq!(read.reading.warnings, ["row 7 holds totals and was not read"]);
    assert_eq!(points("site,supplier\nRig,Total\nTotal,").len(), 2);
}

#[test]
fn files_that_hold_no_table_say_what_they_are() {
    assert_mentions(&refusal(" \n"), &["empty"]);
    assert_mentions(&refusal("site,stock\n"), &["no rows"]);
    assert_mentions(&refusal("a,b\n1,2"), &["no header"]);
    assert_mentions(&refusal(b"\xD0\xCF\x11\xE0\xA1"), &["damaged"]);
    assert_mentions(&refusal(&FORMATTED[..900]), &["damaged"]);
}
