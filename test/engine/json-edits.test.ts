import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { withoutValue, withValue } from "../../src/engine/model/json-edits";
import { fuzzing } from "../support/fuzzing";

const gap = fc.constantFrom("", " ", "\n", "\r\n\t", " /* kept, ] */ ", " // kept, }\n");
const entry = fc.tuple(gap, gap, fc.nat(9));

test("whatever the layout, an edit changes one value and keeps every comment", () => {
  fc.assert(
    fc.property(fc.array(entry), fc.boolean(), fc.boolean(), gap, fc.nat(), (entries, isList, trailing, end, pick) => {
      const keyOf = (index) => (isList ? index : `k${index}`);
      const parts = entries.map(([before, after, n], i) => `${before}${isList ? "" : `"k${i}":`}${n}${after}`);
      const body = `${parts.join()}${trailing && parts.length > 0 ? "," : ""}${end}`;
      const text = isList ? `[${body}]` : `{${body}}`;
      const at = pick % (entries.length + 1);
      const [set, removed] = [Bun.JSONC.parse(text), Bun.JSONC.parse(text)];
      set[keyOf(at)] = { a: [1] };
      if (isList) removed.splice(at, 1);
      else delete removed[keyOf(at)];

      const edited = [withValue(text, [keyOf(at)], { a: [1] }), withoutValue(text, [keyOf(at)])];
      expect(edited.map((result) => Bun.JSONC.parse(result))).toEqual([set, removed]);
      for (const result of edited) expect(result.match(/kept/g)).toEqual(text.match(/kept/g));
    }),
    fuzzing(),
  );
});
