import { expect, jest, test } from "bun:test";
import { MidiError } from "../../../src/errors";
import { Endpoints } from "../../../workers/midi/endpoints";

/** A source that is wanted while it is away, and then comes back with this backend. */
function returning(backend) {
  const findPort = jest.fn();
  const report = jest.fn();
  const endpoints = new Endpoints({
    dispatcher: { inbox: { receiver() {}, packetReceiver() {}, sourceLost() {} } },
    findPort,
    report,
  });
  endpoints.openPort(1, { id: "keys", direction: "source", name: "Keys" });
  findPort.mockReturnValue({ backend, system: { address: "20:0" } });
  const heal = async (...retries: boolean[]) => {
    const outcomes = [];
    for (const retry of retries) outcomes.push(await endpoints.heal(async () => {}, retry));
    return outcomes;
  };
  return { heal, report };
}

test("a port that will not open is not tried again for the announcements of that very attempt", async () => {
  const openInput = jest.fn(() => {
    throw new MidiError("io-error", "busy");
  });
  const { heal, report } = returning({ openInput });
  expect(await heal(true, false, false, false)).toEqual([false, false, false, false]);
  expect([openInput.mock.calls.length, report.mock.calls.length]).toEqual([1, 0]);
  await heal(true, true);
  expect([openInput.mock.calls.length, report.mock.calls.length]).toEqual([3, 1]);
});

test("nor is one that a patchbay disconnects as fast as it is opened", async () => {
  const backend = { openInput: jest.fn(() => ({ close() {} })), isConnected: () => false };
  const { heal } = returning(backend);
  await heal(true, false, false, false);
  expect(backend.openInput).toHaveBeenCalledTimes(1);
  backend.isConnected = () => true;
  expect(await heal(true)).toEqual([true]);
  backend.isConnected = () => false;
  await heal(false);
  expect(backend.openInput).toHaveBeenCalledTimes(2);
});
