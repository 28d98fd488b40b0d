import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { delimiter, dirname, join, relative } from "node:path";
import { test } from "node:test";
import { findProgram, type Places } from "../src/program";
import { sandbox } from "./support";

function install(path: string, mode = 0o755): { program: string } {
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, "", { mode });
  return { program: path };
}

void test("the setting goes before the PATH, and that before Cargo's folder", (context) => {
  const home = sandbox(context);
  const searchPath = [join(home, "text"), join(home, "bin")].join(delimiter);
  const find = (places: Partial<Places>) =>
    findProgram({ setting: "", searchPath, home, workspace: join(home, "work"), ...places });

  install(join(home, "text", "velour"), 0o644);
  assert.match(JSON.stringify(find({})), /cargo install.*velour\.path/);
  for (const folder of [".cargo/bin", "bin"]) {
    const installed = install(join(home, folder, "velour"));
    assert.deepEqual(find({}), installed);
  }
  const own = install(join(home, "work", "my build", "velour"));
  for (const setting of [own.program, "~/work/my build/velour", "./my build/velour"]) {
    assert.deepEqual(find({ setting }), own);
  }
  assert.match(JSON.stringify(find({ setting: "~/work" })), /names no program/);
});

void test("a relative entry of the PATH is passed over", (context) => {
  const home = sandbox(context);
  install(join(home, "velour"));
  const searchPath = relative(".", home);
  assert.ok("advice" in findProgram({ setting: "", searchPath, home, workspace: home }));
});
