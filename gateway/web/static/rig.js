// The installation as /api/rig describes it, and how to read its LEDs out of a frame.

export class Rig {
  constructor({ boards, strings }) {
    const frameStarts = new Map();
    this.frameBytes = 0;
    for (const board of boards) {
      frameStarts.set(board.name, this.frameBytes);
      this.frameBytes += board.frame_bytes;
    }
    this.boards = boards;
    this.strings = strings.map((string, index) => ({
      ...string,
      index,
      isNamed: !string.name.startsWith(`${string.board} lane ${string.lane}`),
      frameStart: frameStarts.get(string.board) + string.first_lane_byte * 8,
      offsets: [..."RGBW"].map((colour) => string.order.indexOf(colour) * 8).filter((at) => at >= 0),
      screenLevels: undoGamma(string.gamma),
    }));
    this.leds = strings.reduce((sum, string) => sum + string.pixels, 0);
  }

  /** This rig's string for one of an earlier rig, whose index a reload may have changed. */
  successorOf({ board, lane, name, index }) {
    const namesakes = this.strings.filter(
      (string) => string.board === board && string.lane === lane && string.name === name,
    );
    return namesakes.find((string) => string.index === index) ?? namesakes[0];
  }
}

/** A screen applies a gamma of its own, so the string's would otherwise count twice. */
function undoGamma(gamma) {
  return Uint8ClampedArray.from({ length: 256 }, (_, level) => 255 * (level / 255) ** (1 / gamma));
}

/** Eight bytes of a frame hold one byte of every lane, most significant bit first. */
function laneByte(frame, start, lane) {
  let value = 0;
  for (let at = start; at < start + 8; at++) value = (value << 1) | ((frame[at] >> lane) & 1);
  return value;
}

const ledStart = (string, led) => string.frameStart + led * string.offsets.length * 8;

/** R, G, B (and W), as the LED is sent them. */
export function ledValue(frame, string, led) {
  return string.offsets.map((at) => laneByte(frame, ledStart(string, led) + at, string.lane));
}

/** The index of the first LED that is not dark, or -1. */
export function firstLitLed(frame, string) {
  return string.x.findIndex((_, led) => ledValue(frame, string, led).some(Boolean));
}

/** Write the LED's colour on a screen into a clamped array, as R, G, B and alpha. */
export function paintLed(frame, string, led, rgba, at) {
  const { offsets, lane, screenLevels } = string;
  const start = ledStart(string, led);
  const white = offsets.length > 3 ? laneByte(frame, start + offsets[3], lane) : 0;
  for (let colour = 0; colour < 3; colour++) {
    const level = laneByte(frame, start + offsets[colour], lane) + white;
    rgba[at + colour] = screenLevels[Math.min(level, 255)];
  }
  rgba[at + 3] = 255;
}
