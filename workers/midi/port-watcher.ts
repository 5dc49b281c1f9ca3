import type { PortInfo } from "../../src/protocol/ports.js";
import type { Backend, PresentPort, SystemPort } from "./backends/backend.js";
import { PortIds } from "./port-ids.js";

/** Listings to take, at most, in search of two in a row that agree. */
const MAX_LISTINGS = 4;

/** Knows which ports are present. Someone must call `scan` whenever they may have changed. */
export class PortWatcher {
  readonly #backends: readonly { backend: Backend; ids: PortIds; listing: string; ports: PresentPort[] }[];
  readonly #beforeStep: () => Promise<void>;

  /** `beforeStep` resolves when there is time for a short step before the next due event. */
  constructor(backends: readonly Backend[], beforeStep: () => Promise<void>) {
    this.#backends = backends.map((backend) => ({ backend, ids: new PortIds(backend.driver), listing: "", ports: [] }));
    this.#beforeStep = beforeStep;
  }

  get ports(): PortInfo[] {
    return this.#backends.flatMap(({ ports }) => ports.map(({ info }) => info));
  }

  find(id: string): PresentPort | undefined {
    return this.#backends.flatMap(({ ports }) => ports).find(({ info }) => info.id === id);
  }

  /** True if anything changed. */
  async scan(): Promise<boolean> {
    let changed = false;
    for (const known of this.#backends) {
      // A port that comes or goes during a listing shifts the others, so a change counts once it is seen twice.
      let listed: readonly SystemPort[] = [];
      let listing = known.listing;
      for (let count = 0, previous = ""; count === 0 || (listing !== previous && count < MAX_LISTINGS); count++) {
        previous = listing;
        listed = await this.#list(known.backend);
        listing = JSON.stringify(listed);
      }
      if (listing === known.listing) continue;
      await this.#beforeStep();
      known.listing = listing;
      known.ports = known.ids
        .identify(listed)
        .map((info, at) => ({ info, system: listed[at]!, backend: known.backend }));
      changed = true;
    }
    return changed;
  }

  async #list(backend: Backend): Promise<readonly SystemPort[]> {
    const steps = backend.list();
    for (;;) {
      await this.#beforeStep();
      const step = steps.next();
      if (step.done) return step.value;
    }
  }
}
