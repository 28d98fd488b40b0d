import assert from "node:assert/strict";
import { EventEmitter, on } from "node:events";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { type Round, watch } from "../src/analysis";
import { page } from "../src/page";
import { sandbox, VELOUR } from "./support";

void test(
  "plots follow each save, and outlive a mistake",
  { timeout: 120_000 },
  async (context) => {
    const patch = join(sandbox(context), "-a b's.vel");
    const save = (stage: string) => {
      writeFileSync(patch, `input dry\noutput wet\nwet = (dry + 0.7 * wet) -> ${stage}\n`);
    };
    const events = new EventEmitter();
    const rounds = on(events, "round");
    const next = async (isWanted: (round: Round) => boolean): Promise<Round> => {
      const [round] = (await rounds.next()).value as [Round];
      return isWanted(round) ? round : next(isWanted);
    };
    save("delay(10ms)");
    context.after(watch(VELOUR, patch, (round) => events.emit("round", round)));
    const first = await next(() => true);
    assert.equal(first.plots?.toString("latin1", 1, 4), "PNG");

    save("dealy(10ms) # <script>");
    const broken = await next((round) => round.plots === undefined);
    assert.match(broken.messages, /did you mean `delay`/);
    const html = page(broken, first.plots);
    assert.match(html, /&#60;script&#62;.*last save that worked/s);
    assert.doesNotMatch(html, /<script/);

    save("delay(20ms)");
    assert.notDeepEqual((await next((round) => round.plots !== undefined)).plots, first.plots);
  },
);
