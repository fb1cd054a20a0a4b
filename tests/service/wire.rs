//! Calls that the typed client cannot make: plain HTTP, and gRPC with any message.

use http::{HeaderMap, Request};
use prost::Message;
use serde_json::Value;
use tonic::transport::Channel;
use tonic::{Status, Streaming};

use crate::support::Server;

pub type Headers<'a> = &'a [(&'a str, &'a str)];

pub const JSON: (&str, &str) = ("content-type", "application/json");
pub const GRPC_WEB: (&str, &str) = ("content-type", "application/grpc-web+proto");

/// A response whose body has not been read.
pub struct Answer {
    pub status: u16,
    pub headers: HeaderMap,
    pub body: ureq::Body,
}

impl Answer {
    /// Empty if it is missing.
    pub fn header(&self, name: &str) -> &str {
        self.headers.get(name).map_or("", |value| value.to_str().unwrap())
    }

    pub fn text(mut self) -> String {
        self.body.read_to_string().unwrap()
    }

    pub fn json(self) -> Value {
        serde_json::from_str(&self.text()).unwrap()
    }

    pub fn lines(self) -> Vec<Value> {
        self.text().lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The status, and the reason of a JSON error.
    pub fn refusal(self) -> (u16, String) {
        (self.status, detail(&self.json(), "ErrorInfo")["reason"].as_str().unwrap().to_owned())
    }
}

/// The detail of that type in a JSON error.
pub fn detail(body: &Value, name: &str) -> Value {
    let type_url = format!("type.googleapis.com/google.rpc.{name}");
    let mut details = body["error"]["details"].as_array().into_iter().flatten();
    let found = details.find(|detail| detail["@type"] == type_url);
    found.unwrap_or_else(|| panic!("no {name} in {body}")).clone()
}

pub fn send(server: &Server, method: &str, path: &str, headers: Headers, body: &[u8]) -> Answer {
    let settings = ureq::Agent::config_builder().http_status_as_error(false).max_redirects(0);
    let settings = settings.proxy(None).timeout_global(Some(std::time::Duration::from_secs(120)));
    let agent = settings.build().new_agent();
    let request = Request::builder().method(method).uri(format!("{}{path}", server.url));
    let request = headers.iter().fold(request, |request, &(name, text)| request.header(name, text));
    let response = match method {
        "POST" => agent.run(request.body(body).unwrap()),
        _ => agent.run(request.body(()).unwrap()),
    };
    let (parts, body) = response.unwrap().into_parts();
    Answer { status: parts.status.as_u16(), headers: parts.headers, body }
}

pub fn get(server: &Server, path: &str, headers: Headers) -> Answer {
    send(server, "GET", path, headers, &[])
}

/// Calls a method such as `JobService/GetJob` with JSON.
pub fn post(server: &Server, method: &str, headers: Headers, body: impl ToString) -> Answer {
    let (path, headers) = (format!("/rotable.v1.{method}"), [headers, &[JSON]].concat());
    send(server, "POST", &path, &headers, body.to_string().as_bytes())
}

/// A message as gRPC-Web sends it.
pub fn framed(message: &impl Message) -> Vec<u8> {
    let length = u32::try_from(message.encoded_len()).unwrap();
    [&[0][..], &length.to_be_bytes(), &message.encode_to_vec()].concat()
}

/// Sends one message to any method, and returns as soon as the response begins.
pub async fn grpc(
    channel: &Channel,
    path: &str,
    headers: Headers<'_>,
    message: impl Message + 'static,
) -> Result<Streaming<()>, Status> {
    let mut request = tonic::Request::new(tokio_stream::once(message));
    for &(name, text) in headers {
        let name: tonic::metadata::AsciiMetadataKey = name.parse().unwrap();
        request.metadata_mut().insert(name, text.parse().unwrap());
    }
    let mut client = tonic::client::Grpc::new(channel.clone());
    client.ready().await.unwrap();
    let codec = tonic_prost::ProstCodec::default();
    Ok(client.streaming(request, path.parse().unwrap(), codec).await?.into_inner())
}
