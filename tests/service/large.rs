//! Systems and plans beyond one message, through a client with gRPC's default limits.

use prost::Message;
use sha2::{Digest, Sha256};
use tonic::Code;

use crate::serve;
use crate::support::requests::{self, fleet, named};
use crate::support::v1::*;
use crate::support::{Client, assert_refused};

const MESSAGE_LIMIT: usize = 4 << 20;

async fn upload(client: &Client, system: &System) -> Revision {
    let parts = system.stock_points.chunks(5000).map(|rows| UploadSystemRequest {
        system_name: "fleet".into(),
        system: Some(System { time_unit: system.time_unit.clone(), stock_points: rows.into() }),
        expected_revision: None,
    });
    let parts = tokio_stream::iter(parts.collect::<Vec<_>>());
    client.systems().upload_system(parts).await.unwrap().into_inner().revision.unwrap()
}

async fn stored_points(client: &Client) -> Vec<StockPoint> {
    let (system_name, mut points) = ("fleet".to_owned(), Vec::new());
    let mut request = ListStockPointsRequest { system_name, page_size: 7001, ..Default::default() };
    loop {
        let page = client.systems().list_stock_points(request.clone()).await.unwrap().into_inner();
        points.extend(page.stock_points);
        if page.next_page_token.is_empty() {
            return points;
        }
        request.page_token = page.next_page_token;
    }
}

async fn paged(client: &Client, id: &str, filter: ResultFilter, page_size: u32) -> Vec<PointPlan> {
    let (job_id, filter, mut points) = (id.to_owned(), Some(filter), Vec::new());
    let mut request = ListResultRequest { job_id, filter, page_size, ..Default::default() };
    loop {
        let answer = client.results().list_result(request.clone()).await.unwrap().into_inner();
        let page = answer.page.unwrap();
        assert!(page.points.len() <= page_size as usize);
        points.extend(page.points);
        if answer.next_page_token.is_empty() {
            return points;
        }
        request.page_token = answer.next_page_token;
    }
}

#[tokio::test]
async fn a_large_system_goes_up_in_parts_and_comes_back_in_pages() {
    let (_folder, _server, client) = serve("").await;
    let system = fleet(3500, 19);
    assert!(system.encoded_len() > MESSAGE_LIMIT);
    let revision = upload(&client, &system).await;
    assert_eq!(revision.content_hash, hex::encode(Sha256::digest(system.encode_to_vec())));
    assert_eq!((revision.item_count, revision.site_count), (3500, 20));
    assert!(stored_points(&client).await == system.stock_points);

    let job = client.run(named("fleet", SubmitJobRequest::default())).await;
    let plan = client.points(&job.id).await;
    assert!(plan.iter().map(Message::encoded_len).sum::<usize>() > MESSAGE_LIMIT);
    let places = system.stock_points.iter().map(|point| (&point.item, &point.site));
    assert!(plan.iter().map(|point| (&point.item, &point.site)).eq(places));

    for (item, site, page_size) in
        [("", "", 9999), ("P17", "", 7), ("", "B1", 1234), ("P3499", "B18", 1), ("P", "", 5)]
    {
        let matches = |name: &str, wanted: &str| wanted.is_empty() || name == wanted;
        let mut expected = plan.clone();
        expected.retain(|point| matches(&point.item, item) && matches(&point.site, site));
        let filter = ResultFilter { item: item.into(), site: site.into(), sections: Vec::new() };
        let streamed = client.pages(&job.id, filter.clone()).await;
        assert!(streamed.iter().flat_map(|page| &page.points).eq(&expected), "{filter:?}");
        assert!(paged(&client, &job.id, filter, page_size).await == expected, "{item} at {site}");
    }
}

#[tokio::test]
async fn a_page_of_wide_rows_still_fits_one_message() {
    let (_folder, _server, client) = serve("").await;
    let options = Some(Options { curve_radius: 50, ..Default::default() });
    let job = client.run(SubmitJobRequest { options, ..requests::least_cost(fleet(300, 9)) }).await;
    let plan = paged(&client, &job.id, ResultFilter::default(), 10_000).await;
    assert!(plan.iter().map(Message::encoded_len).sum::<usize>() > MESSAGE_LIMIT);
    assert!(plan == client.points(&job.id).await);
}

#[tokio::test]
async fn rows_need_a_finished_job_and_a_token_its_own_filter() {
    let (_folder, _server, client) = serve("--threads 1").await;
    let list = async |request| client.results().list_result(request).await;
    let job_id = client.run(requests::paper()).await.id;
    let first = ListResultRequest { job_id, page_size: 1, ..Default::default() };
    let page_token = list(first.clone()).await.unwrap().into_inner().next_page_token;
    let filter = Some(ResultFilter { site: "Depot".into(), ..Default::default() });
    let outcome = list(ListResultRequest { page_token, filter, ..first }).await;
    assert_refused(outcome, Code::InvalidArgument, "INVALID_REQUEST");

    let job_id = client.submit(requests::endless()).await;
    let outcome = list(ListResultRequest { job_id, ..Default::default() }).await;
    assert_refused(outcome, Code::FailedPrecondition, "JOB_NOT_FINISHED");
}

#[tokio::test]
async fn one_thread_and_two_give_the_same_bits() {
    // Above 1,000 rows, a job gets every thread.
    let system = || fleet(120, 9);
    let jobs = [
        requests::least_cost(system()),
        requests::budget(system(), 300_000.0),
        requests::with_goal(system(), goal::Kind::Frontier(Frontier {})),
        requests::simulation(12),
    ];
    let (_one_folder, _one_server, one) = serve("--threads 1").await;
    let (_two_folder, _two_server, two) = serve("--threads 2").await;
    for request in jobs {
        let (job, other) = tokio::join!(one.run(request.clone()), two.run(request));
        assert_eq!(job.result_hash, other.result_hash, "{:?}", job.goal);

        // The hash is as the contract defines it, so it does cover the rows.
        let pages = one.pages(&job.id, ResultFilter::default()).await;
        assert!(!pages.is_empty());
        let mut bytes: Vec<_> = pages.iter().flat_map(Message::encode_to_vec).collect();
        bytes.extend(job.result.unwrap().encode_to_vec());
        assert_eq!(job.result_hash, hex::encode(Sha256::digest(bytes)));
    }
}
