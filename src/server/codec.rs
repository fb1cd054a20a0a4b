//! Looks over a request's bytes before decoding them.
//!
//! Two bytes of protobuf can become a 400-byte struct, so entries are counted first. A field that
//! this release does not know is refused, since ignoring it would answer a different question.

use std::collections::HashMap;
use std::marker::PhantomData;
use std::sync::LazyLock;

use bytes::Buf;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use prost::{Message, Name};
use prost_reflect::{Kind, MessageDescriptor};
use tonic::Status;
use tonic::codec::{BufferSettings, Codec, DecodeBuf, Decoder};
use tonic_prost::ProstEncoder;

use super::status::{Reason, invalid};
use crate::api::reflection::{DESCRIPTORS, known_fields};

pub(super) const MOST_MESSAGE_BYTES: usize = 4 << 20;
pub(super) const MOST_ENTRIES: usize = 65_536;

pub(crate) struct BoundedCodec<Response, Request>(PhantomData<(Response, Request)>);

impl<Response, Request> Default for BoundedCodec<Response, Request> {
    fn default() -> Self {
        Self(PhantomData)
    }
}

impl<Response, Request> Codec for BoundedCodec<Response, Request>
where
    Response: Message + 'static,
    Request: Message + Name + Default + 'static,
{
    type Encode = Response;
    type Decode = Request;
    type Encoder = ProstEncoder<Response>;
    type Decoder = Self;

    fn encoder(&mut self) -> Self::Encoder {
        ProstEncoder::new(buffers())
    }

    fn decoder(&mut self) -> Self {
        Self::default()
    }
}

impl<Response, Request: Message + Name + Default> Decoder for BoundedCodec<Response, Request> {
    type Item = Request;
    type Error = Status;

    fn decode(&mut self, source: &mut DecodeBuf<'_>) -> Result<Option<Request>, Status> {
        let bytes = source.copy_to_bytes(source.remaining());
        REQUESTS[Request::NAME].inspect(&bytes, &mut 0)?;
        Request::decode(bytes).map(Some).map_err(malformed)
    }

    fn buffer_settings(&self) -> BufferSettings {
        buffers()
    }
}

/// Each call allocates two, and most messages are far smaller than tonic's 8 KiB.
fn buffers() -> BufferSettings {
    BufferSettings::new(1024, 32 << 10)
}

static REQUESTS: LazyLock<HashMap<String, Shape>> = LazyLock::new(|| {
    let mut shapes = HashMap::new();
    for service in DESCRIPTORS.services() {
        let requests = service.methods().map(|method| method.input());
        shapes.extend(requests.map(|request| (request.name().to_owned(), Shape::of(&request))));
    }
    shapes
});

/// A message's fields by number. It is quicker to walk than a descriptor.
struct Shape {
    name: String,
    /// Its fields, in words.
    known: String,
    fields: Vec<Option<Field>>,
}

enum Field {
    Plain,
    Repeated,
    Message { shape: Shape, repeated: bool },
}

impl Shape {
    fn of(message: &MessageDescriptor) -> Self {
        let last = message.fields().map(|field| field.number()).max().unwrap_or(0);
        let fields = (0..=last).map(|number| {
            let field = message.get_field(number)?;
            let repeated = field.is_list() || field.is_map();
            Some(match field.kind() {
                Kind::Message(inner) => Field::Message { shape: Self::of(&inner), repeated },
                _ if repeated => Field::Repeated,
                _ => Field::Plain,
            })
        });
        Self {
            name: message.name().to_owned(),
            known: known_fields(message, |field| field.name()),
            fields: fields.collect(),
        }
    }

    fn inspect(&self, mut bytes: &[u8], entries: &mut usize) -> Result<(), Status> {
        while !bytes.is_empty() {
            let (number, wire_type) = decode_key(&mut bytes).map_err(malformed)?;
            let Some(Some(field)) = self.fields.get(number as usize) else {
                let (name, version) = (&self.name, env!("CARGO_PKG_VERSION"));
                return Err(invalid(
                    "",
                    format!("rotable {version} knows no field {number} in {name}; {}", self.known),
                ));
            };
            *entries += usize::from(matches!(
                field,
                Field::Repeated | Field::Message { repeated: true, .. }
            ));
            if *entries > MOST_ENTRIES {
                return Err(too_many_entries());
            }
            if let (Field::Message { shape, .. }, WireType::LengthDelimited) = (field, wire_type) {
                let length = decode_varint(&mut bytes).map_err(malformed)?;
                let inner =
                    usize::try_from(length).ok().and_then(|length| bytes.split_off(..length));
                shape.inspect(inner.ok_or_else(|| malformed("it ends early"))?, entries)?;
            } else {
                skip_field(wire_type, number, &mut bytes, DecodeContext::default())
                    .map_err(malformed)?;
            }
        }
        Ok(())
    }
}

pub(super) fn too_many_entries() -> Status {
    Reason::TOO_LARGE.status(format!(
        "a message may hold {MOST_ENTRIES} repeated entries; send a large system with UploadSystem"
    ))
}

fn malformed(cause: impl std::fmt::Display) -> Status {
    invalid("", format!("the request is not valid protobuf: {cause}"))
}
