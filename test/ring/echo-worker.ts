// Copies one ring to another, sleeping on its doorbell as the real workers do.
import { Doorbell } from "../../src/ring/doorbell";
import { Kind } from "../../src/ring/packet";
import { RingReader, RingWriter } from "../../src/ring/ring";

self.onmessage = async ({ data: { there, back } }) => {
  const reader = new RingReader(there);
  const writer = new RingWriter(back);
  const bell = new Doorbell(there.readerBell);
  for (let halted = false; !halted || writer.overflowSlots > 0; ) {
    bell.listen();
    if (!reader.hasMore && !writer.canFlush) await bell.sleep(Infinity);
    for (let packet = reader.read(); packet; packet = reader.read()) {
      halted ||= packet.kind === Kind.halt;
      writer.write(packet);
    }
    reader.release();
    writer.publish();
  }
};
