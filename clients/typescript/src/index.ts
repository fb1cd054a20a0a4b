export { Client, type JobSettings, type Plan, type UploadSettings } from "./client.js";
export type { ConnectionSettings } from "./connection.js";
export { JobError, ServiceError } from "./errors.js";
/** The messages and services that are generated from the protos. */
export * as v1 from "./gen/index.js";
export type { Question } from "./requests.js";
export type { Source } from "./tables.js";
