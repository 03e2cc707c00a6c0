// Master brightness and blackout.

import { change } from "./api.js";
import { byId, setText } from "./dom.js";
import { percent } from "./words.js";

const slider = byId("brightness");

let isBlackout = false;
let isSending = false;

const setMaster = (changes) => change("PATCH", "master", changes);

export function showMaster({ brightness, blackout }) {
  isBlackout = blackout;
  byId("blackout").setAttribute("aria-pressed", blackout);
  byId("override-blackout").hidden = !blackout;
  byId("override-master").hidden = brightness === 1;
  setText(byId("override-master").querySelector("span"), `Dimmed to ${percent(brightness)}`);
  if (isSending) return;
  slider.value = Math.round(brightness * 100);
  setText(byId("brightness-value"), percent(brightness));
}

// A drag fires faster than the network answers. Only the newest position is worth sending.
slider.oninput = async () => {
  setText(byId("brightness-value"), percent(slider.value / 100));
  if (isSending) return;
  isSending = true;
  for (let sent = null; sent !== slider.value; ) {
    sent = slider.value;
    await setMaster({ brightness: sent / 100 });
  }
  isSending = false;
};

byId("blackout").onclick = () => setMaster({ blackout: !isBlackout });
byId("override-blackout").querySelector("button").onclick = () => setMaster({ blackout: false });
byId("override-master").querySelector("button").onclick = () => setMaster({ brightness: 1 });
