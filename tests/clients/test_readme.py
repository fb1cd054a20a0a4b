"""Runs the commands of the README and the tutorial, in a folder that holds only the examples."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import PLAIN_ENV

ROOT = Path(__file__).parents[2]
README = (ROOT / "README.md").read_text()
# .ci/run's other steps run these two, which would build the crate again here.
RUN_ELSEWHERE = {"cargo test", "cargo install --locked --path ."}
SAYS = {
    "rotable solve examples/paper.csv": "Base 2     26",
    "rotable solve examples/history.csv": "Spend ",
    "rotable backtest": "Poisson  Units filled         95.89%     47.23%",
    "rotable jobs list": "succeeded  history",
    "rotable template": "",
    "rotable solve fleet.xlsx": "",
    "curl": '"stock":16',
}


def blocks(language, page=README):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.fixture
def shell(tmp_path):
    (tmp_path / "examples").mkdir()
    for name in ("airline.csv", "history.csv", "paper.csv", "paper.json"):
        shutil.copy(ROOT / "examples" / name, tmp_path / "examples")
    (tmp_path / "rotable").symlink_to(os.environ["ROTABLE_BIN"])
    # The server takes a free port in place of its usual one.
    env = PLAIN_ENV | {"PATH": f"{tmp_path}:{PLAIN_ENV['PATH']}", "ROTABLE_LISTEN": "127.0.0.1:0"}
    return {"shell": True, "cwd": tmp_path, "env": env | {"BROWSER": "true"}, "text": True}


def test_the_tutorial_prints_what_it_shows(shell, tmp_path):
    tutorial = (ROOT / "docs/tutorial.md").read_text()
    script = "set -e\n" + "".join(blocks("sh", tutorial))
    printed = subprocess.check_output(script, timeout=900, **shell)
    for shown in blocks("text", tutorial):
        assert shown in printed
    assert (tmp_path / "plan.xlsx").read_bytes().startswith(b"PK")


def test_the_commands_do_what_it_says(shell, tmp_path):
    commands = "".join(blocks("sh")).replace("cargo run --release --", "rotable").splitlines()
    assert set(commands) >= RUN_ELSEWHERE
    printed, server, url = [], None, "no server yet"
    try:
        for command in commands:
            if command == "rotable serve":
                server = subprocess.Popen(f"exec {command}", stdout=subprocess.PIPE, **shell)
                url = server.stdout.readline().split()[-1]
            elif command.startswith("rotable open"):
                with subprocess.Popen(f"exec {command}", stdout=subprocess.PIPE, **shell) as opened:
                    address = opened.stdout.readline()
                    opened.terminate()
                assert "/console/plan?sample=" in address
            elif command not in RUN_ELSEWHERE:
                command = command.replace("http://127.0.0.1:50051", url)
                printed.append(subprocess.check_output(command, timeout=120, **shell))
                [words] = [words for start, words in SAYS.items() if command.startswith(start)]
                assert words in printed[-1], command
    finally:
        if server:
            server.kill()
            server.communicate()

    assert blocks("text")[0] in printed[0]
    assert (tmp_path / "plan.xlsx").read_bytes().startswith(b"PK")


def test_every_link_in_the_docs_leads_somewhere():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("clients/*/README.md")]:
        for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / path if path else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {path}#{anchor}")
    assert broken == []


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}
