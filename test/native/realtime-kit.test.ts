import { afterAll, beforeAll, expect, test } from "bun:test";
import { appendFileSync, chmodSync, mkdtempSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { until } from "../engine/support";
import { describeWith, need } from "../support/needs";

const RTKIT = "/usr/libexec/rtkit-daemon";
const POLKIT = "/usr/lib/polkit-1/polkitd";
const vm = { what: "the root account of test/native/alsa-vm", present: Boolean(process.env.ALSA_VM) };
const tools = ["dbus-daemon", "dbus-send", "busctl", "setpriv"].map(need.tool);

// Debian's own daemons, on a bus of this test's. Their stock policy grants root, and refuses a user with no session.
describeWith([need.sequencer(), vm, need.path(RTKIT), need.path(POLKIT), ...tools], "RealtimeKit", () => {
  const folder = mkdtempSync(join(tmpdir(), "midiloom-"));
  const env = { ...process.env, DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${folder}/bus` };
  const daemons = [];
  const names = () => Bun.spawnSync(["busctl", "--system", "list", "--acquired"], { env }).stdout.toString();

  async function serve(name: string, ...command: string[]) {
    daemons.push(Bun.spawn(command, { env, stdout: "ignore", stderr: "ignore" }));
    await until(() => names().includes(`org.freedesktop.${name}`), name, 60_000);
  }

  beforeAll(async () => {
    chmodSync(folder, 0o755);
    appendFileSync("/etc/passwd", "root:x:0:0::/root:\npolkitd:x:996:996::/:\nguest:x:1000:1000::/:\n");
    appendFileSync("/etc/group", "root:x:0:\npolkitd:x:996:\nguest:x:1000:\n");
    const rules = ['user="*"', 'own="*"', 'send_destination="*"', 'receive_sender="*"'];
    const policy = `<policy context="default">${rules.map((rule) => `<allow ${rule}/>`).join("")}</policy>`;
    const listen = `<listen>${env.DBUS_SYSTEM_BUS_ADDRESS}</listen>`;
    writeFileSync(`${folder}/bus.conf`, `<busconfig>${listen}${policy}</busconfig>`);
    await serve("DBus", "dbus-daemon", `--config-file=${folder}/bus.conf`);
    await serve("PolicyKit1", POLKIT);
    await serve("RealtimeKit1", RTKIT, "--no-drop-privileges", "--no-chroot", "--no-canary");
  }, 120_000);

  afterAll(() => {
    for (const daemon of daemons) daemon.kill();
    rmSync(folder, { recursive: true });
  });

  async function play(scene: string, { changes = {}, user = "0" } = {}) {
    const unprivileged = [Bun.which("setpriv"), "--bounding-set=-sys_nice", `--reuid=${user}`];
    const command = [...unprivileged, process.execPath, join(import.meta.dir, "fixtures/realtime-kit.ts"), scene];
    const child = Bun.spawn(command, { env: { ...env, ...changes } });
    return (await child.exited) === 0 ? child.stdout.json() : child.signalCode;
  }

  test("raises both workers only when it is asked for, also where there is only busctl", async () => {
    symlinkSync(Bun.which("busctl"), `${folder}/busctl`);
    expect(await play("defaultThenRtkit", { changes: { PATH: folder } })).toEqual([
      { realtime: false, levels: [], limit: "unlimited" },
      { realtime: true, levels: [10, 12], limit: "200000" },
    ]);
  });

  test("raises RtMidi's reading thread, and a closed engine's timers do not pile up", async () => {
    expect(await play("inputs")).toEqual({ timersOfTwoEngines: 2 });
  });

  test("does not kill a process whose thread never rests, as it would without the forced breaks", async () => {
    expect([await play("hog"), await play("hogWithoutBreaks")]).toEqual(["realtime", "SIGKILL"]);
  });

  test("may refuse, and the engine opens all the same", async () => {
    expect(await play("rtkit", { user: "1000" })).toEqual({ realtime: false, levels: [], limit: "200000" });
  });

  test("may be missing, and then no limit is set", async () => {
    const outcome = await play("rtkit", { changes: { DBUS_SYSTEM_BUS_ADDRESS: `unix:path=${folder}/none` } });
    expect(outcome).toEqual({ realtime: false, levels: [], limit: "unlimited" });
  });
});
