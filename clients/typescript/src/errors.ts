// What can go wrong, with the details that the service gave.

import { type Code, ConnectError } from "@connectrpc/connect";
import {
  BadRequestSchema,
  ErrorInfoSchema,
  RetryInfoSchema,
} from "./gen/google/rpc/error_details_pb.js";
import type { Job } from "./gen/index.js";

/** A call was refused, or the server stayed out of reach. */
export class ServiceError extends Error {
  override name = "ServiceError";
  readonly code: Code;
  /** A name that never changes, such as `INVALID_TABLE`. Empty: the server gave no answer. */
  readonly reason: string;
  /** Each bad field's path, and what is wrong with it. */
  readonly violations: { field: string; description: string }[];
  /** How long to wait before trying again. Unset: the server asks for no retry. */
  readonly retryDelayMs?: number;

  constructor(cause: unknown) {
    const error = ConnectError.from(cause);
    const faults = error.findDetails(BadRequestSchema).flatMap((it) => it.fieldViolations);
    const further = faults.slice(1).map((it) => `\n${it.field}: ${it.description}`);
    super(error.rawMessage + further.join(""), { cause });
    this.code = error.code;
    this.reason = error.findDetails(ErrorInfoSchema)[0]?.reason ?? "";
    this.violations = faults.map(({ field, description }) => ({ field, description }));
    const delay = error.findDetails(RetryInfoSchema)[0]?.retryDelay;
    this.retryDelayMs = delay && Number(delay.seconds) * 1000 + delay.nanos / 1e6;
  }
}

/** A job ended without a plan: it failed, was cancelled, or its goal cannot be met. */
export class JobError extends Error {
  override name = "JobError";

  constructor(readonly job: Job) {
    const cause = job.failure || job.result?.explanation || "it was cancelled";
    super(`job ${job.id} has no plan: ${cause}`);
  }
}
