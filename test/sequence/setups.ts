import * as fc from "fast-check";
import { fromHex, toHex } from "../support/hex";
import type { SynthKind } from "./model-synth";

// Messages that set a synth up, as hex. A phrase is several that belong together, parted by spaces.

export const GM_ON = "f07e7f0901f7";
export const GM2_ON = "f07e7f0903f7";
export const GS_RESET = "f04110421240007f0041f7";
export const XG_ON = "f043104c00007e00f7";

export const gs = (hex: string) => `f041104212${hex}${toHex([-fromHex(hex).reduce((a, b) => a + b) & 127])}f7`;
export const xg = (hex: string) => `f043104c${hex}f7`;
export const masterVolume = (value: string) => `f07f7f0401${value}f7`;

export const messagesIn = (text: string) =>
  text
    .split(" ")
    .filter(Boolean)
    .map((one) => Uint8Array.from(fromHex(one)));

/** In a template, `_` is a channel, `vv` any value, and `(a|b)` one of those. */
function phrases(channels: string, templates: string[]): fc.Arbitrary<string> {
  const picks = fc.array(fc.nat(59), { minLength: 6, maxLength: 6 });
  return fc
    .tuple(fc.constantFrom(...templates), fc.constantFrom(...channels), picks)
    .map(([template, channel, picks]) => {
      let used = 0;
      return template
        .replaceAll("vv", "(00|01|20|40|7f)")
        .replace(/\((.*?)\)/g, (_, list) => list.split("|")[picks[used++] % list.split("|").length])
        .replaceAll("_", channel)
        .replace(/gs:(\w+)/g, (_, hex) => gs(hex))
        .replace(/xg:(\w+)/g, (_, hex) => xg(hex));
    });
}

const COMMON = [
  ...["b_(01|21|07|27|0a|0b|5b)vv", "b_(40|42|41|4a|4c)vv", "b_(07|0b)vv", "c_(00|08|19)", "d_vv", "e_00vv", "a_3cvv"],
  ...[
    "b_7900",
    "b_(7e01|7f00)",
    "b_6500 b_64(00|01|02) b_06(02|0c|40)",
    "b_6500 b_64(00|01) b_06vv b_26vv b_657f b_647f",
  ],
  "f07f7f040100vvf7",
];
const TONE = "b_6301 b_62(08|20|63) b_06vv";
const DRUM_EDIT = "b963(1a|1c) b962(24|26) b906vv";

/** For each kind of synth: the resets with which a song begins, and what it may do after them. */
export const FEATURES: Record<SynthKind, { openings: string[]; phrase: fc.Arbitrary<string> }> = {
  gm: {
    openings: [GM_ON],
    phrase: phrases("09", [
      ...COMMON,
      ...["b_(00|20)(00|01|08)", "b_(62|63|64|65)(00|01|7f)", "b_(06|26)vv", "b_06vv"],
      ...[`f07e7f0808037f7f${"(40|41)".repeat(3)}${"41".repeat(9)}f7`, `(${GM_ON}|${GS_RESET}|${XG_ON})`],
    ]),
  },
  gs: {
    openings: [GS_RESET, `${GM_ON} ${GS_RESET}`, `${XG_ON} ${GS_RESET}`],
    phrase: phrases("09a", [
      ...[...COMMON, TONE, DRUM_EDIT, "b_00(00|08|7f) b_20(00|02) c_(00|19)", GS_RESET, "gs:400004vv"],
      ...["gs:401(0|a)15(00|01|02) c(9|a)(00|19)", "gs:41(0|1)(2|4)(24|26)vv", "gs:400130(01|04)", "gs:40013(3|4)vv"],
      ...["gs:401(0|1)(19|1c|22|30|32|16)vv", "gs:401(0|1)13(00|01)", "gs:402(0|1)10(42|4c)", "gs:401130vvvvvv"],
    ]),
  },
  xg: {
    openings: [XG_ON, `${GM_ON} ${XG_ON}`],
    phrase: phrases("09a", [
      ...[...COMMON, TONE, DRUM_EDIT, "b_00(00|7f|7e) b_20(00|02) c_(00|19)", XG_ON, "xg:000004vv"],
      ...["xg:080a07(01|03) ba007f ca(00|19)", "xg:3(0|1)(24|26)0(2|4)vv", "xg:00007d0(0|1)"],
      ...["xg:020100(01|02)00", "xg:02010(2|3)vv", "xg:080(0|9)(0b|0e|13|15|18|08)vv", "xg:080023(42|4c)"],
    ]),
  },
  gm2: {
    openings: [GM2_ON],
    phrase: phrases("09a", [...COMMON, "b_00(78|79) b_20(00|02) c_(00|19)", "f07f7f0a010_(24|26)(07|0a)vvf7", GM2_ON]),
  },
  mpe: {
    openings: [""],
    phrase: phrases("0129f", [
      ...COMMON.filter((template) => !template.includes("b_26")),
      ...["b06500 b06406 b006(00|02|0f)", "bf6500 bf6406 bf06(00|07)", "b_6500 b_6400 b_06(0c|18)"],
    ]),
  },
  soundfont: {
    openings: ["", GM_ON],
    phrase: phrases("01", [
      ...[...COMMON, "b_6378 b_62(08|34|30) b_26vv b_06(3e|40|41)", "b_6378 b_62(08|34) b_06(3e|41)"],
      ...["b_6378 b_6230 b_26vv b_0640 b_6234 b_26vv b_0640", "b_6500 b_6401 b_26vv b_06(3e|41)"],
    ]),
  },
};
