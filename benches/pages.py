"""Times the console's pages for a plan of 510,000 rows, over loopback.

python benches/pages.py target/release/rotable [ITEMS]
"""

import statistics
import subprocess
import sys
import tempfile
import time
import urllib.request
from pathlib import Path

REPEATS = 9
PAGES = {
    "The job's page": "",
    "One item": "?item=P5000",
    "One site": "?site=B7",
    "Most backorders first": "?sort=backorders+desc",
    "A search": "?search=p12+b3",
    "A search, sorted": "?search=b3&sort=stock+desc",
    "The curves of one item": "/curves?item=P5000",
}


def milliseconds(url: str) -> float:
    began = time.perf_counter()
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url) as answer:
        page = answer.read()
    assert b"No stock point matches" not in page, url
    return 1000 * (time.perf_counter() - began)


def measure(binary: str, folder: Path, items: int) -> None:
    script, table = Path(__file__).parents[1] / "tests/reference/make_fleet.py", folder / "f.csv"
    table.write_bytes(subprocess.check_output([sys.executable, script, str(items), "50"]))
    serve = [binary, "serve", "--listen", "127.0.0.1:0", "--db", str(folder / "rotable.db")]
    with subprocess.Popen([*serve, "--log-level", "warn"], stdout=subprocess.PIPE) as server:
        try:
            assert server.stdout
            url = server.stdout.readline().decode().split()[-1]
            solve = [binary, "solve", str(table), "--budget", str(400_000 * items), "--detach"]
            job = subprocess.check_output([*solve, "--server", url], text=True).strip()
            subprocess.check_output([binary, "jobs", "watch", job, "--server", url])
            print("| Page | First, ms | Median, ms |\n| --- | --- | --- |")
            for name, query in PAGES.items():
                address = f"{url}/console/jobs/{job}{query.replace('5000', str(items // 2))}"
                first, *later = (milliseconds(address) for _ in range(1 + REPEATS))
                print(f"| {name} | {first:.0f} | {statistics.median(later):.0f} |")
        finally:
            server.terminate()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        measure(sys.argv[1], Path(scratch), int(sys.argv[2]) if len(sys.argv) > 2 else 10_000)
