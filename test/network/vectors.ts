import { readFileSync } from "node:fs";
import { join } from "node:path";
import { need, shared } from "../support/needs";

const path = join(shared, "facts/network-vectors.json");

/** Datagrams from other implementations and from real peers. */
export const needsVectors = [need.path(path)];

export const setsOf = (kind: string) => JSON.parse(readFileSync(path, "utf8")).sets.filter((set) => set.kind === kind);
export const vectorsOf = (kind: string) => setsOf(kind).flatMap(({ vectors }) => vectors);
export const bytesOf = (hex: string) => Buffer.from(hex.replaceAll(" ", ""), "hex");
