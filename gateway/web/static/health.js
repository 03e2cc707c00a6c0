// Shows the gateway's verdicts: the header, the diagnoses, and the panels from console to power.

import { byId, fillList, setFields, setMessage, setState, setText } from "./dom.js";
import { startTest } from "./commissioning.js";
import { compactNumber, count, duration, wholeNumber } from "./words.js";

const PROTOCOLS = { artnet: "Art-Net", sacn: "sACN", ddp: "DDP" };
const SOURCES = {
  test: "Test",
  console: "Console",
  show: "Stored show",
  demo: "Demo",
  no_signal: "No signal",
};
const INSTEAD_OF_RATE = { never_heard: "never", silent: "silent" };

export function showStatus(status) {
  const { input, boards, health } = status;
  showVerdict(health.node, status.name);
  setText(byId("name"), status.name);
  setText(byId("about"), `Parallel8 ${status.version} · up ${duration(status.uptime_s)}`);
  showTiles(status);
  fillList("showing", status.showing, (row, each) => showSource(row, each, status.showing));
  fillList("diagnoses", status.diagnoses, showDiagnosis);
  fillList("boards", boards, showBoard);
  fillList("senders", input.senders, showSender);
  byId("senders").dataset.empty = health.console.kind === "unused_data"
    ? "Data is heard, but not used."
    : `No console is sending to this node. ${input.listening.replaceAll("`", '"')}`;
  fillList("supplies", status.supplies, showSupply);
  fillList("universes", input.universes, showUniverse);
  showDropped(input.dropped_packets);
}

export function showVerdict(verdict, name = byId("name").textContent) {
  setState(byId("verdict"), verdict);
  document.title = verdict.state === "ok" ? name : `${verdict.text} · ${name}`;
}

/** The four tiles from console to power, each with one figure and its verdict. */
function showTiles({ health, input, boards, supplies }) {
  const share = (items, isCounted) =>
    `${wholeNumber(items.filter(isCounted).length)} of ${wholeNumber(items.length)}`;
  const isLive = ({ verdict }) => !(verdict.kind in INSTEAD_OF_RATE);
  const amps = supplies.reduce((sum, supply) => sum + supply.amps, 0);
  const withoutSignal = health.console.state === "warn" ? "No signal" : "None";
  const hasSignal = ["sending", "demo"].includes(health.console.kind);
  showTile("senders", hasSignal ? `${input.fps.toFixed(1)} fps` : withoutSignal, health.console);
  showTile("universes", share(input.universes, isLive), health.universes);
  showTile("boards", share(boards, ({ state }) => state === "ok"), health.boards);
  showTile("supplies", supplies.length ? `${amps.toFixed(1)} A` : "No limit", health.power);
}

function showTile(name, figure, verdict) {
  setText(byId(`path-${name}`).querySelector("b"), figure);
  setState(byId(`path-${name}`).querySelector(".state"), verdict);
}

/** One line of who has the strips, and why. It counts the strings only if sources share them. */
function showSource(row, { source, reason, strings }, all) {
  const share = all.length > 1 ? ` on ${count(strings.length, "string")}` : "";
  setFields(row, { who: SOURCES[source] + share });
  setMessage(row.querySelector('[data-field="reason"]'), reason);
}

function showDiagnosis(row, { state, message }) {
  row.dataset.state = state;
  setMessage(row.firstElementChild, message);
}

function showBoard(row, board) {
  const link = [board.model, board.device ?? board.port];
  if (board.baud) link.push(`${wholeNumber(board.baud)} baud`);
  if (board.packed) link.push("packed lanes");
  if (board.connections > 1) link.push(count(board.connections - 1, "reconnection"));
  setState(row.querySelector(".state"), board.verdict);
  setFields(row, {
    name: board.name,
    link: link.join(" · "),
    fps: `${board.fps.toFixed(1)} of ${board.reachable_fps.toFixed(1)}`,
    broken: wholeNumber(board.frames_broken),
    skipped: wholeNumber(board.frames_skipped),
  });
  setMessage(row.querySelector(".problem"), board.problem?.message ?? "");
  // Hide the advice while the board has a fault, whose own message already includes it.
  const advice = board.problem ? [] : board.advice;
  setMessage(row.querySelector(".advice"), advice.map(({ message }) => message).join(" "));
  const button = row.querySelector("button");
  button.hidden = board.dmx.length > 0; // test patterns never reach a DMX512 board
  button.setAttribute("aria-label", `Identify board ${board.name}`);
  button.onclick = () => startTest("identify", { board: board.name });
}

function showSender(row, sender) {
  const protocol = PROTOCOLS[sender.protocol];
  setState(row.querySelector(".state"), sender.verdict);
  setFields(row, {
    name: sender.name || sender.address,
    source: sender.name ? `${protocol} from ${sender.address}` : protocol,
    universes: wholeNumber(sender.universes),
    rate: wholeNumber(sender.packets_per_s),
  });
}

function showSupply(row, supply) {
  const verdict = supply.verdict;
  const wanted = supply.scale < 1 ? `, wants ${supply.wanted_amps.toFixed(1)}` : "";
  row.dataset.state = verdict.state;
  setState(row.querySelector(".state"), verdict);
  setFields(row, {
    name: supply.name,
    amps: `${supply.amps.toFixed(1)} of ${supply.budget_amps} A${wanted}`,
  });
  row.querySelector(".bar i").style.width = `${(100 * supply.amps) / supply.budget_amps}%`;
}

function showUniverse(row, universe) {
  const { state, kind } = universe.verdict;
  const rate = INSTEAD_OF_RATE[kind] ?? `${wholeNumber(universe.packets_per_s)}/s`;
  const notes = [universe.age_s === null ? "heard" : duration(universe.age_s)];
  if (universe.lost_packets) notes.push(`${compactNumber(universe.lost_packets)} lost`);
  if (universe.senders > 1) notes.push(count(universe.senders, "sender"));
  row.dataset.state = state;
  setState(row.querySelector(".state"), { state, text: universe.universe });
  setFields(row, { rate, note: notes.join("\n") });
}

function showDropped(byReason) {
  const reasons = Object.entries(byReason)
    .filter(([, packets]) => packets)
    .map(([reason, packets]) => `${wholeNumber(packets)} ${reason.replaceAll("_", " ")}`);
  setText(byId("dropped"), reasons.length ? `Packets not used: ${reasons.join(", ")}.` : "");
}
