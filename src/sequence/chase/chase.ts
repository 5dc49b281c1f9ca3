import { byteAt, defaultOf, isParameter, needsUndoing, Rpn, reachOf, Slot } from "./channel-settings.js";
import { UNSET } from "./latches.js";
import { Area, areaOn, isSysex, NO_KIT, type Reach, type Setting } from "./setting.js";
import { SettingWriter } from "./setting-writer.js";
import { keyOf, SynthState } from "./synth-state.js";

export { SynthState } from "./synth-state.js";

const UNTOUCHED = new SynthState();

export interface ChaseOptions {
  /**
   * The music goes straight on. A reset takes time and cuts off what is ringing, so the defaults in the GS, XG and
   * SoundFont manuals are tried first.
   */
  readonly inTime: boolean;
  /** The state once the song has sent what it sends at that very moment. What that overwrites is not taken back. */
  readonly ahead?: SynthState | undefined;
}

/**
 * The words and SysEx messages that take a synth from one state to another. What only `from` has set goes back to its
 * default. Then all that is not in force is sent, in the order in which the song sent it.
 *
 * The sure way to take back an NRPN or a maker's SysEx is a reset, but only one that the synth has had or is due: an
 * unasked-for one would throw a keyboard out of its player's set-up.
 */
export function chase(from: SynthState, to: SynthState, { inTime, ahead }: ChaseOptions): (number | Uint8Array)[] {
  const present = inOrder(from);
  const lastReset = present.findLast(([, setting]) => isReset(setting))?.[1].order ?? 0;
  const unwanted = present.filter(([key, setting]) => !isOverwritten(setting, to.settings.get(key)));
  // What the coming messages do depends on what the channels are.
  const coming = from.parts.equals(to.parts) ? ahead?.settings : undefined;
  const extras = unwanted
    .filter(([key, setting]) => !isOverwritten(setting, coming?.get(key)))
    .map(([, setting]) => setting);
  const canReset = (to.reset ?? from.reset) !== undefined;
  const isResetAhead = ahead !== undefined && ahead.reset !== to.reset;
  const needsReset = !isResetAhead && extras.some((one) => one.order > lastReset && takesReset(one, from, inTime));

  if (!needsReset || !canReset) {
    const writer = new SettingWriter(from);
    const disturbances = undo(isResetAhead ? extras.filter(isPlain) : extras, from, writer);
    for (const [, setting] of unwanted) disturbances.disturb(reach(setting).disturbs, setting.order);
    const due = notInForce(from, to, disturbances);
    if (!canReset || !due.some((one) => isReset(one) || isForFormerKit(one, to))) return writer.finish(due, to);
  }
  // Many synths ignore a reset, so what needs none is still taken back by itself. Each obeys only its own kind.
  const writer = new SettingWriter(from);
  undo(extras.filter(isPlain), from, writer);
  writer.finish([], UNTOUCHED);
  const opening = to.reset ? [] : present.map(([, setting]) => setting).filter(isReset);
  if (!to.reset && opening.length === 0) writer.sysex(from.reset!);
  return writer.finish([...opening, ...inOrder(to).map(([, setting]) => setting)], to);
}

function notInForce(from: SynthState, to: SynthState, disturbances: Disturbances): Setting[] {
  const wanted = inOrder(to);
  const due = new Set(
    wanted.filter(([key, setting]) => {
      const present = from.settings.get(key);
      return !disturbances.isInForce(reach(setting), present && isSame(present, setting) ? present.order : -1);
    }),
  );
  // Which channels a zone's configuration resets depends on those before it, so one is never sent alone.
  const firstZone = due.values().some(([, setting]) => isZone(setting))
    ? wanted.findIndex(([, one]) => isZone(one))
    : Infinity;
  return wanted.filter((entry, index) => index >= firstZone || due.has(entry)).map(([, setting]) => setting);
}

/** Finds which settings still stand as the target has them. Times are orders in `from`, or Infinity for this chase. */
class Disturbances {
  readonly #disturbedAt = new Map<string, number>();
  readonly #writtenAt = new Map<string, number>();

  disturb(areas: readonly string[], order: number): void {
    raise(this.#disturbedAt, areas, order);
  }

  /** Ask in the target's order. A setting stands if it came after all that it should follow; if not, it will be sent. */
  isInForce({ within, disturbs }: Reach, order: number): boolean {
    const follows = (times: Map<string, number>) => (area: string) => order > (times.get(area) ?? 0);
    const stands = within.every(follows(this.#disturbedAt)) && disturbs.every(follows(this.#writtenAt));
    raise(this.#disturbedAt, disturbs, stands ? order : Infinity);
    raise(this.#writtenAt, within, stands ? order : Infinity);
    return stands;
  }
}

function raise(times: Map<string, number>, areas: readonly string[], order: number): void {
  for (const area of areas) times.set(area, Math.max(order, times.get(area) ?? 0));
}

/** Takes back what it can, the latest first. */
function undo(extras: readonly Setting[], from: SynthState, writer: SettingWriter): Disturbances {
  const disturbances = new Disturbances();
  for (const kit of new Set(extras.filter(isKitEdit).map(({ kit }) => kit))) {
    const channel = channelWith(kit, from);
    if (channel < 0) continue;
    const program = from.settings.get(keyOf(channel, Slot.program));
    if (program?.kit === kit) writer.write(program);
    else writer.set(channel, Slot.program, defaultOf(Slot.program)!);
    disturbances.disturb([Area.kits, areaOn(channel, "program"), areaOn(channel, "tone")], Infinity);
  }
  const sent = new Set<string>();
  for (const setting of extras.toReversed()) {
    const before = writer.messages.length;
    if (isSysex(setting)) {
      // One message may take back many, such as all the parameters of an effect.
      const { undoing } = setting;
      if (undoing && sent.size < sent.add(undoing.join()).size) writer.sysex(undoing);
    } else if (needsUndoing(setting) && defaultOf(setting.slot) !== undefined) {
      writer.takeBack(setting);
    }
    // An MPE synth's members have another default range, which only their zone's configuration brings back.
    if (!isSysex(setting) && setting.inZone && setting.slot === Slot.rpn + Rpn.bendRange) {
      disturbances.disturb([Area.zones], Infinity);
    }
    if (writer.messages.length > before) disturbances.disturb(reach(setting).disturbs, Infinity);
  }
  return disturbances;
}

function takesReset(setting: Setting, from: SynthState, inTime: boolean): boolean {
  if (isKitEdit(setting)) return !inTime || channelWith(setting.kit, from) < 0;
  if (!isSysex(setting)) return defaultOf(setting.slot) === undefined || (setting.slot >= Slot.nrpn && !inTime);
  if (setting.kind === "other") return !inTime;
  return !setting.undoing || (setting.kind === "maker" && !inTime);
}

/** One that means the same to every synth. */
function isPlain(setting: Setting): boolean {
  return isSysex(setting) ? setting.kind === "universal" && !isKitEdit(setting) : setting.slot < Slot.nrpn;
}

/** An edit that only choosing the kit again takes back. */
function isKitEdit(setting: Setting): boolean {
  return setting.kit !== NO_KIT && (isSysex(setting) ? !setting.undoing : setting.slot !== Slot.program);
}

/** A program change or an NRPN reaches only the kit that its channel plays at the time. */
function isForFormerKit(setting: Setting, { parts }: SynthState): boolean {
  return !isSysex(setting) && setting.kit !== NO_KIT && parts.kitOn(setting.channel) !== setting.kit;
}

function channelWith(kit: number, { parts, latches }: SynthState): number {
  return latches.findIndex((_, channel) => parts.kitOn(channel) === kit);
}

/** Whether sending `target` would leave nothing of `setting`. Steps and a lone LSB build on what is there. */
function isOverwritten(setting: Setting, target: Setting | undefined): boolean {
  if (!target || isSysex(target)) return target !== undefined;
  return isSame(setting, target) || !isParameter(target.slot) || byteAt(target.value, 0) !== UNSET;
}

function isSame(a: Setting, b: Setting): boolean {
  if (isSysex(a) || isSysex(b)) return isSysex(a) && isSysex(b) && Buffer.compare(a.bytes, b.bytes) === 0;
  return a.value === b.value && a.steps === b.steps && a.kit === b.kit;
}

function isZone(setting: Setting): boolean {
  return !isSysex(setting) && setting.slot >= Slot.zone && setting.slot < Slot.rpn;
}

function isReset(setting: Setting): boolean {
  return isSysex(setting) && setting.kind === "reset";
}

function reach(setting: Setting): Reach {
  return isSysex(setting) ? setting : reachOf(setting);
}

function inOrder({ settings }: SynthState): [number | string, Setting][] {
  return [...settings].sort(([, a], [, b]) => a.order - b.order);
}
