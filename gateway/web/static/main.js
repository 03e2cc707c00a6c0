// Hands what the gateway sends to the parts of the page.

import { onAnswer, setAccess } from "./api.js";
import { byId, setFields } from "./dom.js";
import { showHealth, showVerdict } from "./health.js";
import { showFrame, showRig } from "./live.js";
import { showMaster } from "./master.js";
import { Rig } from "./rig.js";
import { watchGateway } from "./stream.js";
import { showTargets } from "./targets.js";
import { followFrame, showTest } from "./commissioning.js";

let isReadOnly = true;
let version = null;
let shownUptime_s = 0;

function showLink(link) {
  document.body.dataset.link = link;
  byId("lost").hidden = link !== "lost";
  for (const controls of document.querySelectorAll(".changes")) {
    controls.disabled = isReadOnly || link !== "live";
  }
}

function showLost(verdict, what, more) {
  setFields(byId("lost"), { what, more });
  showLink("lost");
  showVerdict(["fault", verdict]);
}

/** The answer to a change can overtake the stream, whose older status must not undo it. */
function showStatus(status) {
  if (status.uptime_s < shownUptime_s) return;
  shownUptime_s = status.uptime_s;
  showHealth(status);
  showMaster(status);
  showTest(status.test);
}

onAnswer(showStatus);
watchGateway({
  onRig(description) {
    const rig = new Rig(description);
    shownUptime_s = 0; // the gateway may have restarted
    isReadOnly = description.access === "read-only";
    setAccess(description.access);
    showTargets(rig);
    showRig(rig);
  },
  onStatus(status) {
    version ??= status.version;
    if (version !== status.version) location.reload(); // the gateway was upgraded
    showLink("live");
    showStatus(status);
  },
  onFrame(frame) {
    showFrame(frame);
    followFrame(frame);
  },
  onLost() {
    showLost("Offline", "Lost the gateway.", "What you see here is old. Reconnecting…");
  },
  onFull(reason) {
    showLost("No room", "Too many viewers.", reason);
  },
});

// The bars at the bottom must never cover the end of the page.
new ResizeObserver(([{ target }]) => {
  document.documentElement.style.setProperty("--overrides-height", `${target.offsetHeight}px`);
}).observe(byId("overrides"));
