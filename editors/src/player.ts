/** Plays one patch at a time, in a terminal, where its keys move the params. */

import { basename, dirname } from "node:path";
import { type Disposable, type Terminal, type TerminalOptions, window } from "vscode";

export class Player implements Disposable {
  private terminal: Terminal | undefined;

  play(program: string, patch: string): void {
    this.dispose();
    this.terminal = window.createTerminal({
      name: `Play ${basename(patch)}`,
      cwd: dirname(patch),
      isTransient: true,
      ...shell(program, basename(patch)),
    });
    this.terminal.show(true);
  }

  dispose(): void {
    this.terminal?.dispose();
  }
}

/** A shell keeps the terminal open after an error. No name becomes part of its command line. */
function shell(program: string, patch: string): TerminalOptions {
  if (process.platform === "win32") {
    return {
      shellPath: process.env.ComSpec ?? "cmd.exe",
      shellArgs: '/d /v:off /s /c ""%VELOUR_PROGRAM%" play -- "%VELOUR_PATCH%" || pause"',
      env: { VELOUR_PROGRAM: program, VELOUR_PATCH: patch },
    };
  }
  const script = '"$0" play -- "$1" || { echo "Press Enter to close this."; read -r line; }';
  return { shellPath: "/bin/sh", shellArgs: ["-c", script, program, patch] };
}
