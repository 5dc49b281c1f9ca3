import type { OutputPort, Receiver } from "../../backend.js";
import { SessionPort } from "../session-port.js";
import type { Channel } from "../station.js";

/** Fits one packet beside a journal of the usual size. */
const SYSEX_PIECE_BYTES = 1024;

export class RtpPort extends SessionPort<Uint8Array> {
  override began(channel: Channel<Uint8Array>): void {
    super.began(channel);
    this.goOnline();
  }

  openOutput(): OutputPort {
    return {
      sysexPieceBytes: SYSEX_PIECE_BYTES,
      write: (bytes, length, time) => this.channel?.write(bytes, length, time ?? this.options.clock.now()),
      flush: this.flush,
      close() {},
    };
  }

  protected receiverFrom(bytes: Receiver): Receiver {
    return bytes;
  }

  protected copyOf(bytes: Uint8Array, length: number): Uint8Array {
    return new Uint8Array(bytes.subarray(0, length));
  }
}
