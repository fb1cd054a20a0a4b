//! Patches, against whole systems that were edited in the same way.

use futures_util::future::join_all;
use prost_types::FieldMask;
use tonic::Code;

use crate::serve;
use crate::support::v1::*;
use crate::support::*;

fn change(point: StockPoint, paths: &[&str]) -> StockPointChange {
    let paths: Vec<_> = paths.iter().map(|&path| path.to_owned()).collect();
    StockPointChange {
        stock_point: Some(point),
        update_mask: (!paths.is_empty()).then_some(FieldMask { paths }),
    }
}

fn at(item: &str, site: &str) -> StockPoint {
    StockPoint { item: item.into(), site: site.into(), ..Default::default() }
}

fn request(changes: Vec<StockPointChange>, removed: &[(&str, &str)]) -> PatchSystemRequest {
    let name =
        |&(item, site): &(&str, &str)| StockPointName { item: item.into(), site: site.into() };
    let removals = removed.iter().map(name).collect();
    PatchSystemRequest { system_name: "fleet".into(), changes, removals, ..Default::default() }
}

async fn patch(client: &Client, request: PatchSystemRequest) -> tonic::Result<PatchSystemResponse> {
    Ok(client.systems().patch_system(request).await?.into_inner())
}

async fn put(client: &Client, name: &str, system: System) -> Revision {
    let request = PutSystemRequest {
        system_name: name.into(),
        system: Some(system),
        expected_revision: None,
    };
    client.systems().put_system(request).await.unwrap().into_inner().revision.unwrap()
}

#[tokio::test]
async fn a_patch_gives_the_revision_that_a_put_would() {
    let (folder, _server, client) = serve("").await;
    let mut system = requests::fleet(500, 9);
    put(&client, "fleet", system.clone()).await;
    let new = StockPoint { supplier: "Depot".into(), failure_rate: 0.5, ..at("P7", "New") };
    let changes = vec![
        change(StockPoint { repair_rate: Some(0.2), ..at("P0", "Depot") }, &[]),
        change(at("P300", "B0"), &["failure_rate", "shortage_cost"]),
        change(StockPoint { holding_cost: Some(1.0), ..at("P1", "B1") }, &[]),
        change(new.clone(), &[]),
    ];
    let rows = &mut system.stock_points;
    (rows[0].repair_rate, rows[0].repair_time) = (Some(0.2), None);
    (rows[3001].failure_rate, rows[3001].shortage_cost) = (0.0, None);
    rows.remove(4999);
    rows.push(new);

    let request = PatchSystemRequest {
        allow_missing: true,
        expected_revision: Some(1),
        ..request(changes, &[("P499", "B8")])
    };
    let done = patch(&client, request.clone()).await.unwrap();
    assert_eq!((done.changed_count, done.added_count, done.removed_count), (2, 1, 1));
    assert_eq!(patch(&client, request).await.unwrap(), done, "a retry");
    assert_eq!(
        done.revision.unwrap().content_hash,
        put(&client, "twin", system).await.content_hash
    );

    let [patched, twin] =
        ["fleet", "twin"].map(|name| folder.job(&format!("solve --system {name}")));
    assert_eq!(client.job(&patched).await.result_hash, client.job(&twin).await.result_hash);
    assert_eq!(
        column(&folder.csv("jobs history --item P7 --site New"), "system"),
        ["twin", "fleet"]
    );
    assert_eq!(client.verified().await, 2);
}

#[tokio::test]
async fn a_wrong_patch_names_its_fault_and_stores_nothing() {
    let (folder, _server, client) = serve("").await;
    put(&client, "fleet", requests::fleet(2, 2)).await;
    let rate = |failure_rate, site| change(StockPoint { failure_rate, ..at("P1", site) }, &[]);
    let history = StockPoint { history: Some(DemandHistory::default().into()), ..at("P1", "B0") };
    for (wrong, cause) in [
        (request(vec![], &[]), "needs a change"),
        (request(vec![rate(1.0, "b0")], &[]), "no \"P1\" at \"b0\""),
        (request(vec![], &[("P2", "B0")]), "removals[0]"),
        (request(vec![rate(1.0, "B0")], &[("P1", "B0")]), "named twice"),
        (request(vec![rate(0.0, "B0")], &[]), "sets nothing"),
        (request(vec![rate(-1.0, "B0")], &[("P0", "B1")]), "changes[0].stock_point.failure_rate"),
        (request(vec![change(at("P1", "B0"), &["rate"])], &[]), "its fields are item, site"),
        (request(vec![change(history, &[])], &[]), "put the whole system"),
        (request(vec![], &[("P1", "Depot")]), "after the patch"),
        (
            PatchSystemRequest { time_unit: "hour".into(), ..request(vec![rate(1.0, "B0")], &[]) },
            "per day",
        ),
    ] {
        let refusal =
            assert_refused(patch(&client, wrong).await, Code::InvalidArgument, "INVALID_REQUEST");
        assert_has(refusal.message(), cause);
    }
    assert_eq!(folder.csv("systems revisions fleet").len(), 1);
}

#[tokio::test]
async fn simultaneous_patches_lose_no_change_and_a_stale_one_is_refused() {
    let (folder, _server, client) = serve("").await;
    put(&client, "fleet", requests::fleet(6, 1)).await;
    let stocking = |item: u32| {
        let point = StockPoint { stock: Some(item), ..at(&format!("P{item}"), "B0") };
        request(vec![change(point, &[])], &[])
    };
    for outcome in join_all((1..6).map(|item| patch(&client, stocking(item)))).await {
        outcome.unwrap();
    }
    assert_eq!(column(&folder.csv("systems export fleet"), "stock").concat(), "12345");
    for expected in [0, 4, 5, 7] {
        let stale = PatchSystemRequest { expected_revision: Some(expected), ..stocking(0) };
        assert_refused(patch(&client, stale).await, Code::Aborted, "REVISION_CONFLICT");
    }
}

#[test]
fn a_table_of_changes_is_read_in_the_systems_unit_and_leaves_blanks_alone() {
    let folder = Folder::new();
    let header = "item,site,supplier,failure_rate,repair_time,transit_time\n";
    folder.write(
        "fleet.csv",
        format!("{header}A,Depot,,,3,\nA,North,Depot,1,,2\nA,South,Depot,2,,2\n"),
    );
    folder.text("systems put fleet.csv --time-unit day");
    folder.write("changes.csv", "item,site,TAT (hours),transit_time\nA,Depot,96,\nA,North,,0\n");
    folder.write("gone.csv", "item,site\nA,South\n");
    let run = folder.run("systems patch fleet changes.csv --remove gone.csv").exits(0);
    assert_has(&run.stderr, "Changed 2 rows, added 0 and removed 1");
    folder.write("new.csv", "item,site,supplier,failure_rate\nA,West,Depot,5\n");
    assert_has(&folder.error("systems patch fleet new.csv"), "new.csv: row 2: the system has no");
    let patched = folder.json("systems patch fleet new.csv --add");

    folder
        .write("twin.csv", format!("{header}A,Depot,,,4,\nA,North,Depot,1,,\nA,West,Depot,5,,\n"));
    assert_eq!(
        patched["contentHash"],
        folder.json("systems put twin.csv --time-unit day")["contentHash"]
    );
    for (table, cause) in [
        ("item,site,min_fill_rate\nA,West,0.5\nA,North,-1\n", "row 3, column \"min_fill_rate\""),
        ("item,site,MTBF (hours)\nA,North,100\n", "Give failure_rate itself"),
        ("item,site,failure_rat\nA,North,3\n", "failure_rate"),
        ("item,site\nA,North\n", "--remove"),
    ] {
        folder.write("wrong.csv", table);
        assert_has(&folder.error("systems patch fleet wrong.csv"), cause);
    }
    assert_eq!(folder.csv("systems revisions fleet").len(), 3);
}
