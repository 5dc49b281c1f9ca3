// Two machines on one cable, as network namespaces. They have no route to anything else.
import { start } from "../cli/support";

export const needNamespaces = () => ({
  what: "network namespaces, with the unshare, nsenter and ip commands",
  present:
    ["unshare", "nsenter", "ip"].every((tool) => Bun.which(tool)) &&
    Bun.spawnSync(["unshare", "-rn", "ip", "link", "add", "type", "veth"]).success,
});

/** The namespace lasts until this process's end of the pipe closes. */
async function hold(command: string[]) {
  const holder = Bun.spawn([...command, "sh", "-c", "echo; exec cat"], { stdin: "pipe" });
  await holder.stdout.getReader().read();
  const enter = ["nsenter", "--target", String(holder.pid), "--user", "--net", "--preserve-credentials"];
  return { holder, enter, start: (args: string[]) => start([...enter, ...args]) };
}

/** With `ipv4`, they are 192.0.2.1 and 192.0.2.2. They are always fe80::1 and fe80::2 on the interface `wire`. */
export async function twoMachines({ ipv4 = true } = {}) {
  const first = await hold(["unshare", "-rn"]);
  const second = await hold([...first.enter, "unshare", "-n"]);
  for (const [number, machine] of [[1, first] as const, [2, second] as const]) {
    const steps = [
      number === 1 && `ip link add wire type veth peer name wire netns ${second.holder.pid}`,
      "ip link set wire addrgenmode none",
      ipv4 && `ip address add 192.0.2.${number}/24 dev wire`,
      `ip address add fe80::${number}/64 dev wire nodad`,
      "ip link set lo up",
      "ip link set wire up",
    ];
    const { status, stderr } = await machine.start(["sh", "-ec", steps.filter(Boolean).join("\n")]).result;
    if (status !== 0) throw new Error(stderr);
  }
  // An interface is listed only once it has noticed its carrier.
  for (const machine of [first, second]) {
    await machine.start(["sh", "-c", "until ip link show wire | grep -q 'state UP'; do sleep 0.05; done"]).result;
  }
  return { first, second, [Symbol.dispose]: () => [first, second].map(({ holder }) => holder.kill()) };
}

/** A machine whose only interface is its loopback. */
export const onIsland = (args: string[]) =>
  start(["unshare", "-rn", "sh", "-c", 'ip link set lo up; exec "$@"', "-", ...args]);
