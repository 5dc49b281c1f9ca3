// Wireshark's dissectors read what we send. No socket is opened.
import { afterAll, expect, test } from "bun:test";
import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { $ } from "bun";
import { describeWith, need } from "../support/needs";
import { performance } from "./music";
import { CLIENT, Network } from "./simulation";

const folder = mkdtempSync(join(tmpdir(), "midiloom-"));
afterAll(() => rmSync(folder, { recursive: true }));

/** The named fields of each datagram that the client sent. */
async function dissect(network, fields: string[]) {
  const sent = network.log.filter(({ from }) => from.address === CLIENT.address);
  const dump = Buffer.from(sent.map(({ bytes }) => `0000 ${bytes.toString("hex").replace(/../g, "$& ")}\n`).join(""));
  const capture = join(folder, "capture.pcap");
  await $`text2pcap -q -u 5005,5005 - ${capture} < ${dump}`.quiet();
  const wanted = fields.flatMap((field) => ["-e", field]);
  const packets = await $`tshark -n -r ${capture} -T json ${wanted}`.quiet().json();
  return packets.map(({ _source }) => _source.layers);
}

const numbers = (layer) =>
  Object.fromEntries(Object.entries(layer).map(([name, values]) => [name.replace("rtpmidi.", ""), values.map(Number)]));

describeWith([need.tool("tshark"), need.tool("text2pcap")], "tshark", () => {
  test("reads each chapter of our journal as we meant it", async () => {
    const network = new Network();
    const { client } = network.pair("rtp");
    client.play("b20001", "b22002", "c205", "b20764", "b26500", "b26402", "b20641", "b22603", "e21122");
    client.play("923c50", "923d51", "823d00", "d233", "a23c44");
    client.play("f8");
    const expected = {
      chanjour_channel: [2],
      cj_chapter_p_program: [5],
      cj_chapter_p_bank_msb: [1],
      cj_chapter_p_bank_lsb: [2],
      cj_chapter_c_number: [0, 32, 7],
      cj_chapter_c_value: [1, 2, 100],
      cj_chapter_m_log_pnum_lsb: [2],
      cj_chapter_m_log_msb: [0x41],
      cj_chapter_m_log_lsb: [3],
      cj_chapter_w_first: [0x11],
      cj_chapter_w_second: [0x22],
      cj_chapter_n_log_note: [0x3c],
      cj_chapter_n_log_velocity: [0x50],
      cj_chapter_n_low: [7],
      cj_chapter_n_log_octet: [0x04],
      cj_chapter_t_pressure: [0x33],
      cj_chapter_a_log_note: [0x3c],
      cj_chapter_a_log_pressure: [0x44],
    };
    const layers = await dissect(
      network,
      Object.keys(expected).map((field) => `rtpmidi.${field}`),
    );
    expect(numbers(layers.at(-1))).toEqual(expected);
  });

  test("finds nothing malformed in a long performance with losses, SysEx parts and a goodbye", async () => {
    const network = new Network();
    const { client } = network.pair("rtp");
    network.weather.loss = 0.3;
    for (const group of performance(network.random, 500)) {
      client.play(...group);
      network.run(10);
    }
    client.play("ff", `f0${"11".repeat(3000)}f7`);
    client.station.abort(network.now);
    const fields = ["_ws.malformed", "applemidi.command", "rtpmidi.check_Seq_num", "rtpmidi.cj_chapter_n_length"];
    const layers = await dissect(network, [...fields, "rtpmidi.cj_chapter_n_low", "rtpmidi.cj_chapter_n_high"]);
    // tshark itself trips over a last chapter N that has fewer bytes of note-offs than it has logs.
    const trips = (layer) => {
      const last = (name) => Number(layer[`rtpmidi.cj_chapter_n_${name}`]?.at(-1));
      return last("high") >= last("low") && last("high") - last("low") + 1 < last("length");
    };
    expect(layers.filter((layer) => layer["_ws.malformed"] && !trips(layer))).toEqual([]);
    expect(layers.filter((layer) => layer["rtpmidi.check_Seq_num"]).length).toBeGreaterThan(500);
    expect(new Set(layers.flatMap((layer) => layer["applemidi.command"] ?? []))).toEqual(
      new Set(["0x494e", "0x434b", "0x4259"]),
    );
  });
});
