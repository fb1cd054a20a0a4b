"""The installed package, against a real server. tests/clients/run installs it and runs these."""

import csv
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pandas
import pytest
import rotable
from rotable.v1.job_pb2 import JOB_STATE_CANCELLED
from rotable.v1.key_service_pb2 import ListKeysRequest
from rotable.v1.key_service_pb2_grpc import KeyServiceStub
from rotable.v1.system_pb2 import System

ROOT = Path(__file__).parents[3]
PAPER = ROOT / "examples/paper.csv"
PAPER_STOCK = [16, 26, 0]
# A pipeline that is Poisson with mean 1, so P(z <= 2) = 0.920 and P(z <= 3) = 0.981.
POINT = {"site": "A", "failure_rate": 1, "repair_time": 1, "min_ready_rate": 0.95}

pytestmark = pytest.mark.filterwarnings("error::rotable.PlanWarning")


def connect(server, *flags, **settings):
    server.start(*flags)
    return rotable.Client(server.url, server.key, **settings)


def stock(plan):
    return [point.stock for point in plan.points]


def eventually(look):
    deadline = time.monotonic() + 600
    while not (found := look()):
        assert time.monotonic() < deadline
        time.sleep(0.05)
    return found


def test_it_is_the_installed_package():
    assert ROOT not in Path(rotable.__file__).parents
    assert (Path(rotable.__file__).parent / "py.typed").exists()


def test_every_kind_of_table_gives_the_papers_plan(server):
    client, frame = connect(server), pandas.read_csv(PAPER)
    rows = list(csv.DictReader(PAPER.read_text().splitlines()))
    for source in (PAPER, str(PAPER), PAPER.read_bytes(), frame, frame.set_index("site"), rows):
        assert stock(client.solve(source)) == PAPER_STOCK
    system = System(stock_points=client.stock_points("paper"))
    assert stock(client.solve(system)) == stock(client.solve(name="paper")) == PAPER_STOCK

    table = client.solve(client.upload(frame, name="frame")).to_pandas()
    assert list(table["stock"]) == PAPER_STOCK
    assert table["decided_by"][0] == "ready_rate"
    assert table["pipeline_transit"][0] == pytest.approx(10 * 0.4 * 2)


def test_the_manuals_three_lines_run_without_a_key(keyless_server, monkeypatch, capsys):
    keyless_server.start()
    monkeypatch.setenv("ROTABLE_SERVER", keyless_server.url)
    monkeypatch.delenv("ROTABLE_KEY", raising=False)
    monkeypatch.chdir(ROOT)
    exec((ROOT / "docs/clients.md").read_text().split("```python\n")[1].split("```")[0])
    assert ["Base", "2", "26"] in [
        line.split()[1:4] for line in capsys.readouterr().out.split("\n")
    ]


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGTERM], ids=["crash", "shutdown"])
def test_a_solve_goes_on_through_a_restart(server, how):
    # This server solves nothing, so the plan can come only from the next.
    client = connect(server, "--role", "api")
    with ThreadPoolExecutor() as pool, client:
        solving = pool.submit(client.solve, PAPER)
        eventually(lambda: list(client.jobs()))
        server.stop(how)
        server.start()
        assert stock(solving.result(120)) == PAPER_STOCK
        assert len(list(client.jobs())) == 1


def test_a_large_table_goes_up_and_comes_back_through_restarts(server, fleet):
    client, frame = connect(server, "--role", "api"), pandas.read_csv(fleet)
    budget = 8000 * len(frame)
    server.stop()
    with ThreadPoolExecutor() as pool, client:
        solving = pool.submit(client.solve, frame, budget=budget)
        server.start("--role", "api")
        (job,) = eventually(lambda: solving.done() or list(client.jobs()))
        server.stop()
        server.start()
        plan = solving.result(900).to_pandas()
        assert plan[["item", "site"]].equals(frame[["item", "site"]])
        assert 0.999 * budget < (plan["stock"] * frame["unit_price"]).sum() <= budget

        events, again = client.watch(job.id), []
        while not again:
            again += next(events).page.points
        server.stop()
        server.start()
        again += (point for event in events for point in event.page.points)
        assert [point.stock for point in again] == list(plan["stock"])


def test_a_systems_rows_go_up_in_parts_in_order(server):
    client, items = connect(server), [f"P{number}" for number in range(12_000)]
    rows = [POINT | {"item": item} for item in items]
    assert client.upload(System(time_unit="day", stock_points=rows), name="long").time_unit == "day"
    assert [point.item for point in client.stock_points("long")] == items


def test_a_full_queue_is_waited_out(server):
    client = connect(server, "--role", "api", "--max-queued", "1")
    first = client.submit([POINT])
    with pytest.raises(rotable.ServiceError) as refusal:
        rotable.Client(server.url, server.key, patience=0).submit([POINT])
    assert (refusal.value.reason, refusal.value.retry_delay) == ("QUEUE_FULL", 1)

    threading.Timer(0.5, client.cancel, [first.id]).start()
    assert client.submit([POINT]).id != first.id
    assert next(client.finished_jobs()).state == JOB_STATE_CANCELLED
    with pytest.raises(rotable.JobError, match="cancelled"):
        client.result(first.id)


def test_a_request_id_makes_one_job_and_lists_are_paged(server):
    client = connect(server)
    ids = [client.submit([POINT], request_id=f"night {n // 2}").id for n in range(10)]
    assert [job.id for job in client.jobs(page_size=2)] == ids[::-2]
    assert [system.number for system in client.systems()] == [1]


def test_a_refusal_names_its_place_and_cause(server):
    client = connect(server)
    with pytest.raises(rotable.ServiceError, match="channels") as refusal:
        client.solve(System(stock_points=[POINT | {"channels": 0}]))
    assert refusal.value.violations[0][0] == "system.stock_points[0].channels"
    with pytest.raises(rotable.ServiceError, match=r"(?i)row 2") as refusal:
        client.solve([POINT | {"failure_rate": "often"}])
    assert refusal.value.reason == "INVALID_TABLE"
    with pytest.raises(rotable.ServiceError, match="admin role"):
        client.call(client.stub(KeyServiceStub).ListKeys, ListKeysRequest())
    with pytest.raises(TypeError, match="availability"):
        client.solve(PAPER, availabilty=0.9)
    with pytest.raises(ValueError, match="one goal"):
        client.solve(PAPER, budget=1, goal={"frontier": {}})


def test_doubts_are_warned_of_and_an_impossible_goal_is_no_plan(server):
    client = connect(server)
    with pytest.warns(rotable.PlanWarning, match="colour"):
        plan = client.solve([POINT | {"colour": 2}])
    assert stock(plan) == [3]
    assert plan.warnings
    with pytest.raises(rotable.JobError, match="has no plan"):
        client.solve([POINT], reading={"set_columns": {"max_stock": "2"}})


def test_a_fill_rate_is_a_keyword(server):
    # One spare more than the ready rate needs, since a demand must find one on the shelf.
    assert stock(connect(server).solve([POINT | {"unit_price": 1}], fill_rate=0.95)) == [4]


def test_patience_runs_out_on_a_server_that_is_gone(server):
    client = connect(server, patience=0.3)
    server.stop()
    with pytest.raises(rotable.ServiceError) as failure:
        client.solve(PAPER)
    assert (failure.value.code.name, failure.value.reason) == ("UNAVAILABLE", "")
