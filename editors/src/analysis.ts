/** Runs `velour analyze --watch`, and hands on each round's plots and messages. */

import { spawn } from "node:child_process";
import { mkdtempSync, readFileSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { basename, dirname, join } from "node:path";
import { createInterface } from "node:readline";

export interface Round {
  /** A PNG, unless the patch has a mistake. */
  plots: Buffer | undefined;
  messages: string;
}

/** The line that ends each round. */
const WAITING = /^watching .*; Ctrl-C ends it$/;

/** Gives the function that ends it. */
export function watch(program: string, patch: string, show: (round: Round) => void): () => void {
  const folder = mkdtempSync(join(tmpdir(), "velour-"));
  const image = join(folder, "plots.png");
  const child = spawn(program, ["analyze", "--watch", "--plot", image, "--", basename(patch)], {
    cwd: dirname(patch),
    stdio: ["ignore", "ignore", "pipe"],
    windowsHide: true,
  });
  const lines: string[] = [];
  const endRound = () => {
    show({ plots: take(image), messages: lines.splice(0).join("\n") });
  };
  createInterface(child.stderr).on("line", (line) => {
    if (WAITING.test(line)) {
      endRound();
    } else {
      lines.push(line);
    }
  });
  child.on("error", (error) => lines.push(error.message));
  child.on("close", () => {
    if (!child.killed) {
      lines.push("velour analyze has ended. Show the plots again to restart it.");
      endRound();
    }
    rmSync(folder, { recursive: true, force: true });
  });
  return () => child.kill();
}

/** It is removed, so that a round that fails is not taken for a new plot. */
function take(path: string): Buffer | undefined {
  try {
    const bytes = readFileSync(path);
    rmSync(path);
    return bytes;
  } catch {
    return undefined;
  }
}
