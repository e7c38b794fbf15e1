// @ts-check
// Follows the run, and turns clicks into calls.

import { adoptToken, api } from "./api.js";
import { MEASURES, grade } from "./colouring.js";
import { byId, find } from "./dom.js";
import { FieldView } from "./field.js";
import * as panels from "./panels.js";

/**
 * @typedef {import("./api.js").Field} Field
 * @typedef {import("./api.js").State} State
 */

const POLL_MS = 500;

const choice = find("choice", HTMLSelectElement);
const measure = find("measure", HTMLSelectElement);
const stretch = find("stretch", HTMLInputElement);

/** `cursor` is unset while traffic is not being followed.
 * @type {{field: Field, state: State, view: FieldView, cursor?: number} | undefined} */
let run;

const chosen = () => (choice.value === "" ? undefined : Number(choice.value));

/** @param {unknown} error */
const reason = (error) => (error instanceof Error ? error.message : String(error));

function redraw() {
  if (!run) return;
  const { field, state, view } = run;
  const { levels, ends } = grade(MEASURES[measure.value], field, state, stretch.checked);
  byId("stretch-label").hidden = !MEASURES[measure.value].whole;
  view.show(state, chosen(), levels);
  panels.showScale(ends);
  panels.showFigures(state);
  panels.showPower(field, state);
  panels.showNode(field, state, chosen());
}

let readingCache = false;

async function refreshCache() {
  const node = chosen();
  if (!run || node === undefined || readingCache) return;
  const { nodes, time_s } = run.state;
  readingCache = true;
  const entries = nodes[node].alive
    ? await api.cache(nodes[node].name).then((cache) => cache.entries, reason)
    : "none while dead";
  readingCache = false;
  if (node === chosen()) panels.showCache(entries, time_s);
}

function onChoice() {
  byId("answer").textContent = "";
  panels.showCache("…", 0);
  redraw();
  refreshCache();
}

/** @param {number} node */
function choose(node) {
  choice.value = String(node);
  onChoice();
}

async function refresh() {
  const state = await api.state();
  if (!run || run.field.run !== state.run) {
    const field = await api.field();
    if (field.run !== state.run) return;
    panels.showScenario(field, state);
    run = { field, state, view: new FieldView(field, choose) };
  }
  const since_s = run.state.time_s;
  run.state = state;
  redraw();
  refreshCache();
  const traffic = await api.traffic(run.cursor || 0);
  if (run.cursor !== undefined) run.view.play(traffic, since_s);
  run.cursor = traffic.cursor;
}

async function follow() {
  for (;;) {
    let following = !document.hidden || !run;
    try {
      if (following) await refresh();
      panels.showNotice("");
    } catch (error) {
      following = false;
      panels.showNotice(`The orchestrator does not respond (${reason(error)}). Trying again.`);
    }
    // What was missed is not played back.
    if (run && !following) run.cursor = undefined;
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
}

/** @param {(name: string) => Promise<string>} action returns the text to show afterwards */
async function act(action) {
  const node = chosen();
  if (!run || node === undefined) return;
  byId("answer").textContent = "…";
  const text = await action(run.field.nodes[node].name).catch((error) => `Failed: ${reason(error)}.`);
  if (node === chosen()) byId("answer").textContent = text;
}

/** @param {number} now */
function animate(now) {
  if (run) run.view.animate(now);
  requestAnimationFrame(animate);
}

choice.onchange = onChoice;
measure.onchange = stretch.onchange = redraw;
byId("kill").onclick = () => act((name) => api.kill(name).then(() => ""));
byId("revive").onclick = () => act((name) => api.revive(name).then(() => ""));
byId("ask").onsubmit = (event) => {
  event.preventDefault();
  const item = find("item", HTMLInputElement);
  act((name) => api.ask(name, item.disabled ? undefined : item.valueAsNumber).then(panels.describe));
};
new ResizeObserver(() => run && run.view.arrange()).observe(byId("stage"));
addEventListener("hashchange", adoptToken);

adoptToken();
panels.showLegend();
requestAnimationFrame(animate);
follow();
