// Copies one ring to another, sleeping on its doorbell as the real workers do.
import { Doorbell } from "../../src/ring/doorbell";
import { RingReader, RingWriter } from "../../src/ring/ring";

self.onmessage = async ({ data: { there, back } }) => {
  const reader = new RingReader(there);
  const writer = new RingWriter(back);
  const bell = new Doorbell(there.readerBell);
  for (let halted = false; !halted; ) {
    bell.listen();
    if (!reader.hasMore) await bell.sleep(Infinity);
    for (let packet = reader.read(); packet; packet = reader.read()) {
      halted ||= packet.type === "halt";
      writer.write(packet);
    }
    reader.release();
    writer.publish();
  }
};
