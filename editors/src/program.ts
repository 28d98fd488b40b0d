/** Finds the `velour` program. */

import { accessSync, constants, statSync } from "node:fs";
import { delimiter, isAbsolute, join, resolve } from "node:path";

export interface Places {
  /** What `velour.path` holds. */
  setting: string;
  searchPath: string;
  home: string;
  /** Where a relative setting starts. */
  workspace: string | undefined;
}

export type Search = { program: string } | { advice: string };

const ENDINGS = process.platform === "win32" ? ["", ".exe"] : [""];

export function findProgram({ setting, searchPath, home, workspace }: Places): Search {
  const named = setting.trim().replace(/^~(?=[\\/])/, () => home);
  // A relative entry would run whatever the working folder has. An editor that was not started
  // from a shell often lacks Cargo's folder.
  const folders = [...searchPath.split(delimiter).filter(isAbsolute), join(home, ".cargo", "bin")];
  const candidates = /[\\/]/.test(named)
    ? [resolve(workspace ?? home, named)]
    : folders.map((folder) => join(folder, named || "velour"));
  const program = candidates.flatMap((path) => ENDINGS.map((end) => path + end)).find(canBeRun);
  if (program !== undefined) {
    return { program };
  }
  return {
    advice: named
      ? "The setting velour.path names no program that can be run. Correct it, or clear it to search the PATH."
      : "The velour program was not found. Run “cargo install --locked --path .” in Velour's source folder, or give its path in the setting velour.path.",
  };
}

function canBeRun(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}
