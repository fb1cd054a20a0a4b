//! The contract's descriptors, and canonical proto JSON through them.

use std::sync::LazyLock;

use prost::{Message, Name};
use prost_reflect::{
    DescriptorPool, DynamicMessage, FieldDescriptor, Kind, MessageDescriptor, SerializeOptions,
    Value,
};
use serde::{Serialize, Serializer};
use serde_path_to_error::{Path, Segment};

pub(crate) const DESCRIPTOR_SET: &[u8] =
    include_bytes!(concat!(env!("OUT_DIR"), "/descriptors.bin"));

/// Our own protos, and those of the health service and of error details.
pub(crate) static DESCRIPTORS: LazyLock<DescriptorPool> = LazyLock::new(|| {
    let mut pool = DescriptorPool::global();
    let standard = [tonic_types::pb::FILE_DESCRIPTOR_SET, tonic_health::pb::FILE_DESCRIPTOR_SET];
    for set in [DESCRIPTOR_SET].into_iter().chain(standard) {
        pool.decode_file_descriptor_set(set).expect("the embedded descriptors are valid");
    }
    pool
});

pub(crate) fn descriptor<M: Name>() -> MessageDescriptor {
    DESCRIPTORS.get_message_by_name(&M::full_name()).expect("generated types have descriptors")
}

pub(crate) fn reflect<M: Message + Name>(message: &M) -> DynamicMessage {
    DynamicMessage::decode(descriptor::<M>(), message.encode_to_vec().as_slice())
        .expect("a message decodes by its own descriptor")
}

/// Serialises as canonical proto JSON. Zeros are written too, so that a stock of 0 is not missing.
pub(crate) struct Json(pub(crate) DynamicMessage);

impl Json {
    pub(crate) fn of<M: Message + Name>(message: &M) -> Self {
        Self(reflect(message))
    }
}

impl Serialize for Json {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let options = SerializeOptions::new().skip_default_fields(false);
        if !has_labels_to_sort(&self.0) {
            return self.0.serialize_with_options(serializer, &options);
        }
        let json = self.0.serialize_with_options(serde_json::value::Serializer, &options);
        let mut json = json.map_err(serde::ser::Error::custom)?;
        sort_labels(&mut json);
        json.serialize(serializer)
    }
}

/// prost-reflect writes a map in a random order, and one job must always give the same bytes.
fn has_labels_to_sort(message: &DynamicMessage) -> bool {
    message.fields().any(|(_, value)| match value {
        Value::Map(entries) => entries.len() > 1,
        Value::Message(inner) => has_labels_to_sort(inner),
        Value::List(entries) => entries.iter().map_while(Value::as_message).any(has_labels_to_sort),
        _ => false,
    })
}

fn sort_labels(json: &mut serde_json::Value) {
    if let Some(labels) = json.get_mut("labels") {
        labels.sort_all_objects();
    }
    match json {
        serde_json::Value::Object(fields) => fields.values_mut().for_each(sort_labels),
        serde_json::Value::Array(entries) => entries.iter_mut().for_each(sort_labels),
        _ => {}
    }
}

/// JSON that is not the message it should be.
#[derive(Debug, thiserror::Error)]
#[error("{}{cause}", if path.is_empty() { String::new() } else { format!("{path}: ") })]
pub(crate) struct JsonError {
    /// The place, as the JSON spells it. Empty: the whole text.
    pub(crate) path: String,
    pub(crate) cause: String,
}

/// Reads canonical proto JSON, with or without a byte order mark. An unknown field is an error.
pub(crate) fn parse_json(
    descriptor: MessageDescriptor,
    text: &[u8],
) -> Result<DynamicMessage, JsonError> {
    let text = text.strip_prefix("\u{feff}".as_bytes()).unwrap_or(text);
    let mut reader = serde_json::Deserializer::from_slice(text);
    let mut track = serde_path_to_error::Track::new();
    let tracked = serde_path_to_error::Deserializer::new(&mut reader, &mut track);
    let parsed = DynamicMessage::deserialize(descriptor.clone(), tracked);
    parsed.and_then(|message| reader.end().map(|()| message)).map_err(|error| {
        let (path, mut cause) = (track.path(), error.to_string());
        if cause.starts_with("unrecognized field name") {
            let message = message_at(descriptor, &path);
            let known = known_fields(&message, FieldDescriptor::json_name);
            cause = format!("{cause}, in {}; {known}", message.name());
        }
        JsonError { path: path.to_string().trim_matches('.').to_owned(), cause }
    })
}

/// The innermost message on the way to a place in JSON.
fn message_at(mut message: MessageDescriptor, path: &Path) -> MessageDescriptor {
    for step in path {
        let Segment::Map { key } = step else { continue };
        let field = match message.is_map_entry() {
            true => Some(message.map_entry_value_field()),
            false => message.get_field_by_json_name(key).or_else(|| message.get_field_by_name(key)),
        };
        if let Some(Kind::Message(inner)) = field.map(|field| field.kind()) {
            message = inner;
        }
    }
    message
}

pub(crate) fn known_fields(
    message: &MessageDescriptor,
    name: fn(&FieldDescriptor) -> &str,
) -> String {
    let names: Vec<_> = message.fields().map(|field| name(&field).to_owned()).collect();
    match names.is_empty() {
        true => "it has no fields".to_owned(),
        false => format!("its fields are {}", names.join(", ")),
    }
}
