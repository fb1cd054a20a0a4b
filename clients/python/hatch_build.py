"""Generates `rotable.v1` from the repository's protos, whenever the package is built there."""

import shutil
import subprocess
import sys
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class GenerateStubs(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        source, protos = Path(self.root, "src"), Path(self.root, "../../proto").resolve()
        generated = source / "rotable/v1"
        if Path(self.root, "PKG-INFO").exists():
            return  # A source distribution brings them along.
        shutil.rmtree(generated, ignore_errors=True)
        outputs = [f"--{kind}_out={source}" for kind in ("python", "pyi", "grpc_python")]
        command = [sys.executable, "-m", "grpc_tools.protoc", f"-I{protos}", *outputs]
        files = sorted(protos.glob("rotable/v1/*.proto"))
        subprocess.run([*command, f"--mypy_grpc_out=quiet:{source}", *files], check=True)
        (generated / "__init__.py").touch()
