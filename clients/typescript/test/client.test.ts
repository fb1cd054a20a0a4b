// The installed package, against a real server. tests/clients/run installs it and runs these, in a
// folder that holds paper.csv and fleet.csv.

import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { test } from "node:test";
import { setTimeout } from "node:timers/promises";
import { type Client, JobError, type Plan, v1 } from "rotable";
import { Server } from "./server.js";

const PAPER_STOCK = [16, 26, 0];
const POINT = { site: "A", failureRate: 1, repairTime: 1, minReadyRate: 0.95 };
const SYSTEM = { stockPoints: [POINT] };

const stock = (plan: Pick<Plan, "points">) => plan.points.map((point) => point.stock);

async function all<T>(items: AsyncIterable<T>): Promise<T[]> {
  const list = [];
  for await (const item of items) list.push(item);
  return list;
}

async function firstJob(client: Client): Promise<v1.Job> {
  for (;;) {
    for await (const job of client.jobs()) return job;
    await setTimeout(50);
  }
}

test("every kind of source gives the paper's plan", async (t) => {
  const client = (await new Server(t).start()).client();
  const revision = await client.upload("paper.csv");
  const stockPoints = await all(client.stockPoints("paper"));
  for (const source of ["paper.csv", readFileSync("paper.csv"), revision, { stockPoints }]) {
    assert.deepEqual(stock(await client.solve(source)), PAPER_STOCK);
  }
  assert.deepEqual(stock(await client.solve(undefined, { name: "paper" })), PAPER_STOCK);
});

for (const signal of ["SIGKILL", "SIGTERM"] as const) {
  test(`a solve goes on through a restart after ${signal}`, async (t) => {
    // This server solves nothing, so the plan can come only from the next.
    const server = await new Server(t).start("--role", "api");
    const client = server.client();
    const solving = client.solve("paper.csv");
    await Promise.race([solving, firstJob(client)]);
    await server.stop(signal);
    await server.start();
    assert.deepEqual(stock(await solving), PAPER_STOCK);
    assert.equal((await all(client.jobs())).length, 1);
  });
}

test("a large table goes up and comes back through restarts", async (t) => {
  const lines = readFileSync("fleet.csv", "utf8").trim().split("\n");
  const [header, ...rows] = lines.map((line) => line.split(","));
  const server = await new Server(t).start();
  const [client, budget] = [server.client(), 8000 * rows.length];
  await server.stop();
  const solving = client.solve("fleet.csv", { budget });
  await server.start("--role", "api");
  await Promise.race([solving, firstJob(client)]);
  await server.stop();
  await server.start();
  const plan = await solving;
  assert.equal(plan.points.length, rows.length);
  assert.ok(plan.points.every((it, at) => it.item === rows[at][0] && it.site === rows[at][1]));
  const price = (at: number) => Number(rows[at][header.indexOf("unit_price")]);
  const spent = plan.points.reduce((sum, point, at) => sum + point.stock * price(at), 0);
  assert.ok(0.999 * budget < spent && spent <= budget, `it spent ${spent}`);

  const again: number[] = [];
  for await (const { kind } of client.watch(plan.job.id)) {
    if (kind.case !== "page") continue;
    if (again.length === 0) await server.stop().then(() => server.start());
    again.push(...stock(kind.value));
  }
  assert.deepEqual(again, stock(plan));
});

test("a system's rows go up in parts, in order", async (t) => {
  const client = (await new Server(t).start()).client();
  const items = Array.from({ length: 12_000 }, (_, number) => `P${number}`);
  await client.upload({ stockPoints: items.map((item) => ({ ...POINT, item })) }, { name: "long" });
  const stored = (await all(client.stockPoints("long"))).map((point) => point.item);
  assert.deepEqual(stored, items);
});

test("a full queue is waited out", async (t) => {
  const server = await new Server(t).start("--role", "api", "--max-queued", "1");
  const client = server.client();
  const first = await client.submit(SYSTEM);
  const refusal = { reason: "QUEUE_FULL", retryDelayMs: 1000 };
  await assert.rejects(server.client({ patienceMs: 0 }).submit(SYSTEM), refusal);

  const cancelling = setTimeout(500).then(() => client.cancel(first.id));
  assert.notEqual((await client.submit(SYSTEM)).id, (await cancelling).id);
  for await (const job of client.finishedJobs()) {
    assert.equal(job.state, v1.JobState.CANCELLED);
    break;
  }
  await assert.rejects(client.result(first.id), JobError);
  const signal = AbortSignal.timeout(200);
  await assert.rejects(client.result((await firstJob(client)).id, { signal }), /timeout/);
});

test("a request id makes one job, and lists are paged", async (t) => {
  const client = (await new Server(t).start()).client();
  const ids = new Set<string>();
  for (const night of "1122334455") {
    ids.add((await client.submit(SYSTEM, { requestId: night })).id);
  }
  const listed = (await all(client.jobs({ pageSize: 2 }))).map((job) => job.id);
  assert.deepEqual([ids.size, listed], [5, [...ids].reverse()]);
  assert.equal((await all(client.systems())).length, 1);
});

test("a refusal names its place and cause", async (t) => {
  const server = await new Server(t).start();
  const client = server.client();
  await assert.rejects(client.solve({ stockPoints: [{ ...POINT, channels: 0 }] }), {
    reason: "INVALID_REQUEST",
    message: /^system\.stock_points\[0\]\.channels/,
  });
  await assert.rejects(server.client({ key: "wrong" }).solve(SYSTEM), { reason: "KEY_REQUIRED" });
  await assert.rejects(client.solve(SYSTEM, JSON.parse('{"availabilty": 0.9}')), /availability/);
  await assert.rejects(client.solve(JSON.parse('{"stockPoints": [{"mtbf": 9}]}')), /failureRate/);
  await assert.rejects(client.solve(SYSTEM, { budget: 1, goal: { frontier: {} } }), /one goal/);
  await server.stop();
  await assert.rejects(server.client({ patienceMs: 300 }).solve(SYSTEM), { reason: "" });
});

test("doubts are warned of, and an impossible goal is no plan", async (t) => {
  const client = (await new Server(t).start()).client();
  const table = Buffer.from("site,failure_rate,repair_time,min_ready_rate,colour\nA,1,1,0.95,2");
  const heard: string[] = [];
  const onWarning = (warning: string) => heard.push(warning);
  const plan = await client.solve(table, { onWarning });
  assert.match(heard.join(), /colour/);
  assert.deepEqual([stock(plan), plan.warnings], [[3], heard]);
  const reading = { setColumns: { max_stock: "2" } };
  await assert.rejects(client.solve(table, { reading, onWarning }), JobError);
});
