// Shows a status: the header, the diagnoses, and the panels from console to power.

import { byId, fillList, setFields, setMessage, setState, setText } from "./dom.js";
import { startTest } from "./commissioning.js";
import * as verdicts from "./verdicts.js";
import { brief, count, duration, whole } from "./words.js";

const PROTOCOLS = { artnet: "Art-Net", sacn: "sACN", ddp: "DDP" };

export function showHealth(status) {
  const { input, boards } = status;
  const path = verdicts.judgePath(status);
  showVerdict(verdicts.judgeNode(status, path), status.name);
  setText(byId("name"), status.name);
  setText(byId("about"), `Parallel8 ${status.version} · up ${duration(status.uptime_s)}`);
  for (const [stage, [figure, verdict]] of Object.entries(path)) {
    setText(byId(`path-${stage}`).querySelector("b"), figure);
    setState(byId(`path-${stage}`).querySelector(".state"), verdict);
  }

  showDiagnoses(status);
  fillList("boards", boards, showBoard);
  fillList("senders", input.senders, showSender);
  byId("senders").dataset.empty = verdicts.hearsUnusedData(status)
    ? "Data is heard, but not used."
    : "No console is sending to this node.";
  fillList("supplies", status.supplies, showSupply);
  const anyIsLive = verdicts.anyUniverseIsLive(input);
  fillList("universes", input.universes, (row, each) => showUniverse(row, each, anyIsLive));
  showDropped(input.dropped_packets);
}

export function showVerdict(verdict, name = byId("name").textContent) {
  setState(byId("verdict"), verdict);
  document.title = verdict[0] === "ok" ? name : `${verdict[1]} · ${name}`;
}

function showDiagnoses(status) {
  const isFault = (kind) =>
    status.boards.some((board) => board.state === "fault" && board.problem?.kind === kind);
  const rows = [
    ...status.diagnoses.map(({ kind, message }) => [isFault(kind) ? "fault" : "warn", message]),
    ...verdicts.explainQuietUniverses(status).map((message) => ["fault", message]),
  ];
  fillList("diagnoses", rows, (row, [state, message]) => {
    row.dataset.state = state;
    setMessage(row.firstElementChild, message);
  });
}

function showBoard(row, board) {
  const link = [board.model, board.device ?? board.port];
  if (board.baud) link.push(`${whole(board.baud)} baud`);
  if (board.connections > 1) link.push(count(board.connections - 1, "reconnection"));
  setState(row.querySelector(".state"), verdicts.judgeBoard(board));
  setFields(row, {
    name: board.name,
    link: link.join(" · "),
    fps: `${board.fps.toFixed(1)} of ${board.reachable_fps.toFixed(1)}`,
    broken: whole(board.frames_broken),
    skipped: whole(board.frames_skipped),
  });
  setMessage(row.querySelector(".problem"), board.problem?.message ?? "");
  const button = row.querySelector("button");
  button.setAttribute("aria-label", `Identify board ${board.name}`);
  button.onclick = () => startTest("identify", { board: board.name });
}

function showSender(row, sender) {
  const protocol = PROTOCOLS[sender.protocol];
  setState(row.querySelector(".state"), verdicts.judgeSender(sender));
  setFields(row, {
    name: sender.name || sender.address,
    source: sender.name ? `${protocol} from ${sender.address}` : protocol,
    universes: whole(sender.universes),
    rate: whole(sender.packets_per_s),
  });
}

function showSupply(row, supply) {
  const verdict = verdicts.judgeSupply(supply);
  const wanted = supply.scale < 1 ? `, wants ${supply.wanted_amps.toFixed(1)}` : "";
  row.dataset.state = verdict[0];
  setState(row.querySelector(".state"), verdict);
  setFields(row, {
    name: supply.name,
    amps: `${supply.amps.toFixed(1)} of ${supply.budget_amps} A${wanted}`,
  });
  row.querySelector(".bar i").style.width = `${(100 * supply.amps) / supply.budget_amps}%`;
}

function showUniverse(row, universe, anyIsLive) {
  const [state, rate] = verdicts.judgeUniverse(universe, anyIsLive);
  const notes = [universe.age_s === null ? "heard" : duration(universe.age_s)];
  if (universe.lost_packets) notes.push(`${brief(universe.lost_packets)} lost`);
  if (universe.senders > 1) notes.push(count(universe.senders, "sender"));
  row.dataset.state = state;
  setState(row.querySelector(".state"), [state, universe.universe]);
  setFields(row, { rate, note: notes.join("\n") });
}

function showDropped(byReason) {
  const reasons = Object.entries(byReason)
    .filter(([, packets]) => packets)
    .map(([reason, packets]) => `${whole(packets)} ${reason.replaceAll("_", " ")}`);
  setText(byId("dropped"), reasons.length ? `Packets not used: ${reasons.join(", ")}.` : "");
}
