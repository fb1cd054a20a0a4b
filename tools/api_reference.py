#!/usr/bin/env python3
"""Prints docs/reference.md, from the protos and the server's table of roles. Needs grpcio-tools."""

import re
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from google.protobuf.descriptor_pb2 import (
    DescriptorProto,
    EnumDescriptorProto,
    FieldDescriptorProto,
    FileDescriptorProto,
    FileDescriptorSet,
    ServiceDescriptorProto,
)

ROOT = Path(__file__).resolve().parent.parent
PACKAGE = "rotable.v1"
RULES = ROOT / "src/server/gate/rules.rs"

INTRODUCTION = f"""\
<!-- Generated: python tools/api_reference.py > docs/reference.md -->

# API reference

Every RPC, message and enum of [`{PACKAGE}`](../proto/rotable/v1). [Calling the service](api.md)
says how they fit together, and lists the errors.

An RPC's role is the least that its key must have: reader, then planner, then admin. In JSON, names
of fields are in lowerCamelCase and 64-bit integers are strings."""

# Where a declaration is in its file, as protoc's source info gives it.
Location = tuple[int, ...]


class Renderer:
    """Turns the declarations of one proto file into Markdown, each by its name."""

    def __init__(self, file: FileDescriptorProto) -> None:
        self.file = file
        self.comments = {
            tuple(location.path): " ".join(location.leading_comments.split())
            for location in file.source_code_info.location
        }

    def services(self, roles: dict[str, str]) -> Iterator[tuple[str, str]]:
        for index, service in enumerate(self.file.service):
            at = (FileDescriptorProto.SERVICE_FIELD_NUMBER, index)
            rows = [
                [
                    f"`{method.name}`",
                    "stream " * method.client_streaming + type_name(method.input_type),
                    "stream " * method.server_streaming + type_name(method.output_type),
                    roles[f"{service.name}/{method.name}"].lower(),
                    self.comments[*at, ServiceDescriptorProto.METHOD_FIELD_NUMBER, place],
                ]
                for place, method in enumerate(service.method)
            ]
            header = ["RPC", "Takes", "Returns", "Role", "Meaning"]
            yield self.entry(service.name, at, table(header, rows))

    def messages(self) -> Iterator[tuple[str, str]]:
        for index, message in enumerate(self.file.message_type):
            if message.enum_type or not all(it.options.map_entry for it in message.nested_type):
                sys.exit(f"{message.name} has nested types, which this script would leave out")
            at = (FileDescriptorProto.MESSAGE_TYPE_FIELD_NUMBER, index)
            rows = [
                [
                    f"`{field.name}`",
                    str(field.number),
                    field_type(field, message),
                    self.comments[*at, DescriptorProto.FIELD_FIELD_NUMBER, place],
                ]
                for place, field in enumerate(message.field)
            ]
            fields = table(["Field", "Number", "Type", "Meaning"], rows)
            yield self.entry(message.name, at, fields, *self.oneofs(message, at))

    def oneofs(self, message: DescriptorProto, at: Location) -> Iterator[str]:
        for index, oneof in enumerate(message.oneof_decl):
            # An `optional` field is a oneof of its own in a descriptor.
            members = ", ".join(
                f"`{field.name}`"
                for field in message.field
                if field.HasField("oneof_index")
                and field.oneof_index == index
                and not field.proto3_optional
            )
            if members:
                comment = self.comments[*at, DescriptorProto.ONEOF_DECL_FIELD_NUMBER, index]
                yield f"`{oneof.name}` is one of {members}. {comment}".rstrip()

    def enums(self) -> Iterator[tuple[str, str]]:
        for index, enum in enumerate(self.file.enum_type):
            at = (FileDescriptorProto.ENUM_TYPE_FIELD_NUMBER, index)
            rows = [
                [
                    f"`{value.name}`",
                    str(value.number),
                    self.comments[*at, EnumDescriptorProto.VALUE_FIELD_NUMBER, place],
                ]
                for place, value in enumerate(enum.value)
            ]
            yield self.entry(enum.name, at, table(["Value", "Number", "Meaning"], rows))

    def entry(self, name: str, at: Location, *blocks: str) -> tuple[str, str]:
        return name, "\n\n".join(filter(None, [f"### {name}", self.comments[at], *blocks]))


def table(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: Iterable[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    return "\n".join(map(line, [header, ["---"] * len(header), *rows])) if rows else ""


def type_name(full_name: str) -> str:
    package, _, name = full_name.removeprefix(".").rpartition(".")
    return f"[{name}](#{name.lower()})" if package == PACKAGE else f"{package}.{name}"


def field_type(field: FieldDescriptorProto, message: DescriptorProto) -> str:
    for entry in message.nested_type:
        if field.type_name.endswith(f".{message.name}.{entry.name}"):
            key, value = (field_type(part, entry) for part in entry.field)
            return f"map of {key} to {value}"
    scalar = FieldDescriptorProto.Type.Name(field.type).removeprefix("TYPE_").lower()
    name = type_name(field.type_name) if field.type_name else scalar
    if field.label == FieldDescriptorProto.LABEL_REPEATED:
        return f"repeated {name}"
    return f"optional {name}" if field.proto3_optional else name


def compile_protos() -> FileDescriptorSet:
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "descriptors.bin"
        protos = ROOT / "proto"
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{protos}", f"-o{output}"]
        files = protos.glob("rotable/v1/*.proto")
        subprocess.run([*command, "--include_source_info", *files], check=True)
        return FileDescriptorSet.FromString(output.read_bytes())


def main() -> None:
    roles = dict(re.findall(rf'"/{re.escape(PACKAGE)}\.(\w+/\w+)",\s*(\w+)', RULES.read_text()))
    files = [Renderer(file) for file in compile_protos().file]
    sections = {
        "Services": [entry for file in files for entry in file.services(roles)],
        "Messages": [entry for file in files for entry in file.messages()],
        "Enums": [entry for file in files for entry in file.enums()],
    }
    print(INTRODUCTION)
    for title, entries in sections.items():
        print(f"\n## {title}")
        for _, text in sorted(entries):
            print(f"\n{text}")


if __name__ == "__main__":
    main()
