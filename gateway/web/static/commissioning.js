// The test panel: patterns for commissioning a rig without a console.

import { change } from "./api.js";
import { byId, setText } from "./dom.js";
import { clock } from "./words.js";

const LEGENDS = {
  none: "A test replaces the show on the strings you choose, stays within the power limits and ends by itself.",
  identify: "The strings blink white. The first LED of each is green and the last is red.",
  order:
    "You should see 1 red, 2 green, 3 blue, then 4 white on RGBW strips. If the colours differ, correct the string's order.",
  ruler:
    "The first LED is white, every 10th green, every 100th red, every 1,000th magenta and the last yellow. No yellow: the strip is shorter than its config.",
  walk: "One white LED walks along each string. Step it by hand to find a dead LED or the end of a strip.",
};

const patternButtons = document.querySelectorAll("[data-pattern]");
const targetSelect = byId("target");
const ledInput = byId("walk-led");

let strings = [];
let running = null;

/** `target` is the board, lane or string to test; without one, whatever the panel says. */
export function startTest(pattern, target, led) {
  if (target) targetSelect.value = JSON.stringify(target);
  const duration_s = Number(byId("duration").value);
  change("PUT", "test", { pattern, ...JSON.parse(targetSelect.value), led, duration_s });
}

const stopTest = () => change("DELETE", "test");

export function showTargets(rig) {
  strings = rig.strings;
  const chosen = targetSelect.value;
  targetSelect.replaceChildren(option("All strings", {}), ...rig.boards.map(boardOptions));
  targetSelect.value = chosen;
  if (!targetSelect.value) targetSelect.selectedIndex = 0;
}

const option = (words, target) => new Option(words, JSON.stringify(target));

function boardOptions({ name: board }) {
  const group = Object.assign(document.createElement("optgroup"), { label: board });
  group.append(option(`All of board ${board}`, { board }));
  for (let lane = 0; lane < 8; lane++) {
    const chain = strings.filter((string) => string.board === board && string.lane === lane);
    if (chain.length > 1) group.append(option(`All of ${board} lane ${lane}`, { board, lane }));
    for (const { name, isNamed, index } of chain) {
      group.append(option(isNamed ? `${name} (lane ${lane})` : name, { string: index }));
    }
  }
  return group;
}

export function showTest(test) {
  running = test;
  let name = test?.pattern;
  for (const button of patternButtons) {
    const isRunning = button.dataset.pattern === test?.pattern;
    button.setAttribute("aria-pressed", isRunning);
    if (isRunning) name = button.getAttribute("aria-label") ?? button.textContent;
  }
  setText(byId("legend"), LEGENDS[test?.pattern] ?? LEGENDS.none);
  byId("stepper").hidden = test?.pattern !== "walk";
  if (!byId("stepper").contains(document.activeElement)) {
    ledInput.value = test?.led ?? "";
  }

  const bar = byId("override-test");
  bar.hidden = !test;
  if (!test) return;
  const what = test.led === null ? name : `LED ${test.led}`;
  setText(bar.querySelector("span"), `${what} on ${test.target}, ${clock(test.remaining_s)} left`);
}

function standOn(number) {
  const target = JSON.parse(targetSelect.value);
  const isTarget = (string) =>
    Object.entries(target).every(([key, value]) => string[key === "string" ? "index" : key] === value);
  const longest = Math.max(...strings.filter(isTarget).map((string) => string.pixels));
  ledInput.value = Math.max(1, Math.min(longest, Math.round(number)));
  startTest("walk", null, ledInput.valueAsNumber);
}

function restart() {
  if (running?.pattern === "walk" && ledInput.value) standOn(ledInput.valueAsNumber);
  else if (running) startTest(running.pattern);
}

for (const button of patternButtons) {
  const { pattern } = button.dataset;
  button.onclick = () => (running?.pattern === pattern ? stopTest() : startTest(pattern));
}
byId("colour").onchange = (event) => startTest(event.target.value);
byId("walk-back").onclick = () => standOn(Number(ledInput.value) - 1);
byId("walk-on").onclick = () => standOn(Number(ledInput.value) + 1);
byId("override-test").querySelector("button").onclick = stopTest;
ledInput.onchange = targetSelect.onchange = byId("duration").onchange = restart;
