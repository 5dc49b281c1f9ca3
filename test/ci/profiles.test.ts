import { describe, expect, test } from "bun:test";
import type { ProfileChange, ProfileData } from "../../src/ci";
import { describeWith } from "../support/needs";
import { bytes, EVERYONE, failure, frame, ours, paired, scripted, THEM, US } from "./rig";
import { settle } from "./simulated-clock";
import { needsVectors, vector } from "./vectors";

const organ = [0x7e, 0x20, 1, 1, 1];
const mpe = [0x7e, 0x31, 0, 1, 1];

describeWith(needsVectors, "profiles with ktmidi's bytes", () => {
  const [first, second] = [0x2040810, 0x4081020];
  const id = [0x7e, 2, 3, 4, 5];

  test("our requests are the same", async () => {
    const { ci, sent, meet } = scripted({}, ["A"], [first]);
    await meet({ from: second });
    const device = { muid: second, destinationId: "to A" };
    void ci.getProfiles(device, { address: 5 });
    void ci.enableProfile(id, device, { address: 5 });
    void ci.sendProfileData(id, [8, 7, 6, 5, 4, 3, 2, 1], device, { address: 5 });
    expect(await sent()).toEqual(["kt-profileInquiry", "kt-setProfileOn", "kt-profileSpecificData"].map(vector));
  });

  test("our answers are the same", async () => {
    const { ci, hear } = scripted({}, ["A"], [first]);
    for (const start of [2, 7, 12, 17]) {
      ci.addProfile({ id: [0x7e, start, start + 1, start + 2, start + 3], address: 5, enabled: start < 12 });
    }
    const asked = { from: second, to: first, address: 5 };
    const answers = await hear(frame(0x20, [], asked), frame(0x22, [...id, 1, 0], asked));
    expect(answers).toEqual(["kt-profileInquiryReply", "kt-profileEnabled"].map(vector));
  });
});

describe("profiles", () => {
  test("an inquiry to the function block is answered by channel, then group, then always by itself", async () => {
    const { ci, hear } = scripted();
    ci.addProfile({ id: mpe, address: "group", enabled: true });
    ci.addProfile({ id: organ, address: 3 });
    expect(await hear(frame(0x20))).toEqual([
      ours(0x21, [0, 0, 1, 0, ...organ], { address: 3 }),
      ours(0x21, [1, 0, ...mpe, 0, 0], { address: 0x7e }),
      ours(0x21, [0, 0, 0, 0]),
    ]);
  });

  test("are listed, switched and described", async () => {
    const { host, device } = await paired();
    const hosted = device.addProfile({
      id: mpe,
      address: 0,
      maxChannels: 16,
      details: (target) => (target === 1 ? [9] : undefined),
    });
    const at = { address: 0 };
    expect(await host.getProfiles(THEM)).toEqual([{ id: mpe, address: 0, enabled: false }]);
    expect(await host.enableProfile(mpe, THEM, { ...at, channels: 8 })).toEqual({
      id: mpe,
      address: 0,
      enabled: true,
      channels: 8,
    });
    expect(hosted.state).toMatchObject({ enabled: true, channels: 8 });
    expect(await host.getProfileDetails(mpe, THEM, at)).toEqual(bytes("08 00 10 00"));
    expect(await host.getProfileDetails(mpe, THEM, { ...at, target: 1 })).toEqual(bytes("09"));
    expect(await failure(host.getProfileDetails(mpe, THEM, { ...at, target: 2 }))).toMatchObject({ code: "nak" });
    expect(await host.disableProfile(mpe, THEM, at)).toMatchObject({ enabled: false });
  });

  test("one that declines reports its present state, and an unknown one earns NAK 04", async () => {
    const { host, device } = await paired();
    device.addProfile({ id: organ, onRequest: () => false });
    const [declined, unknown] = await Promise.all([
      host.enableProfile(organ, THEM),
      failure(host.enableProfile(mpe, THEM)),
    ]);
    expect(declined).toEqual({ id: organ, address: "functionBlock", enabled: false, channels: 0 });
    expect(unknown).toMatchObject({ code: "nak", nak: { statusCode: 4, details: mpe } });
  });

  test("a callback that throws earns a NAK and is reported", async () => {
    const { host, device } = await paired();
    const reported: string[] = [];
    device.on("error", ({ message }) => reported.push(message));
    device.addProfile({
      id: organ,
      onRequest() {
        throw new Error("oops");
      },
    });
    expect(await failure(host.enableProfile(organ, THEM))).toMatchObject({ code: "nak" });
    expect(reported).toEqual(["A profile's onRequest failed: oops"]);
  });

  test("changes on the device are reported, and specific data arrives", async () => {
    const { host, device } = await paired();
    const changes: ProfileChange["change"][] = [];
    const data: ProfileData[] = [];
    host.on("profileChanged", ({ change }) => changes.push(change));
    device.on("profileData", (event) => data.push(event));
    const hosted = device.addProfile({ id: organ, address: 2 });
    hosted.setEnabled(true);
    hosted.setEnabled(false);
    hosted.remove();
    await host.sendProfileData(organ, [1, 2], THEM, { address: 2 });
    await settle();
    expect(changes).toEqual(["added", "enabled", "disabled", "removed"]);
    expect(data).toEqual([{ muid: US, id: organ, address: 2, data: bytes("01 02") }]);
  });

  test("a MIDI-CI 1.1 report spans one channel", async () => {
    const { ci, meet, hear } = scripted();
    await meet({ version: 1 });
    const state = ci.enableProfile(organ, THEM, { address: 4 });
    await hear(frame(0x24, organ, { version: 1, address: 4, to: EVERYONE }));
    expect(await state).toMatchObject({ enabled: true, channels: 1 });
  });

  test("data that is too long for the device is refused", async () => {
    const { ci, meet } = scripted();
    await meet();
    expect(await failure(ci.sendProfileData(organ, new Uint8Array(489), THEM))).toMatchObject({
      code: "limit-exceeded",
      message: "Device 0x1234567 accepts 512 bytes, and this profileSpecificData has 513",
    });
  });
});

describe("process inquiry", () => {
  const messageReporter = {
    kinds: ["controlChange", "notes"] as const,
    report: ({ address }: { address: unknown }) => (address === 9 ? undefined : [[0xb0, 7, 100]]),
  };

  test("a report clears the bits that are not offered and frames ordinary messages", async () => {
    const { hear } = scripted({ messageReporter });
    const at = { address: 0 };
    expect(await hear(frame(0x42, [0x7f, 7, 0, 0x3f, 0], at))).toEqual([
      ours(0x43, [0, 0, 2, 0], at),
      bytes("B0 07 64"),
      ours(0x44, [], at),
    ]);
    expect(await hear(frame(0x42, [0x00, 0, 0, 0x02, 1], at))).toEqual([
      ours(0x43, [0, 0, 2, 1], at),
      ours(0x44, [], at),
    ]);
  });

  test("a report whose frame is broadcast is collected, without the clock that runs through it", async () => {
    const { ci, meet, hear, sent } = scripted();
    await meet();
    const report = ci.getMessageReport(THEM, { kinds: ["songSelect", "programChange"], values: "changed" });
    expect(await sent()).toEqual([ours(0x42, [1, 4, 0, 0x10, 0])]);
    const all = { to: EVERYONE };
    await hear(bytes("90 3C 40"), frame(0x43, [0, 0, 0x10, 0], all), bytes("F8"), bytes("C0 05"), frame(0x44, [], all));
    expect(await report).toEqual({ kinds: ["programChange"], messages: [bytes("C0 05")] });
  });

  test("capabilities are told, and an unused channel earns NAK 03", async () => {
    const { host } = await paired({ messageReporter });
    expect(host.devices[0]?.supports.processInquiry).toBe(true);
    expect(await host.getProcessCapabilities(THEM)).toEqual({ messageReport: true });
    expect(await failure(host.getMessageReport(THEM, { address: 9 }))).toMatchObject({ nak: { statusCode: 3 } });
  });
});
