// Solves a system in one call over gRPC-Web. Apart from `process.env`, this is code for a browser.

import { createClient } from "@connectrpc/connect";
import { createGrpcWebTransport } from "@connectrpc/connect-web";
import { JobState } from "./gen/rotable/v1/job_pb.js";
import { JobService } from "./gen/rotable/v1/job_service_pb.js";

const baseUrl = process.env.ROTABLE_SERVER ?? "http://127.0.0.1:50051";
const jobs = createClient(JobService, createGrpcWebTransport({ baseUrl }));
const headers = { authorization: `Bearer ${process.env.ROTABLE_KEY ?? ""}` };

const base = {
  supplier: "Depot",
  channels: 2,
  holdingCost: 10,
  shortageCost: 20,
  minReadyRate: 0.95,
};
// biome-ignore format: one row for each stock point
const stockPoints = [
  { ...base, site: "Base 1", failureRate: 10, localRepairProbability: 0.6, transitTime: 2, repairRate: 25 },
  { ...base, site: "Base 2", failureRate: 20, localRepairProbability: 0.75, transitTime: 3, repairRate: 30 },
  { site: "Depot", channels: 4, repairRate: 3 },
];

const request = { systemName: "paper", system: { stockPoints } };
for await (const { event } of jobs.solve(request, { headers })) {
  const kind = event?.kind;
  if (kind?.case === "accepted") {
    console.log("watching");
  } else if (kind?.case === "page") {
    for (const { site, stock } of kind.value.points) console.log(`${site}: ${stock} spares`);
  } else if (kind?.case === "finished") {
    console.log("finished:", JobState[kind.value.state]);
  }
}
