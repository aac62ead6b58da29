"""generate.py [--check]: writes the package's descriptor set and messages.py from the protos. It needs protoc."""
import importlib
import pathlib
import subprocess
import sys
import tempfile
from typing import Any, Iterator

PACKAGE = pathlib.Path(__file__).resolve().parent / "trueseed"
PROTOS = PACKAGE.parents[2] / "proto"
HEAD = '''"""What the server sends. The protos say what the fields mean. Written by generate.py."""
from __future__ import annotations

from datetime import datetime

from ._view import View


'''


def descriptor_set() -> bytes:
    with tempfile.NamedTemporaryFile() as file:
        subprocess.run(["protoc", "-I", PROTOS, "--include_imports", f"--descriptor_set_out={file.name}",
                        "trueseed/v1/service.proto"], check=True)
        return pathlib.Path(file.name).read_bytes()


def type_of(field: Any) -> str:
    plain = {field.TYPE_STRING: "str", field.TYPE_ENUM: "str", field.TYPE_BYTES: "bytes", field.TYPE_BOOL: "bool",
             field.TYPE_DOUBLE: "float", field.TYPE_FLOAT: "float"}.get(field.type, "int")
    if field.type_name == ".google.protobuf.Timestamp":
        return "datetime | None"
    if field.type == field.TYPE_MESSAGE:
        plain = field.type_name.removeprefix(".trueseed.v1.").replace(".", "")
    if field.label == field.LABEL_REPEATED:
        return f"list[{plain}]"
    return f"{plain} | None" if field.proto3_optional else plain


def classes(messages: Any, outer: str = "") -> Iterator[str]:
    for message in messages:
        if not message.name.endswith("Request"):
            path = outer + message.name
            fields = "".join(f"    {field.name}: {type_of(field)}\n" for field in message.field)
            yield f'class {path.replace(".", "")}(View, kind="{path}"):\n{fields}'
            yield from classes(message.nested_type, path + ".")


def main() -> None:
    binary = descriptor_set()
    files = importlib.import_module("google.protobuf.descriptor_pb2").FileDescriptorSet.FromString(binary).file
    stubs = [text for file in files if file.package == "trueseed.v1" for text in classes(file.message_type)]
    for name, content in ("descriptors.binpb", binary), ("messages.py", (HEAD + "\n\n".join(stubs)).encode()):
        if "--check" not in sys.argv:
            (PACKAGE / name).write_bytes(content)
        elif (PACKAGE / name).read_bytes() != content:
            sys.exit(f"{name} does not match the protos; run client/python/generate.py")


if __name__ == "__main__":
    main()
