import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import type { TestContext } from "node:test";

export const VELOUR = resolve("..", process.env.CARGO_TARGET_DIR ?? "target", "debug", "velour");

export function sandbox(context: TestContext): string {
  const folder = mkdtempSync(join(tmpdir(), "velour-test-"));
  context.after(() => {
    rmSync(folder, { recursive: true });
  });
  return folder;
}
