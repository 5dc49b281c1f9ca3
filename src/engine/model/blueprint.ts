import { badArgument, checkText } from "../../check.js";
import { warnOfUnknownKeys } from "../../unknown-keys.js";
import type { NodeKind } from "./node.js";
import { checkProperties, type Properties } from "./properties.js";

/** What an app can say of an object that it makes. Without an `id`, one is derived from the name. */
export interface ObjectInit {
  readonly name: string;
  readonly id?: string;
  readonly properties?: Partial<Properties>;
}

/** A device to add. Without `entities` it gets one, with a source and a destination, all named after it. */
export interface DeviceInit extends ObjectInit {
  readonly entities?: readonly (ObjectInit & {
    readonly sources?: readonly ObjectInit[];
    readonly destinations?: readonly ObjectInit[];
  })[];
}

const OBJECT_KEYS = { name: true, id: true, properties: true } as const;
export const DEVICE_KEYS = { ...OBJECT_KEYS, entities: true } as const;

/** A checked description of an object and all that it contains. */
export interface Blueprint {
  readonly kind: NodeKind;
  readonly id: string | undefined;
  /** Always holds the name. */
  readonly properties: Map<string, unknown>;
  readonly children: readonly Blueprint[];
}

export function blueprint(kind: NodeKind, init: ObjectInit, children: readonly Blueprint[] = []): Blueprint {
  const name = checkText(`The name of the ${kind}`, init?.name);
  const id = init.id === undefined ? undefined : checkText(`The id of "${name}"`, init.id);
  return { kind, id, properties: new Map([["name", name], ...checkProperties(init.properties)]), children };
}

export function deviceBlueprint(init: DeviceInit): Blueprint {
  const named = { name: checkText("The name of the device", init?.name) };
  const entities = listOf("entities", init.entities ?? [{ ...named, sources: [named], destinations: [named] }]);
  return blueprint("device", init, entities.map(entityBlueprint));
}

function entityBlueprint(entity: NonNullable<DeviceInit["entities"]>[number]): Blueprint {
  warnOfUnknownKeys("An entity", entity, { ...OBJECT_KEYS, sources: true, destinations: true });
  const endpoints = (kind: "source" | "destination"): Blueprint[] =>
    listOf(`${kind}s`, entity?.[`${kind}s`] ?? []).map((endpoint) => {
      warnOfUnknownKeys(`A ${kind}`, endpoint, OBJECT_KEYS);
      return blueprint(kind, endpoint);
    });
  return blueprint("entity", entity, [...endpoints("source"), ...endpoints("destination")]);
}

function listOf<T>(name: string, list: readonly T[]): readonly T[] {
  if (Array.isArray(list)) return list;
  throw badArgument(name, "an array", list);
}
