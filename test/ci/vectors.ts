import { readFileSync } from "node:fs";
import { join } from "node:path";
import { need, shared } from "../support/needs";
import { bytes } from "./rig";

export interface Vector {
  readonly id: string;
  readonly kind: string;
  readonly hex: string;
  readonly decoded: Record<string, unknown>;
}

const path = join(shared, "facts/ci-vectors.json");

/** Bytes from other implementations and from real devices. */
export const needsVectors = [need.path(path)];

export const vectors = (): Vector[] => JSON.parse(readFileSync(path, "utf8")).vectors;
export const vectorsOf = (kind: string) => vectors().filter((vector) => vector.kind === kind);
export const vector = (id: string) => bytes(vectors().find((other) => other.id === id)!.hex);
