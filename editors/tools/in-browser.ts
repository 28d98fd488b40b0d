/**
 * Tries the packaged extension in VS Code, as code-server runs it in Chromium.
 * Arguments: the .vsix, the velour program, and where to put a screenshot.
 */

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { type AddressInfo, createServer } from "node:net";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { setTimeout } from "node:timers/promises";
import { chromium, type Page } from "playwright-core";

const [vsix = "", velour = "", screenshot = ""] = process.argv.slice(2);
const folder = mkdtempSync(join(tmpdir(), "velour-"));
const [patch, wrapper, runs] = ["patches/room.vel", "velour", "runs"].map((name) =>
  join(folder, name),
) as [string, string, string];

async function command(page: Page, title: string): Promise<void> {
  await page.keyboard.press("F1");
  await page.keyboard.type(title);
  await page.locator(".quick-input-list .monaco-list-row", { hasText: title }).first().click();
}

async function exercise(page: Page): Promise<void> {
  const shows = (selector: string, hasText: string | RegExp) =>
    page.locator(selector, { hasText }).first().waitFor();
  const word = (text: string) => page.locator(".view-line").getByText(text, { exact: true });

  await page.getByRole("button", { name: /No, I don't trust/ }).click();
  await page.locator(".explorer-item", { hasText: "room.vel" }).dblclick();
  await shows(".statusbar-item", "Velour");
  await setTimeout(5000);
  assert.ok(!existsSync(runs), "a program ran in a workspace that is not trusted");

  rmSync(wrapper);
  await command(page, "Manage Workspace Trust");
  await page
    .getByRole("button", { name: /^Trust/ })
    .first()
    .click();
  await shows(".notification-list-item", "velour.path names no program");
  writeWrapper();
  await page.keyboard.press("Escape");
  await command(page, "Show Notifications");
  await page
    .locator(".notification-list-item", { hasText: "velour.path" })
    .getByRole("button", { name: "Try Again" })
    .click();
  await command(page, "View: Close All Editors");
  await page.locator(".explorer-item", { hasText: "room.vel" }).dblclick();

  await page.locator(".view-lines").first().click();
  await page.keyboard.press("Control+End");
  await page.keyboard.type("\nlate = dry -> dela");
  await shows(".suggest-widget .monaco-list-row", "delay");
  await page.keyboard.press("Enter");
  await page.keyboard.type("(");
  await shows(".parameter-hints-widget .parameter.active", "time");
  await page.keyboard.type("30");
  await page.keyboard.press("Escape");
  await page.locator(".squiggly-error").first().waitFor({ state: "attached" });
  await setTimeout(1000);
  await page.keyboard.press("Control+.");
  await shows(".action-widget .monaco-list-row", "30ms");
  await page.keyboard.press("Enter");
  await page.locator(".squiggly-error").first().waitFor({ state: "detached" });
  await page.keyboard.press("End");
  await page.keyboard.type("*2");
  await page.keyboard.press("Escape");
  await command(page, "Format Document");
  await shows(".view-line", /delay\(30ms\)\s\*\s2/);

  await command(page, "Velour: Play the Patch");
  await shows(".terminal-tabs-entry, .single-terminal-tab", "Play room.vel");
  await setTimeout(2000);
  assert.match(readFileSync(runs, "utf8"), /play -- room.vel/);
  assert.match(readFileSync(patch, "utf8"), /late = dry -> delay\(30ms\) \* 2/);
  await command(page, "Terminal: Kill All Terminals");

  await page.locator(".view-lines").first().click();
  await command(page, "Velour: Show Plots to the Side");
  const plots = page.frameLocator("iframe.webview").frameLocator("#active-frame");
  await plots.getByAltText("Plots of the response").waitFor();
  writeFileSync(patch, "input dry\noutput wet\nwet = dyr\n");
  await plots.getByText("did you mean `dry`").waitFor();
  execFileSync(velour, ["new", "other"], { cwd: folder });
  writeFileSync(patch, readFileSync(join(folder, "other.vel")));
  await plots.getByAltText("Plots of the response").waitFor();

  await command(page, "View: Toggle Primary Side Bar Visibility");
  await command(page, "Notifications: Clear All Notifications");
  await page.locator(".view-lines").first().click();
  await page.keyboard.press("Control+Home");
  await word("times").nth(1).hover();
  await shows(".monaco-hover", "8 values");
  await setTimeout(500);
  await page.screenshot({ path: screenshot });
}

/** It notes each run. */
function writeWrapper(): void {
  writeFileSync(wrapper, '#!/bin/sh\necho "$@" >>"$RUNS"\nexec "$VELOUR" "$@"\n', { mode: 0o755 });
}

async function freePort(): Promise<string> {
  const listener = createServer().listen(0, "127.0.0.1");
  await once(listener, "listening");
  const { port } = listener.address() as AddressInfo;
  listener.close();
  return String(port);
}

async function main(): Promise<void> {
  for (const name of ["patches", "data/User", "data/Machine"]) {
    mkdirSync(join(folder, name), { recursive: true });
  }
  execFileSync(velour, ["new", "room"], { cwd: join(folder, "patches") });
  writeWrapper();
  const settings = {
    "workbench.startupEditor": "none",
    "workbench.secondarySideBar.defaultVisibility": "hidden",
    "workbench.colorTheme": "Default Light Modern",
    "security.workspace.trust.startupPrompt": "always",
    "chat.disableAIFeatures": true,
    "editor.minimap.enabled": false,
    "extensions.autoCheckUpdates": false,
    "files.autoSave": "off",
    "window.title": "${activeEditorShort}",
    "window.commandCenter": false,
  };
  writeFileSync(join(folder, "data/User/settings.json"), JSON.stringify(settings));
  const machine = { "velour.path": wrapper };
  writeFileSync(join(folder, "data/Machine/settings.json"), JSON.stringify(machine));
  const own = ["--user-data-dir", join(folder, "data"), "--extensions-dir", join(folder, "added")];
  const env = {
    ...process.env,
    XDG_CONFIG_HOME: folder,
    EXTENSIONS_GALLERY: "{}",
    RUNS: runs,
    VELOUR: velour,
  };
  execFileSync("code-server", [...own, "--install-extension", vsix], { env });
  const address = `127.0.0.1:${await freePort()}`;
  const quiet = ["--auth", "none", "--disable-telemetry", "--disable-update-check"];
  const server = spawn("code-server", [...own, ...quiet, "--bind-addr", address], {
    env,
    detached: true,
  });
  const executablePath = execFileSync("sh", ["-c", "command -v chromium"], {
    encoding: "utf8",
  }).trim();
  const browser = await chromium.launch({ executablePath });
  const page = await browser.newPage({ viewport: { width: 1500, height: 860 } });
  try {
    page.setDefaultTimeout(30_000);
    await page.context().route(
      (url) => url.host !== address,
      (route) => route.abort(),
    );
    while (!(await fetch(`http://${address}/healthz`).catch(() => server.exitCode !== null))) {
      await setTimeout(200);
    }
    await page.goto(`http://${address}/?folder=${encodeURIComponent(join(folder, "patches"))}`);
    await exercise(page);
    console.log("The extension works in VS Code.");
  } catch (error) {
    await page.screenshot({ path: screenshot });
    throw error;
  } finally {
    await browser.close();
    // The program is a script, with the server as its child.
    process.kill(-(server.pid ?? NaN));
    await once(server, "close");
    rmSync(folder, { recursive: true, force: true });
  }
}

void main();
