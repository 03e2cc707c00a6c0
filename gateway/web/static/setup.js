// Guided set-up: choose a board and a lane, say what the strip shows, and save the result.
//
// Each step is a function that draws one question. `steps` holds those so far, for going back.

import { ask } from "./api.js";
import { byId, fillList, setFields, setMessage, setText } from "./dom.js";
import * as strip from "./strip-search.js";

const BOARD_SETTLE_MS = 3000; // the time that a board needs to take up a new length and be judged on it
const COLOURS = {
  R: { label: "Red", swatch: "#ff3b30" },
  G: { label: "Green", swatch: "#30d158" },
  B: { label: "Blue", swatch: "#3b6cff" },
  W: { label: "White", swatch: "#fff" },
  C: { label: "Cool white", swatch: "#d6e6ff" },
};
const WARM_WHITE = { label: "Warm white", swatch: "#ffd9a0" }; // W, on a strip that has two whites
const DARK = { label: "Dark", swatch: "#000" };
// Mixed colours mean that the LEDs take another number of bytes, most often as these chips do.
const [USUAL_RGB_CHIP, USUAL_RGBW_CHIP] = ["ws2812b", "sk6812-rgbw"];

const dialog = byId("setup");
const choices = byId("setup-choices");

let steps = [];
let stepSerial = 0; // rises with each step, so that a late answer to an earlier one is dropped
let trial = null; // what the strip should be showing: { target, search, test, sinceMs, wasShown }
let status = null;
let chips = {}; // by name: colours, bits and is_clocked
let lane = null; // the lane being set up: its `leds` now, and the `chips` that it can take

export function openSetup() {
  steps = [];
  dialog.showModal();
  go(chooseBoard);
}

function go(step) {
  steps.push(step);
  [stepSerial, trial] = [stepSerial + 1, null];
  byId("setup-back").disabled = steps.length < 2;
  showProblem(null);
  step();
}

function goBack() {
  steps.pop();
  go(steps.pop());
}

/** Draws a question. Each answer has a `label`, an `action`, and maybe a `swatch` and `detail`. */
function show(stage, question, help, answers, { isCompact = false } = {}) {
  setText(byId("setup-step"), stage);
  setText(byId("setup-question"), question);
  setMessage(byId("setup-help"), help);
  choices.dataset.compact = isCompact;
  choices.disabled = false;
  fillList("setup-choices", answers, (button, { label, action, swatch, detail }) => {
    setFields(button, { label });
    setMessage(button.lastElementChild, detail ?? "");
    button.lastElementChild.hidden = !detail;
    button.firstElementChild.hidden = !swatch;
    button.firstElementChild.style.background = swatch ?? "";
    Object.assign(button, { onclick: action, disabled: !action });
  });
  byId("setup-question").focus();
}

function showProblem(message) {
  byId("setup-problem").hidden = !message;
  setMessage(byId("setup-problem").firstElementChild, message ?? "");
}

/** Sends a set-up request. Resolves to the answer, or to null if it failed or its step is over. */
async function request(method, path, body) {
  const asked = stepSerial;
  choices.disabled = true;
  const answer = await ask(method, `setup/${path}`, body);
  if (asked !== stepSerial) return null;
  choices.disabled = false;
  if (answer === null) dialog.close(); // no password was given
  else if (answer.error) showProblem(answer.error);
  return answer?.error ? null : answer;
}

async function chooseBoard() {
  const again = { label: "Look again", action: () => go(steps.pop()) };
  show("Board", "Looking for boards…", "This takes a few seconds.", [again]);
  const boards =
    (await request("DELETE", "trial")) && (await request("POST", "search", {}));
  if (!boards) return;
  chips = boards.chips;
  const found = boards.found.map((board) => ({
    label: board.problem ? board.port : `New ${board.model}: ${board.name}`,
    detail: board.problem ?? board.port,
    action: board.problem ? null : () => go(() => chooseRole(board, boards.known)),
  }));
  const known = boards.known
    .filter((board) => !board.is_virtual && board.lanes.length)
    .map(({ name, model, pins, lanes }) => ({
      label: name,
      detail: `A ${model} that is in the config`,
      action: () => go(() => chooseLane({ board: name }, pins, lanes)),
    }));
  const help = "Plug the board into the gateway. A new one needs `parallel8 flash` first.";
  const question = found.length + known.length ? "Which board is the strip on?" : "No board found";
  show("Board", question, help, [...found, ...known, again]);
}

/** Asks whether a found board is new, or replaces a virtual one from `init` or an import. */
function chooseRole({ name, port, model, bridge, pins, lanes }, known) {
  const hardware = { port, model, bridge };
  const asNew = () => chooseLane({ board: name, ...hardware }, pins, lanes);
  const virtual = known.filter((board) => board.is_virtual);
  if (!virtual.length) return asNew();
  const takeOver = async (board) => {
    if (!(await request("POST", "port", { board: board.name, ...hardware }))) return;
    steps = [chooseBoard];
    go(() => chooseLane({ board: board.name }, pins, board.lanes, "The board is saved. "));
  };
  show("Board", "What will this board drive?", "", [
    ...virtual.map((board) => ({
      label: `The strings of ${board.name}`,
      detail: "That board is virtual now. This saves its port.",
      action: () => takeOver(board),
    })),
    { label: "New strips", detail: `It is added as ${name}.`, action: () => go(asNew) },
  ]);
}

function chooseLane(board, pins, lanes, news = "") {
  request("DELETE", "trial");
  const answers = lanes.map((each) => ({
    label: `Lane ${each.lane}`,
    detail: `Pin ${pins[each.lane]}, ${each.leds ? `${each.leds} LEDs now` : "free"}`,
    action: () => {
      lane = each;
      tryChip({ ...board, lane: each.lane }, each.chips[0]);
    },
  }));
  const help = `${news}The strip will light dimly. The rest of the show goes on.`;
  show("Lane", "Which lane is the strip on?", help, answers, { isCompact: true });
}

function chooseChip(target) {
  request("DELETE", "trial");
  const answers = [...lane.chips].sort().map((name) => {
    const { colours, bits, is_clocked } = chips[name];
    const traits = [strip.isWhiteOnly({ colours }) ? "White only" : colours];
    if (bits > 8) traits.push(`${bits}-bit`);
    if (is_clocked) traits.push("with a clock wire");
    return { label: name, detail: traits.join(", "), action: () => tryChip(target, name) };
  });
  const help =
    "It is named on the reel or its bag. Chips that cannot share this board with its other " +
    "strips are not listed.";
  show("Chip", "Which chip does the strip have?", help, answers, { isCompact: true });
}

function tryChip(target, chip) {
  advance(target, strip.newSearch(chip, chips[chip].colours, lane.leds));
}

function advance(target, search) {
  if (search.leds) go(() => confirm(target, search));
  else if (!strip.orderOf(search)) go(() => askColour(target, search));
  else if (!strip.isContradictory(search)) go(() => askLastLed(target, search));
  else go(() => show("Length", "Those answers do not agree", "Go back, and look again.", []));
}

const otherChipAnswer = (target, search) => ({
  label: "Choose another chip",
  detail: `It is driven as ${search.chip} now`,
  action: () => go(() => chooseChip(target)),
});

function mixedColoursAnswer(target, search) {
  const next = search.colours === "RGB" ? USUAL_RGBW_CHIP : USUAL_RGB_CHIP;
  const isWorthTrying = search.chip === lane.chips[0] && lane.chips.includes(next);
  const action = () => (isWorthTrying ? tryChip(target, next) : go(() => chooseChip(target)));
  return { label: "Different colours along it", action };
}

function askColour(target, search) {
  const answers = strip.unseenColours(search).map((letter) => ({
    ...(letter === "W" && search.colours.includes("C") ? WARM_WHITE : COLOURS[letter]),
    action: () => advance(target, strip.afterColour(search, letter)),
  }));
  if (!search.seen) answers.push(mixedColoursAnswer(target, search), otherChipAnswer(target, search));
  const help =
    "If it is dark, check its power, its ground to the board, the lane, and that the data goes " +
    "in at the end where the arrows start.";
  const stage = `Colour ${search.seen.length + 1} of ${search.colours.length - 1}`;
  show(stage, "Which colour do you see?", help, answers);
  light(target, search);
}

function askLastLed(target, search) {
  const stage = `Length: the marker is on LED ${strip.markerOf(search)}`;
  if (strip.isWhiteOnly(search)) {
    const answer = (isLit) => () => advance(target, strip.afterLastWhiteLed(search, isLit));
    const isFirstQuestion = search.low === 1 && search.high > search.range;
    show(stage, "Is the last LED lit?", "Look at the far end of the strip.", [
      { label: "Lit", swatch: COLOURS.W.swatch, action: answer(true) },
      { ...DARK, action: answer(false) },
      ...(isFirstQuestion ? [otherChipAnswer(target, search)] : []),
    ]);
  } else {
    const answer = (colour) => () => advance(target, strip.afterLastLed(search, colour));
    const help = "Look at the far end of the strip. One white LED moves closer to it with each answer.";
    show(stage, "What colour is the last LED?", help, [
      { ...COLOURS.B, action: answer("blue") },
      { ...COLOURS.W, action: answer("white") },
      { ...COLOURS.R, action: answer("red") },
      { ...DARK, action: answer("dark") },
    ]);
  }
  light(target, search);
}

function confirm(target, search) {
  const [{ leds, chip }, order] = [search, strip.orderOf(search)];
  const save = async () => {
    trial = null;
    const saved = await request("POST", "strip", { ...target, leds, chip, order });
    if (!saved) return;
    steps = [];
    go(() => finish(saved));
  };
  const [result, look] = strip.isWhiteOnly(search)
    ? [`${leds} white LEDs`, "All of it is lit now."]
    : [`${leds} LEDs, in ${order} order`, "It is blue now, and its last LED is white."];
  const help = `On lane ${target.lane} of ${target.board}, as ${chip}. ${look}`;
  show("Result", result, help, [{ label: "Save", action: save }]);
  light(target, search);
}

function finish({ first, last, moved_strings }) {
  const place = ({ universe, channel }) => `universe ${universe}, channel ${channel}`;
  const moved = moved_strings ? ` The new length moved the channels of ${moved_strings} more.` : "";
  const help =
    `The strip takes Art-Net ${place(first)} to ${place(last)}. QLC+ calls the first of those ` +
    `universe ${first.qlcplus_universe}.${moved}`;
  show("Done", "Saved", help, [
    { label: "Set up another strip", action: () => go(chooseBoard) },
    { label: "Finish", action: () => dialog.close() },
  ]);
}

async function light(target, search) {
  const test = await request("PUT", "trial", { ...target, ...strip.trialOf(search) });
  if (!test) return;
  trial = { target, search, test, sinceMs: performance.now(), wasShown: false };
  showStatus(status);
}

/** Enables the answers once the strip can be showing the test, and until then says why not. */
export function showStatus(newStatus) {
  status = newStatus;
  if (!trial || !dialog.open) return;
  const { target, search, test } = trial;
  const board = status.boards.find(({ name }) => name === target.board);
  const isRunning = status.test?.pattern === test.pattern && status.test.led === test.led;
  const isSettled = performance.now() - trial.sinceMs > BOARD_SETTLE_MS;
  trial.wasShown ||= isRunning;
  choices.disabled = !isRunning || board?.state !== "ok";

  const shorter = board?.problem?.kind === "board_lanes_too_long" && strip.withShorterRange(search);
  if (shorter && isSettled) {
    steps.pop();
    advance(target, shorter);
  } else if (trial.wasShown && !isRunning) {
    showProblem("The test on the strip has ended. Go back a step to light it again.");
  } else if (status.blackout || status.brightness < 0.25) {
    showProblem("Blackout or the master keeps the strip dark. Close this, and raise it.");
  } else {
    showProblem(shorter ? "Finding a length that this board can drive…" : board?.problem?.message);
  }
}

byId("setup-back").onclick = goBack;
byId("setup-close").onclick = () => dialog.close();
dialog.onclose = () => {
  [stepSerial, trial] = [stepSerial + 1, null];
  ask("DELETE", "setup/trial", undefined, { mayPrompt: false });
};
