//! The OpenAPI 3.1 document of the JSON routes, made from the descriptors and their comments.

use std::collections::BTreeMap;
use std::sync::LazyLock;

use axum::Router;
use axum::routing::get;
use http::header::CONTENT_TYPE;
use prost_reflect::{
    EnumDescriptor, FieldDescriptor, FileDescriptor, Kind, MessageDescriptor, MethodDescriptor,
};
use serde_json::{Map, Value, json};

use crate::api::reflection::DESCRIPTORS;

const PACKAGE: &str = "rotable.v1";
const LINES: &str = "application/x-ndjson";

pub(in crate::server) fn routes() -> Router {
    static TEXT: LazyLock<String> = LazyLock::new(|| format!("{:#}\n", document()));
    let page = async || ([(CONTENT_TYPE, "application/json")], TEXT.as_str());
    Router::new().route("/openapi.json", get(page))
}

fn document() -> Value {
    let (mut tags, mut paths, mut schemas) = (Vec::new(), Map::new(), BTreeMap::new());
    for service in DESCRIPTORS.services().filter(|it| it.package_name() == PACKAGE) {
        let description = comment(&service.parent_file(), service.path());
        tags.push(json!({"name": service.name(), "description": description}));
        for method in service.methods() {
            let path = format!("/{}/{}", service.full_name(), method.name());
            paths.insert(path, json!({"post": operation(&method)}));
        }
    }
    for message in DESCRIPTORS.all_messages().filter(|it| it.package_name() == PACKAGE) {
        if !message.is_map_entry() {
            schemas.insert(short_name(message.full_name()).to_owned(), message_schema(&message));
        }
    }
    for values in DESCRIPTORS.all_enums().filter(|it| it.package_name() == PACKAGE) {
        schemas.insert(short_name(values.full_name()).to_owned(), enum_schema(&values));
    }
    schemas.insert("ErrorResponse".to_owned(), error_schema());
    json!({
        "openapi": "3.1.0",
        "info": {
            "title": "rotable",
            "version": env!("CARGO_PKG_VERSION"),
            "description": "Plans spares of repairable parts. Bodies are canonical proto JSON. \
                A request may also spell a field as the protos do, such as `failure_rate`.",
        },
        "tags": tags,
        "paths": paths,
        "security": [{"key": []}, {}],
        "components": {
            "schemas": schemas,
            "securitySchemes": {"key": {
                "type": "http",
                "scheme": "bearer",
                "description": "An API key's secret. A database that has no keys asks for none.",
            }},
        },
    })
}

fn operation(method: &MethodDescriptor) -> Value {
    let (input, output) = (named(method.input().full_name()), named(method.output().full_name()));
    let error = named("ErrorResponse");
    let request = match method.is_client_streaming() {
        true => body("One message on each line.", LINES, input),
        false => body("The request.", "application/json", input),
    };
    let answer = match method.is_server_streaming() {
        true => body(
            "One message on each line. If the stream fails, the last line is the error.",
            LINES,
            json!({"anyOf": [output, error]}),
        ),
        false => body("The answer.", "application/json", output),
    };
    json!({
        "operationId": method.name(),
        "tags": [method.parent_service().name()],
        "description": comment(&method.parent_file(), method.path()),
        "requestBody": with(request, "required", true),
        "responses": {"200": answer, "default": body("A refusal.", "application/json", error)},
    })
}

fn body(description: &str, media_type: &str, schema: Value) -> Value {
    json!({"description": description, "content": {media_type: {"schema": schema}}})
}

fn message_schema(message: &MessageDescriptor) -> Value {
    let property = |field: FieldDescriptor| {
        let mut description = comment(&field.parent_file(), field.path());
        if let Some(group) = field.containing_oneof().filter(|it| it.fields().len() > 1) {
            let names: Vec<_> = group.fields().map(|it| it.json_name().to_owned()).collect();
            description += &format!(" At most one of {} is set.", names.join(", "));
        }
        (field.json_name().to_owned(), with(field_schema(&field), "description", description))
    };
    // Further properties stay allowed, since a later release may answer with more.
    json!({
        "type": "object",
        "description": comment(&message.parent_file(), message.path()),
        "properties": message.fields().map(property).collect::<Map<_, _>>(),
    })
}

fn field_schema(field: &FieldDescriptor) -> Value {
    match field.kind() {
        Kind::Message(entry) if field.is_map() => {
            let values = kind_schema(entry.map_entry_value_field().kind());
            json!({"type": "object", "additionalProperties": values})
        }
        kind if field.is_list() => json!({"type": "array", "items": kind_schema(kind)}),
        kind => kind_schema(kind),
    }
}

fn kind_schema(kind: Kind) -> Value {
    let typed = |name, format| json!({"type": name, "format": format});
    match kind {
        Kind::Double => typed("number", "double"),
        Kind::Float => typed("number", "float"),
        Kind::Int32 | Kind::Sint32 | Kind::Sfixed32 => typed("integer", "int32"),
        Kind::Uint32 | Kind::Fixed32 => with(typed("integer", "int64"), "minimum", 0),
        // Proto JSON writes these as text, which JavaScript reads without loss.
        Kind::Int64 | Kind::Sint64 | Kind::Sfixed64 => typed("string", "int64"),
        Kind::Uint64 | Kind::Fixed64 => typed("string", "uint64"),
        Kind::Bool => json!({"type": "boolean"}),
        Kind::String => json!({"type": "string"}),
        Kind::Bytes => with(typed("string", "byte"), "contentEncoding", "base64"),
        Kind::Enum(values) => named(values.full_name()),
        Kind::Message(message) => match message.full_name() {
            "google.protobuf.Timestamp" => typed("string", "date-time"),
            "google.protobuf.Duration" => {
                json!({"type": "string", "pattern": r"^-?\d+(\.\d{1,9})?s$", "examples": ["1.5s"]})
            }
            "google.protobuf.FieldMask" => {
                json!({"type": "string", "examples": ["stock,unitPrice"]})
            }
            name => named(name),
        },
    }
}

fn enum_schema(values: &EnumDescriptor) -> Value {
    let file = values.parent_file();
    let mut description = comment(&file, values.path()) + "\n";
    for value in values.values() {
        let meaning = comment(&file, value.path());
        if !meaning.is_empty() {
            description += &format!("\n- `{}`: {meaning}", value.name());
        }
    }
    let names: Vec<_> = values.values().map(|value| value.name().to_owned()).collect();
    json!({"type": "string", "description": description, "enum": names})
}

fn error_schema() -> Value {
    let text = |description| json!({"type": "string", "description": description});
    let detail = json!({
        "type": "object",
        "description": "A google.rpc.ErrorInfo with a stable `reason`, a BadRequest with \
            `fieldViolations`, or a RetryInfo.",
        "properties": {"@type": text("The kind of detail.")},
        "required": ["@type"],
    });
    json!({
        "type": "object",
        "description": "An error, in the form of Google's AIP-193.",
        "required": ["error"],
        "properties": {"error": {
            "type": "object",
            "required": ["code", "status", "message", "details"],
            "properties": {
                "code": {"type": "integer", "description": "The HTTP status."},
                "status": text("The gRPC code's name."),
                "message": text("What went wrong, for people."),
                "details": {"type": "array", "items": detail},
            },
        }},
    })
}

fn named(full_name: &str) -> Value {
    json!({"$ref": format!("#/components/schemas/{}", short_name(full_name))})
}

fn short_name(full_name: &str) -> &str {
    full_name.trim_start_matches(PACKAGE).trim_start_matches('.')
}

fn with(mut object: Value, name: &str, value: impl Into<Value>) -> Value {
    object[name] = value.into();
    object
}

/// The comment above the declaration at `path`, on one line.
fn comment(file: &FileDescriptor, path: &[i32]) -> String {
    let places = file.file_descriptor_proto().source_code_info.iter().flat_map(|it| &it.location);
    let words = places.filter(|place| place.path == path).map(|place| place.leading_comments());
    words.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ")
}
