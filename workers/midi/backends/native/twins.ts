/** One of several ports that have the same name. */
interface Twin {
  readonly number: number;
  readonly identity: string | undefined;
}

/** Whether the handle to a port works; undefined if the port is not open. */
export type HandleCheck = (name: string, number: number) => boolean | undefined;

/**
 * Numbers the ports of one direction that have the same name, where the system lists them only by position.
 * A port keeps its number while it stays plugged in, and a newcomer takes the lowest free one.
 */
export class Twins {
  readonly #works: HandleCheck;
  #known = new Map<string, readonly Twin[]>();

  constructor(works: HandleCheck = () => undefined) {
    this.#works = works;
  }

  /** `identities` are whatever else the system says that tells the ports apart. */
  number(names: readonly string[], identities: readonly (string | undefined)[] = []): number[] {
    const numbers: number[] = [];
    const known = new Map<string, readonly Twin[]>();
    for (const [name, indexes] of Map.groupBy(names.keys(), (index) => names[index]!)) {
      const own = indexes.map((index) => identities[index]);
      const distinct = !own.includes(undefined) && new Set(own).size === own.length;
      const given = distinct ? this.#byIdentity(name, own) : this.#byHandles(name, own.length);
      for (const [at, index] of indexes.entries()) numbers[index] = given[at]!;
      known.set(
        name,
        given.map((number, at) => ({ number, identity: own[at] })),
      );
    }
    this.#known = known;
    return numbers;
  }

  #byIdentity(name: string, identities: readonly (string | undefined)[]): number[] {
    const earlier = this.#known.get(name) ?? [];
    return withFreeNumbers(identities.map((identity) => earlier.find((twin) => twin.identity === identity)?.number));
  }

  /** Those whose handles are dead have left, and those whose handles work have not. */
  #byHandles(name: string, count: number): number[] {
    const earlier = (this.#known.get(name) ?? []).map(({ number }) => number);
    const doubt = (number: number): number => [true, undefined, false].indexOf(this.#works(name, number));
    if (count < earlier.length) earlier.sort((one, other) => doubt(one) - doubt(other));
    return withFreeNumbers(Array.from({ length: count }, (_, at) => earlier[at])).sort((one, other) => one - other);
  }
}

function withFreeNumbers(numbers: readonly (number | undefined)[]): number[] {
  let next = 0;
  return numbers.map((number) => {
    while (numbers.includes(next)) next++;
    return number ?? next++;
  });
}
