import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { createOnigScanner, createOnigString, loadWASM } from "vscode-oniguruma";
import { parseRawGrammar, Registry } from "vscode-textmate";
import { sandbox, VELOUR } from "./support";

void test("the grammar colours each kind of token", async () => {
  const engine = loadWASM(readFileSync(require.resolve("vscode-oniguruma/release/onig.wasm")));
  const file = "velour.tmLanguage.json";
  const grammar = await new Registry({
    onigLib: engine.then(() => ({ createOnigScanner, createOnigString })),
    loadGrammar: () => Promise.resolve(parseRawGrammar(readFileSync(file, "utf8"), file)),
  }).loadGrammar("source.velour");
  for (const [line, token, scope] of [
    ["param rate = 2Hz", "param", "storage.type"],
    ["rate = dry", "rate ", "source"],
    ["wet = x -> delay(3.5ms)", "delay", "support.function"],
    ["wet = x -> delay(3.5ms)", "ms", "keyword.other.unit"],
    ["wet = x -> delay(3.5ms)", "->", "keyword.operator"],
    ["f(depth: 1ms)", "depth", "variable.parameter"],
    ['load("a # b") # c', "a # b", "string.quoted.double"],
    ['load("a # b") # c', "# c", "comment.line.number-sign"],
    ["block hall(x) {", "hall", "entity.name.function"],
  ] as const) {
    const tokens = grammar?.tokenizeLine(line, null).tokens;
    const found = tokens?.find((one) => line.slice(one.startIndex, one.endIndex) === token);
    assert.equal(found?.scopes.at(-1), `${scope}.velour`, `${token} in ${line}`);
  }
});

void test("the snippets make a patch that compiles and is formatted", (context) => {
  const snippets = JSON.parse(readFileSync("snippets.json", "utf8")) as Record<
    string,
    { body: string[] }
  >;
  const filled = Object.values(snippets).map(({ body }) => {
    const defaults = new Map<string, string>();
    return body
      .join("\n")
      .replace(/\$\{(\d):([^}]*)\}/g, (_, stop: string, text: string) => {
        defaults.set(stop, text);
        return text;
      })
      .replace(/\$(\d)/g, (_, stop: string) => defaults.get(stop) ?? "")
      .replaceAll("\t", "    ");
  });
  const patch = join(sandbox(context), "snippets.vel");
  writeFileSync(patch, filled.join("\n\n") + "\n");
  assert.match(execFileSync(VELOUR, ["check", patch], { encoding: "utf8" }), /decay/);
  execFileSync(VELOUR, ["fmt", "--check", patch]);
});
