// Two ways to give each LED a cell in a grid. `places[string]` has the x and y of its LEDs.

const MAX_SIDE = 16384; // browsers refuse larger canvases
const MAX_CELLS = 8e6;
const SMALLEST_CELL_PX = 6;
const LARGEST_FIT_PX = 28;
const CAPTION_PX = 24;
const FINGERTIP_PX = 44;
const ROUND_COLUMNS = [20, 30, 50, 100, 150, 200];

const least = (numbers) => numbers.reduce((a, b) => Math.min(a, b));
const most = (numbers) => numbers.reduce((a, b) => Math.max(a, b));

function shapeOf({ x, y }) {
  const [left, top] = [least(x), least(y)];
  return { left, top, width: most(x) - left + 1, height: most(y) - top + 1 };
}

function arrangement(places) {
  const boxes = places.map(shapeOf);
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

/** The size of a cell, in device pixels, at which the arrangement fits. */
export function fittedCell({ columns, rows }, widthPx, heightPx) {
  const fitPx = Math.min(widthPx / columns, heightPx / rows, LARGEST_FIT_PX);
  return Math.max(1, Math.floor(fitPx * devicePixelRatio));
}

/** Small LEDs will do if they make a picture. A few long strips make only a hairline. */
export function isLegible(laidOut, widthPx, heightPx) {
  const cell = fittedCell(laidOut, widthPx, heightPx);
  const cellPx = cell / devicePixelRatio;
  const thicknessPx = Math.min(laidOut.columns, laidOut.rows) * cellPx;
  return cellPx >= 2 * SMALLEST_CELL_PX || (cell >= 2 && thicknessPx >= FINGERTIP_PX);
}

/** One under the other with a caption, as large as will fit. Strips wrap at a round number. */
export function asListed(strings, widthPx, heightPx) {
  const shapes = strings.map(shapeOf);
  const widestMatrix = most(shapes.map(({ width, height }) => (height > 1 ? width : 0)));
  const allowed = ROUND_COLUMNS.filter((columns) => columns >= widestMatrix);
  const legible = allowed.filter((columns) => widthPx / columns >= SMALLEST_CELL_PX);
  const rowsOf = ({ width, height }, columns) => height * Math.ceil(width / columns);
  const cellPx = (columns) => Math.min(widthPx / columns, LARGEST_FIT_PX);
  const captionRows = (columns) => Math.ceil(CAPTION_PX / cellPx(columns));
  const totalRows = (columns) =>
    shapes.reduce((sum, shape) => sum + captionRows(columns) + rowsOf(shape, columns), 0);
  const columns =
    legible.find((each) => totalRows(each) * cellPx(each) <= heightPx) ??
    legible.at(-1) ??
    Math.max(widestMatrix, ROUND_COLUMNS[0]);

  let bottom = 0;
  const places = strings.map(({ x, y }, index) => {
    const shape = shapes[index];
    const top = bottom + captionRows(columns);
    bottom = top + rowsOf(shape, columns);
    return {
      x: x.map((at) => (at - shape.left) % columns),
      y: y.map((at, led) => top + at - shape.top + Math.floor((x[led] - shape.left) / columns)),
    };
  });
  return { ...arrangement(places), columns, captioned: true };
}
