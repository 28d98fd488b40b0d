/** Joins the commands and the language server to VS Code. */

import { homedir } from "node:os";
import { commands, type ExtensionContext, Uri, window, workspace } from "vscode";
import { LanguageClient } from "vscode-languageclient/node";
import { Player } from "./player";
import { Plots } from "./plots";
import { findProgram } from "./program";

let client: LanguageClient | undefined;
/** Starts and stops happen one after another. */
let changes = Promise.resolve();

export function activate({ subscriptions }: ExtensionContext): Promise<void> {
  const [player, plots] = [new Player(), new Plots()];
  subscriptions.push(
    player,
    plots,
    commands.registerCommand("velour.play", withSavedPatch(player.play.bind(player))),
    commands.registerCommand("velour.showPlots", withSavedPatch(plots.show.bind(plots))),
    commands.registerCommand("velour.restartServer", restart),
    workspace.onDidGrantWorkspaceTrust(restart),
    workspace.onDidChangeConfiguration(async (change) => {
      if (change.affectsConfiguration("velour.path")) {
        await restart();
      }
    }),
  );
  return restart();
}

export async function deactivate(): Promise<void> {
  const old = client;
  client = undefined;
  await old?.dispose().catch(() => undefined);
}

function restart(): Promise<void> {
  changes = changes.then(deactivate).then(start);
  return changes;
}

async function start(): Promise<void> {
  const command = program();
  if (command !== undefined) {
    const documentSelector = ["file", "untitled"].map((scheme) => ({ scheme, language: "velour" }));
    client = new LanguageClient(
      "velour",
      "Velour",
      { command, args: ["lsp"] },
      { documentSelector },
    );
    await client.start().catch(() => {
      advise(
        "velour lsp did not start. The program may be older than this extension: install it again.",
      );
    });
  }
}

/** All that is run comes from here, so nothing is in a workspace that is not trusted. */
function program(): string | undefined {
  if (!workspace.isTrusted) {
    return undefined;
  }
  const search = findProgram({
    setting: workspace.getConfiguration("velour").get<string | null>("path") ?? "",
    searchPath: process.env.PATH ?? "",
    home: homedir(),
    workspace: workspace.workspaceFolders?.[0]?.uri.fsPath,
  });
  if ("advice" in search) {
    advise(search.advice);
    return undefined;
  }
  return search.program;
}

function advise(advice: string): void {
  void window.showErrorMessage(advice, "Open the Setting", "Try Again").then((choice) => {
    if (choice === "Open the Setting") {
      return commands.executeCommand("workbench.action.openSettings", "velour.path");
    }
    return choice && restart();
  });
}

function withSavedPatch(act: (program: string, patch: string) => void) {
  return async (target: unknown): Promise<void> => {
    const document =
      target instanceof Uri
        ? await workspace.openTextDocument(target)
        : window.activeTextEditor?.document;
    if (document?.languageId !== "velour" || document.uri.scheme !== "file") {
      void window.showInformationMessage("Open a patch that is saved as a .vel file first.");
      return;
    }
    const found = program();
    if (found !== undefined && (!document.isDirty || (await document.save()))) {
      act(found, document.uri.fsPath);
    }
  };
}
