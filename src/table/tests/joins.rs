//! Sheets and files that are joined by name.

use std::fmt::Write;

use super::*;

const PARTS: &str = "P/N,Price,MTBUR (FH),QPA,TAT (days)\nPump,1200,5000,2,30\nFan,90,2500,1,40\n";
const SITES: &str = "Site,Supplier,Fleet size,FH per day,OST (days)\n\
                     Hub,,,,\nEast,Hub,20,10,2\nWest,Hub,5,5,3\n";
/// East's pumps: 20 aircraft × 2 pumps × 10 hours a day / 5,000 hours = 0.08 a day.
const FLAT: &str =
    "item,site,supplier,failure_rate,transit_time,repair_time,unit_price,QPA,fleet_size
                    Pump,Hub,,,,30,1200,2,
                    Pump,East,Hub,0.08,2,,1200,2,20
                    Pump,West,Hub,0.01,3,,1200,2,5
                    Fan,Hub,,,,40,90,1,
                    Fan,East,Hub,0.08,2,,90,1,20
                    Fan,West,Hub,0.01,3,,90,1,5";

fn join(more: &[(&str, &str)]) -> Result<Table, TableError> {
    let all = [("parts.csv", PARTS), ("sites.csv", SITES)];
    let all = all.iter().filter(|(name, _)| more.iter().all(|it| it.0 != *name)).chain(more);
    let files: Vec<_> = all.map(|(name, text)| File { name, content: text.as_bytes() }).collect();
    read_files(&files, &Default::default(), LIMITS)
}

fn joined<T>(more: &[(&str, &str)], field: fn(&v1::StockPoint) -> T) -> Vec<T> {
    let table = join(more).unwrap_or_else(|error| panic!("{error}"));
    assert_eq!(table.reading.warnings, [""; 0]);
    table.system.stock_points.iter().map(field).collect()
}

fn join_refusal(more: &[(&str, &str)]) -> String {
    join(more).expect_err("the files should be refused").to_string()
}

#[test]
fn parts_and_sites_give_their_flat_table() {
    assert_eq!(joined(&[], Clone::clone), points(FLAT));
    let origin = join(&[]).unwrap().origin;
    assert_eq!(origin.place(5, "transit_time"), "sites.csv: row 4, column \"OST (days)\"");
    assert_eq!(origin.place(3, "repair_time"), "parts.csv: row 3, column \"TAT (days)\"");
}

#[test]
fn stock_may_be_a_list_or_a_matrix_and_spell_names_loosely() {
    for stock in [
        "Part,Site,Qty\npump,HUB,4\nFan,West,1\n",
        "Part,Description,Hub,East,west,Total\nPump,Big,4,0,,4\nFan,Small,,,1,1\nTotal,,4,0,1,5\n",
    ] {
        let table = join(&[("stock.csv", stock)]).unwrap_or_else(|error| panic!("{error}"));
        let held: Vec<_> = table.system.stock_points.iter().map(|it| it.stock.unwrap()).collect();
        assert_eq!(held, [4, 0, 0, 0, 0, 1]);
    }
    let misspelt = join_refusal(&[("stock.csv", "Part,Hub,East,Wets\nPump,1,2,3")]);
    assert_mentions(&misspelt, &["stock.csv: row 2", "\"Wets\" is not in the list of sites"]);
    let untitled = join_refusal(&[("more.csv", "Part,Hub,East\nPump,1,2")]);
    assert_mentions(&untitled, &["--map \"Quantity=stock\""]);
}

#[test]
fn a_part_is_planned_where_it_is_fitted() {
    let parts = ("parts.csv", "item,MTBF (h),TAT (days)\nPump,5000,30\nFan,2500,40");
    let sites =
        "site,supplier,fleet,FH per day,aircraft type\nHub,,,,\nEast,Hub,20,10,A\nWest,Hub,5,5,B";
    for fitment in [
        "item,aircraft type,QPA\nPump,A,2\nPump,B,4\nFan,B,1",
        "item,site,QPA\nPump,East,2\nPump,West,4\nFan,West,1",
        "item,A,B\nPump,2,4\nFan,,1",
        "item,East,West\nPump,2,4\nFan,,1",
    ] {
        let files = [parts, ("sites.csv", sites), ("fitment.csv", fitment)];
        let mut rates = joined(&files, |it| format!("{} {} {}", it.item, it.site, it.failure_rate));
        rates.sort();
        let expected =
            ["Fan Hub 0", "Fan West 0.01", "Pump East 0.08", "Pump Hub 0", "Pump West 0.02"];
        assert_eq!(rates, expected, "{fitment}");
    }
}

#[test]
fn what_does_not_join_is_named() {
    let warnings = |more| join(&[more]).unwrap().reading.warnings.concat();
    let stray = warnings(("stock.csv", "item,site,stock\nGyro,Hub,1"));
    assert_mentions(&stray, &["stock.csv: row 2", "\"Gyro\" is not in the list of parts"]);
    let dearer = warnings(("prices.csv", "item,site,price\nFan,East,95"));
    assert_mentions(&dearer, &["prices.csv: row 2", "the sheets disagree"]);
    let once = join_refusal(&[("stock.csv", "item,stock\nPump,3")]);
    assert_mentions(&once, &["stock.csv: column \"stock\"", "again for each site"]);
    let twice = join_refusal(&[("sites.csv", &format!("{SITES}East,Hub,1,1,1"))]);
    assert_mentions(&twice, &["sites.csv: row 5", "listed twice, in rows 3 and 5"]);
}

#[test]
fn a_sheet_that_explains_the_columns_is_no_table() {
    let glossary =
        "Field,Meaning\nSite,Location\nQPA,Units fitted\nTAT,Days away\nSupplier,Site name";
    let sheets = [("Parts", PARTS), ("Read me", glossary), ("Sites", SITES)];
    let read =
        table(write_xlsx(sheets.map(|(name, text)| template::sheet(name, text)).into()).unwrap());
    assert_eq!(read.system.stock_points, points(FLAT));
    assert_eq!(read.reading.notes, ["sheets with no table: \"Read me\""]);
}

#[test]
fn a_join_cannot_exceed_the_limit_on_rows() {
    let parts = numbered("item,MTBF (h),TAT (days)", ",1000,9", LIMITS.rows / 3 + 1);
    assert_mentions(&join_refusal(&[("parts.csv", &parts)]), &["limit of 1000 stock points"]);
}

#[test]
fn a_parts_demand_is_shared_among_the_fleets() {
    let parts = ("parts.csv", "item,demand per day,TAT (days)\nPump,5,30");
    let sites = ("sites.csv", "site,supplier,fleet\nHub,,\nEast,Hub,20\nWest,Hub,5");
    let Table { system, reading, .. } = join(&[parts, sites]).unwrap();
    let rates: Vec<_> = system.stock_points.iter().map(|it| it.failure_rate).collect();
    assert_eq!(rates, [0.0, 4.0, 1.0]);
    assert_mentions(&reading.warnings.concat(), &["shared among the sites"]);
}

#[test]
fn a_workbook_of_2000_parts_and_30_sites_gives_its_flat_table() {
    let mut parts = "item,price,MTBF (h),QPA,Depot TAT (days),Base TAT (days),NRTS\n".to_owned();
    let mut sites = "site,supplier,fleet,usage (h/day),OST (days)\nS0,,,,\n".to_owned();
    let mut flat =
        "item,site,supplier,failure_rate,RTS,transit_time,repair_time,price,QPA,fleet_size\n"
            .to_owned();
    for site in 1..30 {
        writeln!(sites, "S{site},S0,{},{},{}", 3 + site, 2 + site % 7, 1 + site % 4).unwrap();
    }
    for part in 0..2000 {
        let (price, life, fitted, repair) =
            (50 + 7 * part, 900 + 31 * part, 1 + part % 3, 9 + part % 40);
        writeln!(parts, "P{part},{price},{life},{fitted},{repair},2,0.75").unwrap();
        writeln!(flat, "P{part},S0,,,,,{repair},{price},{fitted},").unwrap();
        for site in 1..30 {
            let (fleet, transit) = (3 + site, 1 + site % 4);
            let rate = f64::from(fleet * fitted * (2 + site % 7)) / f64::from(life);
            writeln!(flat, "P{part},S{site},S0,{rate},0.25,{transit},2,{price},{fitted},{fleet}")
                .unwrap();
        }
    }
    let workbook =
        write_xlsx(vec![template::sheet("Sites", &sites), template::sheet("Parts", &parts)]);
    let limits = Limits { rows: 60_000, expanded_bytes: 32 << 20 };
    let [joined, flat] = [workbook.unwrap(), flat.into_bytes()]
        .map(|file| read(&file, &Default::default(), limits).unwrap());
    assert_eq!(joined.reading.warnings, [""; 0]);
    assert_eq!(joined.system.stock_points.len(), 60_000);
    assert!(joined.system.stock_points == flat.system.stock_points);
}
