/** The page that shows a patch's plots. It has no script, and can load nothing. */

import type { Round } from "./analysis";

/** After a mistake, the `earlier` plots stay, faded. */
export function page({ plots, messages }: Round, earlier: Buffer | undefined): string {
  const image = (plots ?? earlier)?.toString("base64");
  const description = plots ? "Plots of the response" : "Plots of the last save that worked";
  return `<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<style>
  body { padding: 8px }
  img { width: 100%; opacity: ${plots ? "1" : "0.35"} }
  pre { overflow-x: auto; font-family: var(--vscode-editor-font-family) }
</style>
${messages && `<pre>${escaped(messages)}</pre>`}
${image === undefined ? "" : `<img alt="${description}" src="data:image/png;base64,${image}">`}
</html>`;
}

function escaped(text: string): string {
  return text.replace(/[&<>"]/g, (mark) => `&#${String(mark.charCodeAt(0))};`);
}
