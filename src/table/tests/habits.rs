//! What planners and their ERPs do to a table, and the advice that they get.

use super::*;

const PLAIN: &str =
    "item,site,failure_rate (per year),repair_time (days)\nPump,East,12,30\nPump,West,6,14\n";

#[test]
fn each_habit_gives_the_plain_table() {
    let header = "Part,Site,Annual demand,TAT (days)";
    for file in [
        "Part,Site,Demand per quarter,TAT\nPump,East,3,30 d\nPump,West,1.5,2 weeks".into(),
        "Part,Site,Removals (last 24 months),TAT (days)\nPump,East,24,30\nPump,West,12,14".into(),
        format!(",,,Workshop\n{header}\nPump,East,12,30\nPump,West,6,14"),
        "Part,Site,Annual,Turnaround\nnumber,,demand,time (days)\nPump,East,12,30\nPump,West,6,14"
            .into(),
        "Part,Site,MTBF (years),Installed base,TAT (days)\nPump,East,5,60,30\nPump,West,5,30,14"
            .into(),
        format!("{header}\nPump,East,12,30\n〃,West,6,14"),
        format!("{header}\nPump,East,12,30\nPump,West,6,14\nAverage,,9,22"),
        format!("{header}\nPump,East,12,30\n,West,6,14\n,,18,\nPage 1 of 1\nEnd of report"),
        format!("{header},Supplier\nPump,East,12,30,East\nPump,West,6,14,-"),
        format!("{header},Assembly,Pool\nPump,East,12,30,Wing,Y\nPump,West,6,14,Wing,Y"),
        format!("{header},Min,Max\nPump,East,12,30,1,2\nPump,West,6,14,0,0"),
    ] {
        let (read, plain) = (points(&file), points(PLAIN));
        assert_eq!(read.len(), plain.len(), "{file}");
        for (read, plain) in read.into_iter().zip(plain) {
            assert!((read.failure_rate / plain.failure_rate - 1.0).abs() < 1e-12, "{file}");
            assert_eq!(
                v1::StockPoint { failure_rate: plain.failure_rate, ..read },
                plain,
                "{file}"
            );
        }
    }
}

#[test]
fn a_rate_per_use_is_multiplied_by_the_fleets_use() {
    for (header, cell) in
        [("URR (per 1000 FH)", 0.25), ("Failure rate (FPMH)", 250.0), ("Failure rate (FIT)", 25e4)]
    {
        let file = format!("site,{header},QPA,fleet,FH per day\nA,{cell},2,20,10");
        assert!((points(file)[0].failure_rate - 0.1).abs() < 1e-15, "{header}");
    }
}

#[test]
fn advice_never_offers_a_column_of_another_meaning() {
    for header in [
        "Min",
        "Max",
        "Reorder point",
        "Safety stock",
        "Life limit (FH)",
        "TBO",
        "Shelf life",
        "Repair type",
        "Repair site",
        "Repair cost",
        "Return rate",
        "Failure mode",
        "Hours since overhaul",
        "Cost of failures",
    ] {
        let read = table(format!("item,site,failure_rate,{header}\nA,B,1,7"));
        assert_mentions(&read.reading.warnings.concat(), &[header, "not read"]);
    }
    let message = refusal("item,Life limit (FH),fleet,FH per year\nA,5000,9,3000");
    assert_mentions(&message, &["a life limit or a scheduled interval is not an MTBF"]);
    assert!(!message.contains("(FH)=mtbf"), "{message}");
    let message = refusal("item,daily demand,Repair days\nA,1,30");
    assert!(message.contains("Repair days=repair_time") && !message.contains("repair_cv"));
}

#[test]
fn one_run_names_every_sort_of_fault() {
    let rows = numbered("item,failure_rate,repair_time,Chanels,price", ",x,1,1,5", 500);
    let message = refusal(format!("{rows}A,1,-20,1,abc"));
    let parts = ["\"Chanels=channels\"", "row 2, column \"failure_rate\"", "\"abc\"", "is -20"];
    assert_mentions(&message, &parts);
    assert_mentions(&message, &["The headers in row 1 are \"item\", \"failure_rate\""]);
}

#[test]
fn a_mapping_gives_a_column_a_unit_and_a_factor() {
    let file = "Teil;Lager;Bedarf;Durchlauf (days);Preis\nPump;East;1;30;1,5\nPump;West;0,5;14;1,5";
    let mut options = v1::TableOptions::default();
    for (header, column) in [
        ("Teil", "item"),
        ("LAGER", "site"),
        ("Bedarf", "failure_rate (per year)*12"),
        ("Durchlauf (days)", "repair_time"),
        ("Preis", "unit_price*1000"),
    ] {
        options.column_mappings.insert(header.into(), column.into());
    }
    let priced = table_with(PLAIN, &setting(&[("price", "1500")]));
    assert_eq!(table_with(file, &options).system, priced.system);
    options.column_mappings.insert("Bestand".into(), "stock".into());
    assert_eq!(
        table_with(file, &options).reading.warnings,
        ["--map matches no header: \"Bestand\""]
    );
    options.column_mappings.insert("Preis".into(), "unit_price*0".into());
    assert_mentions(&refusal_with(file, &options), &["\"Preis=unit_price*0\"", "above 0"]);
}

#[test]
fn a_part_names_one_assembly_or_several() {
    let file = "item,assembly,cause_probability\nA,Radio,25%\nB,Radio: 0.5; X;1: 20%,\nC,,";
    let pairs = |point: v1::StockPoint| -> Vec<_> {
        point.assemblies.into_iter().map(|it| (it.item, it.cause_probability)).collect()
    };
    let read: Vec<_> = points(file).into_iter().map(pairs).collect();
    let several = vec![("Radio".into(), 0.5), ("X;1".into(), 0.2)];
    assert_eq!(read, [vec![("Radio".into(), 0.25)], several, vec![]]);
    assert_mentions(&refusal(format!("{file}\nD,Radio,")), &["row 5", "needs a cause_probability"]);
}

#[test]
fn a_refused_encoding_is_answered_with_the_likely_one() {
    for (page, names, language) in [
        (encoding_rs::EUC_KR, ["연료 펌프", "김해 기지"], "Korean"),
        (encoding_rs::SHIFT_JIS, ["燃料ポンプ", "羽田整備場"], "Japanese"),
        (
            encoding_rs::WINDOWS_1250,
            ["Palivové čerpadlo, těsnění", "Plzeň, Přerov a Šumperk"],
            "Central European",
        ),
    ] {
        let file = format!("item;site\n{}\n", names.join(";"));
        let option = format!("--encoding {}", page.name().to_lowercase());
        assert_mentions(&refusal(page.encode(&file).0), &[language, &option]);
    }
}
