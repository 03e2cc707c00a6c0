// Judges a status. A verdict is [state, words], where the state is ok, warn, fault or idle.

import { count, duration, percent, runs, whole } from "./words.js";

const LIVE_WITHIN_S = 5; // an idle console repeats each universe within 4 s
const RECENT_MS = 10_000;
const UNUSED_DATA_KINDS = ["unmapped_universes", "off_by_one", "sender_not_allowed"];
const NEVER_HEARD_KINDS = ["missing_universes", "off_by_one"];

const counters = new Map();

/** Whether a counter rose lately. A frame lost last week should not light a warning tonight. */
function isRising(key, value) {
  const before = counters.get(key) ?? { value, roseAtMs: -Infinity };
  const roseAtMs = value > before.value ? performance.now() : before.roseAtMs;
  counters.set(key, { value, roseAtMs });
  return performance.now() - roseAtMs < RECENT_MS;
}

const isLive = ({ age_s }) => age_s !== null && age_s <= LIVE_WITHIN_S;
const hasDiagnosis = ({ diagnoses }, kinds) => diagnoses.some(({ kind }) => kinds.includes(kind));
const isLosing = ({ universe, lost_packets }) => isRising(`universe ${universe}`, lost_packets);
const isBreaking = ({ name, frames_broken }) => isRising(`board ${name}`, frames_broken);

export function judgeSender(sender) {
  return isLive(sender) ? ["ok", "Sending"] : ["warn", `Silent for ${duration(sender.age_s)}`];
}

/** A quiet universe stands out only when others are live. */
export function judgeUniverse(universe, anyIsLive) {
  if (!isLive(universe)) {
    return [anyIsLive ? "fault" : "idle", universe.age_s === null ? "never" : "silent"];
  }
  return [isLosing(universe) ? "warn" : "ok", `${whole(universe.packets_per_s)}/s`];
}

export function judgeBoard(board) {
  if (board.state === "fault") return ["fault", "Fault"];
  if (board.state === "connecting") return ["warn", "Connecting"];
  return isBreaking(board) ? ["warn", "Breaking frames"] : ["ok", "Connected"];
}

export function judgeSupply({ scale }) {
  return scale < 1 ? ["warn", `Limited to ${percent(scale)}`] : ["ok", "In budget"];
}

export const anyUniverseIsLive = (input) => input.universes.some(isLive);

/** Broadcasts for other nodes may have no diagnosis, but they are counted. */
export function hearsUnusedData(status) {
  const { packets_per_s, dropped_packets } = status.input;
  const hearsUnmapped = packets_per_s > 0 && dropped_packets.unmapped > 0;
  return hearsUnmapped || hasDiagnosis(status, UNUSED_DATA_KINDS);
}

/** Why quiet universes make a fault, where no diagnosis of the gateway's says so. */
export function explainQuietUniverses(status) {
  if (!anyUniverseIsLive(status.input)) return [];
  const isExplained = ({ age_s }) => age_s === null && hasDiagnosis(status, NEVER_HEARD_KINDS);
  const quiet = status.input.universes.filter((each) => !isLive(each) && !isExplained(each));
  if (!quiet.length) return [];
  const numbers = runs(quiet.map(({ universe }) => universe));
  const which = quiet.length > 1 ? `Universes ${numbers} are` : `Universe ${numbers} is`;
  return [`${which} silent while others are live. Check the console's patch and its outputs.`];
}

/** For each stage from console to power: a figure and a verdict. */
export function judgePath(status) {
  return {
    senders: judgeConsole(status),
    universes: judgeUniverses(status.input),
    boards: judgeBoards(status.boards),
    supplies: judgeSupplies(status.supplies),
  };
}

function judgeConsole(status) {
  const { input, demo } = status;
  const live = input.senders.filter(isLive);
  if (!live.length) {
    return ["No signal", ["warn", hearsUnusedData(status) ? "Heard, but not used" : "Nothing heard"]];
  }
  const who = demo ? "Built-in demo" : count(live.length, "sender");
  return [`${input.fps.toFixed(1)} fps`, ["ok", input.synchronised ? `${who}, sync` : who]];
}

function judgeUniverses({ universes, senders }) {
  const live = universes.filter(isLive);
  const figure = `${whole(live.length)} of ${whole(universes.length)}`;
  const missing = universes.length - live.length;
  if (!live.length) {
    const onDdp = senders.some((sender) => sender.protocol === "ddp");
    return [figure, ["idle", onDdp ? "DDP needs none" : "None heard"]];
  }
  if (missing) return [figure, ["fault", `${whole(missing)} missing`]];
  return [figure, live.filter(isLosing).length ? ["warn", "Losing packets"] : ["ok", "All live"]];
}

function judgeBoards(boards) {
  const up = boards.filter((board) => board.state === "ok");
  const verdicts = boards.map(judgeBoard);
  const faults = verdicts.filter(([state]) => state === "fault").length;
  const figure = `${up.length} of ${boards.length}`;
  if (faults) return [figure, ["fault", `${faults} at fault`]];
  const slowest = Math.min(...up.map((board) => board.fps));
  const warning = verdicts.find(([state]) => state === "warn");
  return [figure, warning ?? ["ok", `${slowest.toFixed(1)} fps out`]];
}

function judgeSupplies(supplies) {
  if (!supplies.length) return ["No limit", ["idle", "No supplies set"]];
  const amps = supplies.reduce((sum, supply) => sum + supply.amps, 0);
  const tightest = judgeSupply({ scale: Math.min(...supplies.map((supply) => supply.scale)) });
  const load = Math.max(...supplies.map((supply) => supply.amps / supply.budget_amps));
  const inBudget = ["ok", `${supplies.length > 1 ? "Fullest" : "Supply"} at ${percent(load)}`];
  return [`${amps.toFixed(1)} A`, tightest[0] === "ok" ? inBudget : tightest];
}

/** The one thing to say in the header: the worst first. */
export function judgeNode(status, path) {
  const states = Object.values(path).map(([, [state]]) => state);
  if (status.blackout) return ["fault", "Blackout"];
  if (states.includes("fault")) return ["fault", "Fault"];
  if (status.test) return ["warn", "Testing"];
  if (status.diagnoses.length) return ["warn", count(status.diagnoses.length, "warning")];
  if (path.senders[1][0] !== "ok") return ["warn", "No signal"];
  if (states.includes("warn")) return ["warn", "Warning"];
  if (status.brightness < 1) return ["warn", "Dimmed"];
  return ["ok", "All well"];
}
