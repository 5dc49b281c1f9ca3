import { UmpAssembler } from "./assembler.js";
import { ump } from "./constructors.js";
import { type FunctionBlock, MOST_FUNCTION_BLOCKS, type UmpEndpoint } from "./endpoint-description.js";
import type { UmpMessage } from "./message.js";
import { PROTOCOLS } from "./packet.js";

/**
 * Asks the other end of a connection what it is, and gathers its answers, also those that come later unasked. It has
 * no clock: an endpoint of UMP 1.0 never answers, and then `endpoint` stays undefined.
 */
export class EndpointInquiry {
  readonly #assembler = new UmpAssembler();
  readonly #blocks = new Map<number, FunctionBlock>();
  readonly #blockNames = new Map<number, string>();
  #told: Partial<UmpEndpoint> = {};
  #blockCount = 0;
  #hasAskedForMidi2 = false;

  /** The message that begins the inquiry. */
  readonly question: UmpMessage = ump.endpointDiscovery();

  /** All that it has said so far, once its endpoint info has come. */
  get endpoint(): UmpEndpoint | undefined {
    const { umpVersion, protocols } = this.#told;
    if (umpVersion === undefined || protocols === undefined) return undefined;
    const functionBlocks = [...this.#blocks.values()]
      .filter(({ block }) => block < this.#blockCount)
      .sort((a, b) => a.block - b.block)
      .map((info) => (this.#blockNames.get(info.block) ? { ...info, name: this.#blockNames.get(info.block)! } : info));
    return { ...this.#told, umpVersion, protocols, functionBlocks };
  }

  /** Takes a message from the other end, and returns what to ask next. */
  feed(packet: UmpMessage): UmpMessage[] {
    const message = this.#assembler.feed(packet);
    switch (message?.type) {
      case "endpointInfo": {
        const protocols = PROTOCOLS.filter((protocol) => message[protocol]);
        this.#learn({ umpVersion: `${message.versionMajor}.${message.versionMinor}`, protocols });
        const hasNewBlocks = message.blocks > this.#blockCount;
        this.#blockCount = message.blocks;
        return [...this.#requestMidi2(), ...(hasNewBlocks ? [ump.functionBlockDiscovery()] : [])];
      }
      case "configurationNotice":
        this.#learn({ protocol: message.protocol });
        return this.#requestMidi2();
      case "deviceIdentity":
        this.#learn({ identity: withoutType(message) });
        break;
      case "endpointName":
        this.#learn({ name: message.text! });
        break;
      case "productInstanceId":
        this.#learn({ productInstanceId: message.text! });
        break;
      case "functionBlockInfo":
        if (message.block < MOST_FUNCTION_BLOCKS) this.#blocks.set(message.block, withoutType(message));
        break;
      case "functionBlockName":
        this.#blockNames.set(message.block, message.text!);
        break;
    }
    return [];
  }

  #learn(facts: Partial<UmpEndpoint>): void {
    this.#told = { ...this.#told, ...facts };
  }

  /** Only once: the notice that follows is the truth, whatever it says. */
  #requestMidi2(): UmpMessage[] {
    if (this.#hasAskedForMidi2 || this.#told.protocol !== "midi1" || !this.#told.protocols?.includes("midi2"))
      return [];
    this.#hasAskedForMidi2 = true;
    return [ump.configurationRequest({ protocol: "midi2" })];
  }
}

function withoutType<Message extends { readonly type: string }>({ type: _, ...rest }: Message): Omit<Message, "type"> {
  return rest;
}
