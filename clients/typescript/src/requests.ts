// What a job is asked.

import { randomUUID } from "node:crypto";
import { create, fromJson } from "@bufbuild/protobuf";
import {
  type GoalJson,
  GoalSchema,
  type OptionsJson,
  OptionsSchema,
  type SubmitJobRequest,
  SubmitJobRequestSchema,
} from "./gen/index.js";

/** Give one goal at most. With none it is least cost. */
export interface Question {
  /** The fewest backorders for this sum. */
  budget?: number;
  /** The least investment for this availability, such as 0.95. */
  availability?: number;
  /** The least investment for this share of all failures met from the shelf. */
  fillRate?: number;
  /** The least investment for this many backorders. */
  maxBackorders?: number;
  /** Any goal in its JSON form, such as `{ frontier: {} }`. */
  goal?: GoalJson;
  options?: OptionsJson;
  labels?: Record<string, string>;
  /** Makes a repeat return the first job, also from another process. */
  requestId?: string;
}

const SHORTHANDS: Record<string, (value: number) => GoalJson> = {
  budget: (maxInvestment) => ({ budget: { maxInvestment } }),
  availability: (minAvailability) => ({ availabilityTarget: { minAvailability } }),
  fillRate: (minFillRate) => ({ leastInvestment: { minFillRate } }),
  maxBackorders: (maxBackorders) => ({ backorderTarget: { maxBackorders } }),
};

export function jobRequest(question: Question): SubmitJobRequest {
  const { goal, options, labels, requestId, ...shorthands } = question;
  const goals = goal ? [goal] : [];
  for (const [name, value] of Object.entries(shorthands)) {
    // A misspelt goal must not pass for least cost.
    if (!Object.hasOwn(SHORTHANDS, name)) {
      const known = Object.keys(SHORTHANDS).join(", ");
      throw new TypeError(`unknown setting "${name}"; a goal is one of ${known}, or goal`);
    }
    if (value !== undefined) goals.push(SHORTHANDS[name](value));
  }
  if (goals.length > 1) throw new TypeError(`give one goal, not ${goals.length}`);
  return create(SubmitJobRequestSchema, {
    goal: goals[0] && fromJson(GoalSchema, goals[0]),
    options: options && fromJson(OptionsSchema, options),
    labels,
    requestId: requestId || randomUUID(),
  });
}
