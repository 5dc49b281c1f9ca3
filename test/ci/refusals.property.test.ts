import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { fuzzing, NO_TIME_LIMIT } from "../support/fuzzing";
import { asking, chunk, OK } from "./pe/rig";
import { EVERYONE, frame, outcome, THEM } from "./rig";

type Rig = Awaited<ReturnType<typeof asking>>;

const profileOf = (index: number) => [0x7d, 0, 0, index + 1, 1];
const pe = (subId: number, header: string) => (request: Uint8Array) => [chunk(subId, request[14]!, { header })];

/** Each way to ask, and the answer of a device that agrees. */
const kinds = {
  get: { call: (rig: Rig, index, signal) => rig.pe.get(`X-${index}`, THEM, { signal }), agree: pe(0x35, OK) },
  set: { call: (rig: Rig, index, signal) => rig.pe.set(`X-${index}`, "1", THEM, { signal }), agree: pe(0x37, OK) },
  subscribe: {
    call: (rig: Rig, index, signal) => rig.pe.subscribe(`X-${index}`, THEM, { signal }),
    agree: pe(0x39, '{"status":200,"subscribeId":"s"}'),
  },
  enable: {
    call: (rig: Rig, index, signal) => rig.ci.enableProfile(profileOf(index), THEM, { signal }),
    agree: (request: Uint8Array) => [frame(0x24, request.subarray(14, 19), { to: EVERYONE })],
  },
  data: { call: (rig: Rig, index) => rig.ci.sendProfileData(profileOf(index), [1], THEM), agree: () => [] },
};

const isProfile = (request: Uint8Array) => request[4]! < 0x30;
const nak = (request: Uint8Array, details?: Iterable<number>) =>
  frame(0x7f, outcome(request[4]!, 0, 0, details && [...details]));
const refusals = {
  "MIDI-CI 1.1": () => frame(0x7f, [], { version: 1 }),
  JUCE: (request) => nak(request),
  standard: (request) => nak(request, isProfile(request) ? request.subarray(14, 19) : [request[14], 1, 0, 0, 0]),
  Workbench: (request) => nak(request, isProfile(request) ? request.subarray(13, 18) : [request[14], 1, 0, 0, 0]),
};

const calls = fc.array(
  fc.record({ kind: fc.constantFrom(...Object.keys(kinds)), isRefused: fc.boolean(), isCancelled: fc.boolean() }),
  { minLength: 1, maxLength: 8 },
);

test.each(Object.keys(refusals))(
  "a NAK in the manner of %s fails only the call that it is about, among any others",
  (manner) =>
    fc.assert(
      fc.asyncProperty(calls, async (planned) => {
        const version = manner === "MIDI-CI 1.1" ? 1 : 2;
        const rig = await asking({ maxInflightPerDevice: 8, retries: 0 }, { version, simultaneous: 8 });
        const outcomes: Promise<string>[] = [];
        const answers: Uint8Array[] = [];
        for (const [index, { kind, isRefused, isCancelled }] of planned.entries()) {
          const stop = new AbortController();
          const settled = kinds[kind].call(rig, index, stop.signal).then(
            () => "done",
            ({ code }) => code,
          );
          outcomes.push(settled);
          const [request] = await rig.sent();
          answers.push(...(isRefused ? [refusals[manner](request)] : kinds[kind].agree(request)));
          if (isCancelled) stop.abort();
          await rig.sent();
        }
        await rig.hear(...answers);
        const expected = planned.map(({ kind, isRefused, isCancelled }) =>
          kind === "data" ? "done" : isCancelled ? "cancelled" : isRefused ? "nak" : "done",
        );
        expect(await rig.clock.run(Promise.all(outcomes))).toEqual(expected);
      }),
      fuzzing(200),
    ),
  NO_TIME_LIMIT,
);
