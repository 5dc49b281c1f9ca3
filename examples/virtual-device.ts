// A MIDI-CI device on a virtual port.
//
//   bun examples/virtual-device.ts           finds it, reads it, changes it, and ends
//   bun examples/virtual-device.ts --serve   stays, so that `midiloom discover` or another program can find it

import { openEngine } from "midiloom";
import { CIManager, ComputedResource, EngineTransport, ListResource, PEManager, PEResponder } from "midiloom/ci";

const name = "Virtual Synth";
const serve = process.argv.includes("--serve");

// The demonstration stays within this process, and so sends nothing to your real instruments.
await using midi = await openEngine({ name, backend: serve ? "auto" : "loopback" });
await using port = await EngineTransport.open(midi, { virtualPort: name });
await using ci = new CIManager(port, { identity: { modelId: [1, 0] }, productInstanceId: "0001" });
await using responder = new PEResponder(ci, { deviceInfo: { family: "Examples", model: name } });

const programs = ["Piano", "Organ", "Flûte"].map((title, program) => ({ title, bankPC: [0, 0, program] }));
const channels = [{ title: "Part 1", channel: 1, links: [{ resource: "ProgramList", resId: "factory" }] }];
responder.registerResource(new ListResource("ChannelList", channels));
responder.registerResource(new ListResource("ProgramList", { factory: programs }, { requireResId: true }));
responder.registerResource(new ComputedResource("X-Uptime", () => ({ seconds: Math.floor(process.uptime()) })));
responder.setResource("X-Patch", { cutoff: 64, lfo: { rate: 1 } });
responder.on("set", ({ resource, value }) => console.log(`device: ${resource} is now ${JSON.stringify(value)}`));

await (serve ? waitForVisitors() : visit());

async function waitForVisitors(): Promise<void> {
  if (!midi.native.available) {
    console.error(`No other program can reach it. ${midi.native.reason} ${midi.native.remedy}`);
    process.exitCode = 1;
    return;
  }
  console.log(`"${name}" is listening. Try: midiloom discover. Ctrl-C ends it.`);
  await new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
}

async function visit(): Promise<void> {
  await using transport = await EngineTransport.open(midi);
  await using host = new CIManager(transport);
  await using pe = new PEManager(host);

  const [device] = await host.discover({ timeoutMs: 1000 });
  if (!device) throw new Error("The device did not answer");
  console.log("host: found", (await pe.getDeviceInfo(device)).model);
  const titles = (await pe.getProgramList(device, { resId: "factory" })).map(({ title }) => title);
  console.log("host: its programs are", titles.join(", "));

  await pe.subscribe("X-Patch", device);
  await pe.setJSON("X-Patch", { "/lfo/rate": 3 }, device, { partial: true });
  for await (const { command, value } of pe.notifications) {
    console.log(`host: a ${command} update brought ${JSON.stringify(value)}`);
    break;
  }
}
