import { checkArray, checkObject, shown } from "../../check.js";
import type { EditedJson, JsonPath } from "../../edited-json.js";

/** One object of a hand-edited file. Whatever is refused in it is refused with its line. */
export class JsonFields {
  readonly keys: readonly string[];
  readonly #json: EditedJson;
  readonly #path: JsonPath;
  readonly #values: Readonly<Record<string, unknown>>;

  constructor(json: EditedJson, path: JsonPath, value: unknown) {
    const key = path.at(-1);
    const name = typeof key === "number" ? `an item of ${shown(path.at(-2))}` : key ? shown(key) : "the content";
    this.#json = json;
    this.#path = path;
    this.#values = json.within(path, () => checkObject(name, value));
    this.keys = Object.keys(this.#values);
  }

  read<Value>(key: string, check: (name: string, value: unknown) => Value): Value {
    return this.#json.within([...this.#path, key], () => check(shown(key), this.#values[key]));
  }

  hasText(key: string): boolean {
    return typeof this.#values[key] === "string";
  }

  /** One that is left out is empty. */
  object(key: string): JsonFields {
    return new JsonFields(this.#json, [...this.#path, key], this.keys.includes(key) ? this.#values[key] : {});
  }

  /** A list of objects. One that is left out is empty. */
  list(key: string): JsonFields[] {
    const items = this.keys.includes(key) ? this.read(key, checkArray) : [];
    return items.map((item, index) => new JsonFields(this.#json, [...this.#path, key, index], item));
  }

  ignore(key: string, advice: string): void {
    this.#json.warnOfIgnored([...this.#path, key], advice);
  }

  warnOfSlips(known: readonly string[]): void {
    this.#json.warnOfSlips(this.#path, known);
  }
}
