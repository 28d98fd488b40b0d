/** Writes Velour's licences, and those of the packages that the bundle holds, into one file. */

import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";

const { inputs } = JSON.parse(readFileSync("out/inputs.json", "utf8")) as { inputs: object };
const packages = Object.keys(inputs).flatMap(
  (file) => /^.*node_modules\/(@[^/]+\/)?[^/]+/.exec(file)?.[0] ?? [],
);
const texts = ["..", ...new Set(packages)].flatMap((folder) =>
  readdirSync(folder)
    .filter((name) => /^licen[sc]e/i.test(name))
    .map((name) => {
      const owner = folder === ".." ? "Velour" : folder.replace(/.*node_modules\//, "");
      return `${owner}: ${name}\n\n${readFileSync(join(folder, name), "utf8")}`;
    }),
);
writeFileSync("out/LICENSE.txt", texts.join("\n\n"));
