import { expect, test } from "bun:test";
import * as fc from "fast-check";
import { EditedJson } from "../src/edited-json";
import { fuzzing } from "./support/fuzzing";
import { warningsOf } from "./support/warnings";

const read = (source) => new EditedJson(source, "The file");

test("comments and trailing commas are allowed", () => {
  expect(read('// rack\n{ "a": [1, /* two */ 2,], "url": "http://x", }').value).toEqual({ a: [1, 2], url: "http://x" });
  expect(read("// nothing yet\n").value).toBeUndefined();
});

test("plain JSON means what it does to JSON.parse", () => {
  fc.assert(
    fc.property(fc.json({ stringUnit: "binary" }), (text) => Bun.deepEquals(read(text).value, JSON.parse(text))),
    fuzzing(),
  );
  expect(Object.keys(read('{ "__proto__": 1 }').value)).toEqual(["__proto__"]);
});

test.each([
  ['{\n"a": 1,,\n}', "line 2: a name in double quotes is expected"],
  ['{\r\n"a": 1\r\n"b": 2}', "line 3: a comma is missing before this"],
  ["{\n\n'a': 1}", "line 3: text must be in double quotes"],
  ['{"a": "C:\\midi"}', "line 1: a backslash must be written \\\\"],
  ["{}\n{}", "line 2: there is more text after the end"],
])("%j is refused with its line", (text, message) => {
  expect(() => read(text)).toThrow(message);
});

test("the innermost check names the line, and a missing field has that of its object", () => {
  const json = read('{\n"items": [\n{\n"a": 1 }]}');
  const refuse = () => {
    throw new Error("wrong");
  };
  expect(() => json.within(["items"], () => json.within(["items", 0, "a"], refuse))).toThrow(/^line 4: wrong$/);
  expect(json.lineOf(["items", 0, "b"])).toBe(3);
});

test("a key that is given twice is named", async () => {
  expect(await warningsOf(() => expect(read('{"a": 1,\n"a": 2}').value).toEqual({ a: 2 }))).toEqual([
    'midiloom: The file has "a" again on line 2, and only the last one counts',
  ]);
});
