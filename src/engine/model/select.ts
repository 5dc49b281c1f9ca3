import { badArgument } from "../../check.js";
import { MidiError } from "../../errors.js";
import type { Direction } from "../../protocol/ports.js";
import type { Scope } from "../runtime/scope.js";
import {
  deviceOf,
  displayNameOf,
  isDisposed,
  isOffline,
  isVisibleTo,
  type Node,
  nameOf,
  propertyOf,
  withDescendants,
} from "./node.js";
import { type Endpoint, endpointOf, type MidiObject, nodeOf } from "./objects.js";

/**
 * Picks one endpoint: the endpoint itself, its id, part of its name in any letter case, a RegExp or a predicate.
 * An exact name wins. A device or an entity stands for its one endpoint of the right kind, and an external one
 * for the port that it is cabled to.
 */
export type EndpointSelector = MidiObject | string | RegExp | ((endpoint: Endpoint) => boolean);

export function selectAll(
  scope: Scope,
  direction: Direction,
  selectors: EndpointSelector | readonly EndpointSelector[] | undefined,
): Node[] {
  return [...new Set(listOf(selectors).map((selector) => select(scope, direction, selector)))];
}

export function listOf<T>(value: T | readonly T[] | undefined): readonly T[] {
  return value === undefined ? [] : Array.isArray(value) ? value : [value as T];
}

/** With `among`, names are looked for only there, online or not. */
export function select(scope: Scope, direction: Direction, selector: EndpointSelector, among?: readonly Node[]): Node {
  const { registry, native } = scope.core;
  const identified = typeof selector === "string" ? registry.find(selector) : nodeOf(selector);
  if (identified && among?.includes(identified)) return identified;
  if (identified && (typeof selector !== "string" || isVisibleTo(identified, scope))) {
    if (identified.store !== registry)
      throw new MidiError("invalid-argument", `${quoted(identified)} belongs to another engine`);
    if (isDisposed(identified)) throw new MidiError("closed", `${quoted(identified)} has been disposed of`);
    return endpointFor(identified, direction, registry.nodes);
  }

  const endpoints = among ?? registry.endpoints(direction, scope);
  const externals = registry.nodes.filter(
    (node) => node.origin === "external" && node.kind === "device" && !isOffline(node),
  );
  const found = matching(selector, [...endpoints, ...externals]);
  // A port is often named after the device on its cable.
  const reached = new Set(found.flatMap((node) => reach(node, direction, registry.nodes)));
  if (reached.size === 1) return [...reached][0]!;
  if (found.length === 1) return endpointFor(found[0]!, direction, registry.nodes);

  const wanted =
    typeof selector === "function" ? "the predicate" : selector instanceof RegExp ? selector : `"${selector}"`;
  if (found.length > 1) throw new MidiError("ambiguous", `Several ${direction}s match ${wanted}: ${listed(found)}`);
  const hint = native.available || among ? "" : ` ${native.reason} ${native.remedy}`;
  const code = among ? "not-connected" : "not-found";
  throw new MidiError(code, `No ${direction} matches ${wanted}. There are: ${listed(endpoints) || "none"}.${hint}`);
}

function matching(selector: EndpointSelector, candidates: readonly Node[]): Node[] {
  const named = (accept: (name: string) => boolean): Node[] =>
    candidates.filter((node) => accept(nameOf(node)) || accept(displayNameOf(node)));
  if (typeof selector === "function")
    return candidates.filter((node) => node.kind !== "device" && selector(endpointOf(node)));
  if (selector instanceof RegExp) return named((name) => name.search(selector) >= 0);
  if (typeof selector !== "string" || selector.trim() === "") {
    throw badArgument("An endpoint", "an endpoint, an id, part of a name, a RegExp or a predicate", selector);
  }
  const fold = (text: string): string => text.normalize().trim().toLowerCase();
  const tiers = [
    named((name) => name === selector),
    named((name) => fold(name) === fold(selector)),
    named((name) => fold(name).includes(fold(selector))),
  ];
  return tiers.find((tier) => tier.length > 0) ?? [];
}

function endpointFor(node: Node, direction: Direction, all: readonly Node[]): Node {
  const found = reach(node, direction, all);
  if (found.length === 1) return found[0]!;
  if (found.length > 1) throw new MidiError("ambiguous", `${quoted(node)} has several ${direction}s: ${listed(found)}`);
  if (node.origin === "external")
    throw new MidiError("not-connected", `${quoted(node)} is not cabled to any ${direction}`);
  const problem = node.kind === "device" || node.kind === "entity" ? `has no ${direction}` : `is a ${node.kind}`;
  throw new MidiError("wrong-endpoint-kind", `${quoted(node)} ${problem}, and a ${direction} is needed here`);
}

/**
 * The real endpoints that an object stands for. A cable may be recorded at either end, and on any part of an
 * external device, so the search widens from the object to its whole device. Output also passes through the Thru
 * sockets of other external devices.
 */
function reach(start: Node, direction: Direction, all: readonly Node[]): Node[] {
  const real = (nodes: readonly Node[]): Node[] => [
    ...new Set(nodes.flatMap(withDescendants).filter((node) => node.kind === direction && node.origin !== "external")),
  ];
  if (start.origin !== "external") return real([start]);
  const cabledTo = (nodes: readonly Node[]): Node[] =>
    all.filter((other) => nodes.some((node) => connects(node, other) || connects(other, node)));

  for (let part: Node | undefined = start; part; part = part.owner) {
    const found = real(cabledTo(withDescendants(part)));
    if (found.length > 0) return found;
  }
  const chain = new Set([deviceOf(start)!]);
  for (const device of direction === "destination" ? chain : []) {
    const neighbours = cabledTo(withDescendants(device));
    if (real(neighbours).length > 0) return real(neighbours);
    for (const neighbour of neighbours) if (neighbour.origin === "external") chain.add(deviceOf(neighbour)!);
  }
  return [];
}

function connects(node: Node, other: Node): boolean {
  return propertyOf(node, "connections")?.some((id) => node.store.find(id) === other) ?? false;
}

function quoted(node: Node): string {
  return `"${displayNameOf(node)}"`;
}

/** Ids are shown only where names do not tell the candidates apart. */
function listed(nodes: readonly Node[]): string {
  const isTwin = (node: Node): boolean => nodes.some((other) => other !== node && nameOf(other) === nameOf(node));
  return nodes.map((node) => (isTwin(node) ? `${quoted(node)} (id ${node.id})` : quoted(node))).join(", ");
}
