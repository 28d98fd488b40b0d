/** A panel beside each patch, with plots that follow its saves. */

import { basename } from "node:path";
import { type Disposable, ViewColumn, type WebviewPanel, window } from "vscode";
import { watch } from "./analysis";
import { page } from "./page";

export class Plots implements Disposable {
  private readonly shown = new Map<string, { panel: WebviewPanel; stop: () => void }>();

  show(program: string, patch: string): void {
    const known = this.shown.get(patch);
    known?.stop();
    known?.panel.reveal(undefined, true);
    const panel = known?.panel ?? this.open(patch);
    let latest: Buffer | undefined;
    panel.webview.html = page({ plots: undefined, messages: "Measuring…" }, undefined);
    const stop = watch(program, patch, (round) => {
      if (this.shown.get(patch)?.stop === stop) {
        panel.webview.html = page(round, latest);
        latest = round.plots ?? latest;
      }
    });
    this.shown.set(patch, { panel, stop });
  }

  dispose(): void {
    for (const { panel, stop } of this.shown.values()) {
      stop();
      panel.dispose();
    }
  }

  private open(patch: string): WebviewPanel {
    const panel = window.createWebviewPanel(
      "velour.plots",
      `Plots of ${basename(patch)}`,
      { viewColumn: ViewColumn.Beside, preserveFocus: true },
      { localResourceRoots: [] },
    );
    panel.onDidDispose(() => {
      this.shown.get(patch)?.stop();
      this.shown.delete(patch);
    });
    return panel;
  }
}
