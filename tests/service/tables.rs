//! Files that are read by the server.

use tonic::Code;
use tonic_types::StatusExt;

use crate::serve;
use crate::support::v1::*;
use crate::support::{assert_has, assert_refused};

fn import(parts: &str, sites: &str) -> ImportTableRequest {
    let more_files = vec![TableFile { name: "sites.csv".into(), content: sites.into() }];
    ImportTableRequest { content: parts.into(), more_files, ..Default::default() }
}

#[tokio::test]
async fn files_are_joined_and_their_warnings_come_typed_and_by_row() {
    let (_folder, _server, client) = serve("").await;
    let parts = "item,MTBF (h),TAT (days)\nPump,5000,30\nFan,,40";
    let sites = "site,supplier,fleet,FH per day,OST (days)\nHub,,,,\nEast,Hub,20,10,2";
    let reply = client.systems().import_table(import(parts, sites)).await.unwrap().into_inner();
    let points = reply.system.unwrap().stock_points;
    assert_eq!(points.iter().map(|it| it.failure_rate).collect::<Vec<_>>(), [0.0, 0.04, 0.0, 0.0]);
    let [warning] = &reply.warnings[..] else { panic!("{:?}", reply.warnings) };
    assert_eq!((warning.kind(), &*warning.field), (WarningKind::ZeroValue, "failure_rate"));
    assert_has(&reply.reading.unwrap().warnings.concat(), "content: row 3, column \"MTBF (h)\"");

    let misspelt = import(parts, &sites.replace("OST", "Trasnit time"));
    let refused = client.systems().import_table(misspelt).await;
    let status = assert_refused(refused, Code::InvalidArgument, "INVALID_TABLE");
    let fault = &status.get_details_bad_request().unwrap().field_violations[0].description;
    for part in
        ["sites.csv: row 1", "column_mappings \"Trasnit time (days)=transit_time\"", "The headers"]
    {
        assert_has(fault, part);
    }
}
