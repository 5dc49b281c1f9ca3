// A network trial runs twice: as itself, and in a second process as its peer on loopback.

export const isFarSide = process.send !== undefined;

/** Starts the peer. Each call of the result gives the next thing that it has told with `process.send`. */
export function startFarSide() {
  const told: unknown[] = [];
  const child = Bun.spawn(process.argv, { stdout: "inherit", ipc: (message) => told.push(message) });
  process.on("exit", () => child.kill());
  return {
    tell: (message: unknown) => child.send(message),
    async next<Told>(): Promise<Told> {
      while (told.length === 0) {
        if (child.exitCode !== null) throw new Error("The far side has ended");
        await Bun.sleep(10);
      }
      return told.shift() as Told;
    },
  };
}

if (isFarSide) process.on("disconnect", () => process.exit());
