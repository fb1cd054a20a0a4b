//! JSON over HTTP for every method, driven by the descriptors.
//!
//! A request becomes a gRPC call, and passes the gate like any other. Streams are JSON lines.

pub(super) mod openapi;

use bytes::{Buf, BufMut, Bytes, BytesMut};
use futures_util::{StreamExt, TryStreamExt, stream};
use http::header::{CONTENT_LENGTH, CONTENT_TYPE, RETRY_AFTER, X_CONTENT_TYPE_OPTIONS};
use http::{HeaderValue, Request, Response, StatusCode};
use http_body::Frame;
use http_body_util::{BodyExt, Full, StreamBody};
use prost::Message;
use prost_reflect::{DynamicMessage, MessageDescriptor};
use serde_json::json;
use tonic::body::Body;
use tonic::{Code, Status};
use tonic_types::StatusExt;

use super::codec::{MOST_ENTRIES, MOST_MESSAGE_BYTES, too_many_entries};
use super::gate::{Gate, Via, method_at};
use super::status::{Reason, describe, invalid};
use crate::api::reflection::{DESCRIPTORS, Json, parse_json};
use crate::jobs::compute;

const MOST_JSON_BYTES: usize = 2 * MOST_MESSAGE_BYTES;
/// A gRPC message starts with a compression flag and its length.
const PREFIX_BYTES: usize = 5;

pub(super) async fn call(gate: &Gate, request: Request<Body>) -> Response<Body> {
    adapt(gate, request).await.unwrap_or_else(|status| error_response(&status))
}

async fn adapt(gate: &Gate, request: Request<Body>) -> Result<Response<Body>, Status> {
    let method = method_at(request.uri().path());
    let method = method.ok_or_else(|| Reason::UNKNOWN_METHOD.status("there is no such method"))?;
    let (mut parts, body) = request.into_parts();
    parts.headers.insert(CONTENT_TYPE, HeaderValue::from_static("application/grpc"));
    parts.headers.remove(CONTENT_LENGTH);
    // The body is read on demand, so nothing is parsed for a caller that the gate turns away.
    let reader = JsonReader::new(body, method.input(), method.is_client_streaming());
    let frames = stream::try_unfold(reader, |mut reader| async {
        Ok::<_, Status>(reader.next().await?.map(|message| (Frame::data(message), reader)))
    });
    let request = Request::from_parts(parts, Body::new(StreamBody::new(frames)));

    let (parts, body) = gate.call(request, Via::Web).await.into_parts();
    require_ok(&parts.headers)?;
    let mut writer = JsonWriter { body, buffer: BytesMut::new(), message: method.output() };
    if !method.is_server_streaming() {
        let line = writer.next().await?.unwrap_or_default();
        writer.next().await?;
        return Ok(respond(StatusCode::OK, "application/json", Body::new(Full::new(line))));
    }
    let lines = stream::try_unfold(writer, |mut writer| async {
        Ok(writer.next().await?.map(|line| (line, writer)))
    });
    let lines = lines.or_else(|status| async move { Ok::<_, Status>(error_line(&status)) });
    let body = StreamBody::new(lines.map(|line| line.map(Frame::data)));
    Ok(respond(StatusCode::OK, "application/x-ndjson", Body::new(body)))
}

/// Turns JSON text into gRPC messages: one for each line, or one for the whole body.
struct JsonReader {
    body: Option<Body>,
    buffer: BytesMut,
    message: MessageDescriptor,
    by_line: bool,
}

impl JsonReader {
    fn new(body: Body, message: MessageDescriptor, by_line: bool) -> Self {
        Self { body: Some(body), buffer: BytesMut::new(), message, by_line }
    }

    async fn next(&mut self) -> Result<Option<Bytes>, Status> {
        while let Some(text) = self.next_text().await? {
            match text.trim_ascii() {
                [] if self.by_line => {}
                [] => return encode(&self.message, b"{}").map(Some),
                _ => {
                    let message = self.message.clone();
                    return convert(text.len(), move || encode(&message, &text)).await.map(Some);
                }
            }
        }
        Ok(None)
    }

    async fn next_text(&mut self) -> Result<Option<BytesMut>, Status> {
        let mut searched = 0;
        while let Some(body) = &mut self.body {
            let line_end = memchr::memchr(b'\n', &self.buffer[searched..]).filter(|_| self.by_line);
            if let Some(end) = line_end {
                return Ok(Some(self.buffer.split_to(searched + end + 1)));
            }
            searched = self.buffer.len();
            if searched > MOST_JSON_BYTES {
                let most = MOST_JSON_BYTES >> 20;
                return Err(Reason::TOO_LARGE.status(format!("a JSON message may have {most} MiB")));
            }
            let Some(frame) = body.frame().await else {
                self.body = None;
                return Ok(Some(self.buffer.split()));
            };
            self.buffer.put(frame?.into_data().unwrap_or_default());
        }
        Ok(None)
    }
}

/// Converts a message of that many bytes, off the async threads unless it is small.
async fn convert(
    bytes: usize,
    work: impl FnOnce() -> Result<Bytes, Status> + Send + 'static,
) -> Result<Bytes, Status> {
    /// Parsed, JSON takes as much memory as a row for about this many bytes.
    const BYTES_PER_ROW: usize = 256;
    compute(bytes / BYTES_PER_ROW, || Ok(work())).await?
}

fn encode(descriptor: &MessageDescriptor, text: &[u8]) -> Result<Bytes, Status> {
    // Each object and each value costs far more parsed than written.
    let count = |byte| memchr::memchr_iter(byte, text).count();
    if count(b'{') > 2 * MOST_ENTRIES || count(b',') > 8 * MOST_ENTRIES {
        return Err(too_many_entries());
    }
    let message = parse_json(descriptor.clone(), text)
        .map_err(|error| invalid(proto_path(descriptor, &error.path), error.cause))?
        .encode_to_vec();
    let mut framed = BytesMut::with_capacity(PREFIX_BYTES + message.len());
    framed.put_u8(0);
    framed.put_u32(message.len() as u32);
    framed.put_slice(&message);
    Ok(framed.freeze())
}

/// A place in JSON, spelt as in every other `BadRequest`.
fn proto_path(message: &MessageDescriptor, path: &str) -> String {
    let (step, rest) = path.split_once('.').unwrap_or((path, ""));
    let (name, index) = step.split_at(step.find('[').unwrap_or(step.len()));
    let field = message.get_field_by_json_name(name).or_else(|| message.get_field_by_name(name));
    let Some(field) = field else { return path.to_owned() };
    let step = format!("{}{index}", field.name());
    match field.kind().as_message().filter(|_| !rest.is_empty()) {
        None => step,
        Some(_) if field.is_map() => format!("{step}[{rest:?}]"),
        Some(inner) => format!("{step}.{}", proto_path(inner, rest)),
    }
}

/// Turns a gRPC response into lines of JSON.
struct JsonWriter {
    body: Body,
    buffer: BytesMut,
    message: MessageDescriptor,
}

impl JsonWriter {
    async fn next(&mut self) -> Result<Option<Bytes>, Status> {
        loop {
            let length =
                self.buffer.get(1..PREFIX_BYTES).map(|mut length| length.get_u32() as usize);
            if let Some(length) = length.filter(|length| self.buffer.len() >= PREFIX_BYTES + length)
            {
                let bytes = self.buffer.split_to(PREFIX_BYTES + length).split_off(PREFIX_BYTES);
                let descriptor = self.message.clone();
                let write = move || {
                    let message = DynamicMessage::decode(descriptor, bytes);
                    line(&Json(message.map_err(|error| Reason::INTERNAL.status(error))?))
                };
                return convert(length, write).await.map(Some);
            }
            let Some(frame) = self.body.frame().await else { return Ok(None) };
            match frame?.into_data() {
                Ok(data) => self.buffer.put(data),
                Err(frame) => frame.trailers_ref().map_or(Ok(()), require_ok)?,
            }
        }
    }
}

fn require_ok(headers: &http::HeaderMap) -> Result<(), Status> {
    Status::from_header_map(headers).filter(|status| status.code() != Code::Ok).map_or(Ok(()), Err)
}

fn line(value: &impl serde::Serialize) -> Result<Bytes, Status> {
    let mut text = serde_json::to_vec(value).map_err(|error| Reason::INTERNAL.status(error))?;
    text.push(b'\n');
    Ok(text.into())
}

/// An error in the form of Google's AIP-193.
fn error_line(status: &Status) -> Bytes {
    let details = DESCRIPTORS
        .get_message_by_name("google.rpc.Status")
        .and_then(|descriptor| DynamicMessage::decode(descriptor, status.details()).ok())
        .and_then(|status| serde_json::to_value(status).ok()?.get("details").cloned());
    let (name, code) = describe(status.code());
    let error = json!({"error": {
        "code": code,
        "status": name,
        "message": status.message(),
        "details": details.unwrap_or(json!([])),
    }});
    format!("{error}\n").into()
}

pub(super) fn error_response(status: &Status) -> Response<Body> {
    let code = StatusCode::from_u16(describe(status.code()).1).unwrap_or_default();
    let mut response = respond(code, "application/json", Body::new(Full::new(error_line(status))));
    if let Some(delay) = status.get_details_retry_info().and_then(|info| info.retry_delay) {
        response.headers_mut().insert(RETRY_AFTER, delay.as_secs().into());
    }
    response
}

fn respond(code: StatusCode, content_type: &'static str, body: Body) -> Response<Body> {
    let mut response = Response::new(body);
    *response.status_mut() = code;
    response.headers_mut().insert(CONTENT_TYPE, HeaderValue::from_static(content_type));
    response.headers_mut().insert(X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}

#[test]
fn only_small_json_is_parsed_on_the_async_threads() {
    use futures_util::FutureExt;
    let runtime = tokio::runtime::Builder::new_current_thread().max_blocking_threads(1).build();
    runtime.unwrap().block_on(async {
        // With the one other thread taken, only what is parsed here can be ready.
        let (release, released) = std::sync::mpsc::channel::<()>();
        tokio::task::spawn_blocking(move || released.recv());
        let reader = |rows| {
            let text = json!({"stockPoints": vec![json!({"site": "A"}); rows]}).to_string();
            let system = crate::api::reflection::descriptor::<crate::api::v1::System>();
            JsonReader::new(Body::new(Full::new(Bytes::from(text))), system, false)
        };
        assert!(reader(3).next().now_or_never().is_some());
        let mut large = reader(3000);
        let mut parsing = std::pin::pin!(large.next());
        assert!((&mut parsing).now_or_never().is_none());
        drop(release);
        assert_eq!(parsing.await.unwrap().unwrap().len(), PREFIX_BYTES + 3000 * 5);
    });
}
