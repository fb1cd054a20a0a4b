// Solves the paper's example over gRPC. docs/clients.md says how to run it.

import { randomUUID } from "node:crypto";
import { readFileSync } from "node:fs";
import { setTimeout } from "node:timers/promises";
import { fromJsonString } from "@bufbuild/protobuf";
import { Code, ConnectError, createClient } from "@connectrpc/connect";
import { createGrpcTransport } from "@connectrpc/connect-node";
import { BadRequestSchema } from "./gen/google/rpc/bad_request_pb.js";
import { type JobEvent, JobState } from "./gen/rotable/v1/job_pb.js";
import {
  JobService,
  type SubmitJobRequest,
  SubmitJobRequestSchema,
} from "./gen/rotable/v1/job_service_pb.js";

const baseUrl = process.env.ROTABLE_SERVER ?? "http://127.0.0.1:50051";
const jobs = createClient(JobService, createGrpcTransport({ baseUrl }));
const headers = { authorization: `Bearer ${process.env.ROTABLE_KEY ?? ""}` };

// Connect reports a connection that broke during a call as aborted or canceled.
const CONNECTION_LOST = [Code.Unavailable, Code.Aborted, Code.Canceled];

async function pauseOrThrow(error: unknown, failures: number): Promise<void> {
  if (!CONNECTION_LOST.includes(ConnectError.from(error).code) || failures > 120) throw error;
  await setTimeout(1000);
}

/** Returns the job's id. Safe to retry: every call with one `requestId` returns the same job. */
async function submit(request: SubmitJobRequest): Promise<string> {
  for (let failures = 1; ; failures++) {
    try {
      const { job } = await jobs.submitJob(request, { headers });
      return job?.id ?? "";
    } catch (error) {
      await pauseOrThrow(error, failures);
    }
  }
}

/** Yields each event once, even if the connection drops or the server restarts. */
async function* watch(jobId: string): AsyncGenerator<JobEvent> {
  let cursor = "";
  for (let failures = 1; ; failures++) {
    try {
      for await (const { event } of jobs.watchJob({ jobId, cursor }, { headers })) {
        if (!event) continue;
        cursor = event.cursor;
        failures = 1;
        yield event;
      }
      return;
    } catch (error) {
      await pauseOrThrow(error, failures);
    }
  }
}

const request = fromJsonString(SubmitJobRequestSchema, readFileSync("../../paper.json", "utf8"));
request.requestId = randomUUID();
const jobId = await submit(request);
console.log("submitted:", jobId);
console.log("submitted again:", await submit(request));

for await (const { kind } of watch(jobId)) {
  if (kind.case === "accepted") {
    console.log("watching");
  } else if (kind.case === "page") {
    for (const { site, stock } of kind.value.points) console.log(`${site}: ${stock} spares`);
  } else if (kind.case === "finished" && kind.value.state !== JobState.SUCCEEDED) {
    throw new Error(`the job did not succeed: ${kind.value.failure}`);
  }
}

request.requestId = randomUUID();
if (request.system) request.system.stockPoints[1].failureRate = -20;
try {
  await submit(request);
} catch (error) {
  if (!(error instanceof ConnectError) || error.code !== Code.InvalidArgument) throw error;
  for (const { fieldViolations } of error.findDetails(BadRequestSchema)) {
    for (const { field, description } of fieldViolations) {
      console.log(`refused: ${field}: ${description}`);
    }
  }
}
