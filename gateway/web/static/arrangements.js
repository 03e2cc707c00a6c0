// Two ways to give each LED a cell in a grid. `places[string]` has the x and y of its LEDs.

const MAX_SIDE = 16384; // browsers refuse larger canvases
const MAX_CELLS = 8e6;
const SMALLEST_CELL_PX = 6;
const CAPTION_PX = 26;

export const LARGEST_FIT_PX = 28;

const least = (numbers) => numbers.reduce((a, b) => Math.min(a, b));
const most = (numbers) => numbers.reduce((a, b) => Math.max(a, b));

function arrangement(places) {
  const boxes = places.map(({ x, y }) => {
    const [left, top] = [least(x), least(y)];
    return { left, top, width: most(x) - left + 1, height: most(y) - top + 1 };
  });
  return {
    places,
    boxes,
    columns: most(boxes.map((box) => box.left + box.width)),
    rows: most(boxes.map((box) => box.top + box.height)),
  };
}

/** As the config places the strings, or null if that is too large to draw. */
export function asLaidOut(strings) {
  const left = least(strings.map((string) => least(string.x)));
  const top = least(strings.map((string) => least(string.y)));
  const laidOut = arrangement(
    strings.map(({ x, y }) => ({ x: x.map((at) => at - left), y: y.map((at) => at - top) })),
  );
  const { columns, rows } = laidOut;
  return Math.max(columns, rows) <= MAX_SIDE && columns * rows <= MAX_CELLS ? laidOut : null;
}

/** Each string along its wire, under a caption, wrapped at a round number for counting. */
export function asWired(strings, widthPx) {
  const fitting = Math.max(50, Math.floor(widthPx / SMALLEST_CELL_PX / 50) * 50);
  const longest = most(strings.map((string) => string.pixels));
  const columns = Math.min(fitting, Math.max(longest, Math.floor(widthPx / LARGEST_FIT_PX)));
  const captionRows = Math.ceil(CAPTION_PX / (widthPx / columns));
  let bottom = 0;
  const places = strings.map(({ pixels }) => {
    const top = bottom + captionRows;
    bottom = top + Math.ceil(pixels / columns);
    return {
      x: Array.from({ length: pixels }, (_, led) => led % columns),
      y: Array.from({ length: pixels }, (_, led) => top + Math.floor(led / columns)),
    };
  });
  return { ...arrangement(places), columns, captioned: true };
}
