import { Status } from "../../../src/message/word.js";
import type { PlayerData, Target } from "../../../src/protocol/scheduler-api.js";
import type { TempoMap } from "../../../src/sequence/tempo-map.js";
import { Sender, type VoiceMessage } from "../sender.js";
import type { Streams } from "../streams.js";
import { ClockSync, type Sync, TimecodeSync } from "../sync.js";
import { type Moment, Route } from "./route.js";

/** All that one player sends to: its routes, and the clock and time code that go out on some of them. */
export class Outputs {
  readonly routes: readonly Route[];
  /** How early the route with the most latency is written. */
  leadMs = 0;
  readonly #moment: Readonly<Moment>;
  readonly #senders: readonly Sender[];
  readonly #syncs: readonly Sync[];
  /** By route. */
  readonly #clocks: ReadonlyMap<number, ClockSync>;

  constructor({ routes, clockRoutes, timecode }: PlayerData, streams: Streams, moment: Readonly<Moment>) {
    this.#moment = moment;
    this.#senders = routes.map((targets) => new Sender(targets, streams, moment.now));
    this.routes = this.#senders.map((sender) => new Route(sender, moment));
    this.#clocks = new Map(clockRoutes.map((route) => [route, new ClockSync(this.#senders[route]!)]));
    this.#syncs = [
      ...this.#clocks.values(),
      ...(timecode ? [new TimecodeSync(this.#senders[timecode.route]!, timecode.frameRate)] : []),
    ];
    this.#measureLead();
  }

  get isBackedUp(): boolean {
    for (let index = 0; index < this.#senders.length; index++) if (this.#senders[index]!.isBackedUp) return true;
    return false;
  }

  /** When every synth will have got over its last reset. */
  get readyTime(): number {
    return Math.max(...this.routes.map(({ readyTime }) => readyTime));
  }

  get nextSync(): Sync | undefined {
    let next = this.#syncs[0];
    for (let index = 1; index < this.#syncs.length; index++) {
      if (this.#syncs[index]!.nextMs < next!.nextMs) next = this.#syncs[index];
    }
    return next;
  }

  routesTo(endpoint: number): number[] {
    return this.#senders.flatMap((sender, route) => (sender.reaches(endpoint) ? [route] : []));
  }

  /** Returns the destinations that are new. */
  retarget(route: number, targets: readonly Target[]): number[] {
    const { partings } = this.routes[route]!;
    const clock = this.#clocks.get(route);
    if (clock && clock.nextMs < Infinity) partings.push([Status.stop, 0]);
    const added = this.#senders[route]!.retarget(targets, this.#moment.now, partings);
    this.#measureLead();
    return added;
  }

  /** See `Route.welcome`. Time code needs no help: its followers find their place within two frames. */
  welcome(route: number, endpoint: number, isBack: boolean, pedals: readonly VoiceMessage[]): void {
    const time = Math.max(this.#moment.time, this.#moment.now);
    this.#clocks.get(route)?.welcome(endpoint, isBack, time);
    this.#senders[route]!.sendOnlyTo([endpoint], () => this.routes[route]!.welcome(isBack, pedals, time));
  }

  startSyncs(tempoMap: TempoMap): void {
    for (const sync of this.#syncs) sync.start(tempoMap, this.#moment.positionMs);
  }

  /** Stops the syncs, and releases the notes and pedals. For `cancelled`, see `Sync.stop`. */
  silence(cancelled: boolean): void {
    for (const sync of this.#syncs) sync.stop(this.#moment.time, cancelled);
    for (const route of this.routes) route.releaseAll();
  }

  /** Takes back the notes that were handed over and have not begun. */
  cancelNotes(): void {
    for (const sender of this.#senders) sender.cancelNotes(this.#moment.now);
  }

  /** Takes back all that was handed over. */
  stop(): void {
    for (const sender of this.#senders) sender.stop(this.#moment.now);
  }

  settle(ticket: number, time: number): void {
    Sender.settle(this.#senders, ticket, time);
  }

  close(now: number): void {
    for (const sender of this.#senders) sender.close(now);
  }

  #measureLead(): void {
    this.leadMs = Math.max(...this.#senders.map(({ maxLeadMs }) => maxLeadMs));
  }
}
