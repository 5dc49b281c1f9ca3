import type { Input } from "./input.js";
import type { Output } from "./output.js";
import { Closable } from "./runtime/closable.js";
import { Phase, type Scope } from "./runtime/scope.js";

/**
 * An input and an output that open and close together, for talking with a device. Get one from `openConnection`.
 *
 * @example
 * const pad = await midi.openConnection("launchpad");
 * pad.on("message", ({ message }) => pad.send(message));
 */
export class Connection extends Closable {
  readonly input: Input;
  readonly output: Output;
  /** The input's `on`. */
  readonly on: Input["on"];
  /** The output's `send`. */
  readonly send: Output["send"];
  /** The output's `sendUmp`. */
  readonly sendUmp: Output["sendUmp"];

  constructor(scope: Scope, input: Input, output: Output) {
    super("connection", scope, Phase.receiving);
    this.input = input;
    this.output = output;
    this.on = input.on.bind(input);
    this.send = output.send.bind(output);
    this.sendUmp = output.sendUmp.bind(output);
  }

  [Symbol.asyncIterator](): ReturnType<Input[typeof Symbol.asyncIterator]> {
    return this.input[Symbol.asyncIterator]();
  }

  protected async dispose(): Promise<void> {
    await this.output.close();
    await this.input.close();
  }
}
