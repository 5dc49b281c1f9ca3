import { Controller } from "../controller-numbers.js";
import type { MidiMessage } from "../message.js";
import { overlaps } from "./control-address.js";
import { ControlLearner } from "./control-learner.js";
import { ControlReader } from "./control-reader.js";
import { type ControlKind, ITEM_FIELDS, type Mapping, type MappingItem } from "./mapping.js";
import { type MappedControl, matchControl } from "./match-control.js";

/** The learning of one control. Disposing of it gives up. */
export interface Lesson extends Disposable {
  /** Set once the control is learnt and in the mapping. */
  item?: MappingItem;
}

/** An input's mapping at work: it names the control that sent each message, and learns new ones. */
export class MappedControls {
  mapping: Mapping | undefined;
  readonly #readers = new WeakMap<object, ControlReader>();
  readonly #lessons = new Map<Lesson, ControlLearner>();

  /** Give it every message, even with no mapping: a device may select a parameter once, long before it is learnt. */
  feed(source: object, message: MidiMessage): MappedControl | undefined {
    const isWanted = this.mapping !== undefined || this.#lessons.size > 0;
    if (!isWanted && !maySelectParameter(message)) return undefined;
    if (!this.#readers.has(source)) this.#readers.set(source, new ControlReader());
    const reading = this.#readers.get(source)!.read(message);
    if (!reading || !isWanted) return undefined;
    const control = this.mapping && matchControl(this.mapping, reading);
    for (const [lesson, learner] of this.#lessons) {
      const item = learner.feed(reading);
      if (!item) continue;
      lesson.item = this.#add(item);
      this.#lessons.delete(lesson);
    }
    return control;
  }

  learn(name: string, kind?: ControlKind): Lesson {
    const lesson: Lesson = { [Symbol.dispose]: () => this.#lessons.delete(lesson) };
    this.#lessons.set(lesson, new ControlLearner(name, kind));
    return lesson;
  }

  /** The item takes the place of any other with its name or its control. The fields that a user gave that name stay. */
  #add(learnt: MappingItem): MappingItem {
    const mapping = this.mapping ?? { version: 1, items: [] };
    const item = { ...learnt, ...ownFieldsOf(mapping.items.find(({ name }) => name === learnt.name) ?? {}) };
    const others = mapping.items.filter((other) => other.name !== item.name && !overlaps(other, item));
    this.mapping = { ...mapping, items: [...others, item] };
    return item;
  }
}

function ownFieldsOf(item: object): object {
  return Object.fromEntries(Object.entries(item).filter(([key]) => !ITEM_FIELDS.includes(key)));
}

/** A mapping that is set later must know which parameter is selected by then. */
function maySelectParameter(message: MidiMessage): boolean {
  return message.type === "controlChange" ? message.controller >= Controller.nrpnLsb : message.type === "reset";
}
