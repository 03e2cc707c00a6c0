// Numbers as people read them.

const WHOLE = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });
const BRIEF = new Intl.NumberFormat("en", { notation: "compact" });

export const brief = (number) => BRIEF.format(number);
export const whole = (number) => WHOLE.format(number);
/** What is short of full never rounds up to 100. */
export const wholePercent = (ratio) => Math.round(100 * (ratio < 1 ? Math.min(ratio, 0.99) : ratio));
export const percent = (ratio) => `${wholePercent(ratio)}%`;
export const count = (number, one, many = `${one}s`) =>
  `${whole(number)} ${number === 1 ? one : many}`;

/** Ascending numbers as "0 to 3, 7". */
export function runs(numbers, mostRuns = 6) {
  const firsts = numbers.filter((number, at) => numbers[at - 1] !== number - 1);
  const lasts = numbers.filter((number, at) => numbers[at + 1] !== number + 1);
  const words = firsts.map((first, at) => (first === lasts[at] ? first : `${first} to ${lasts[at]}`));
  return words.slice(0, mostRuns).join(", ") + (words.length > mostRuns ? " and more" : "");
}

export function duration(seconds) {
  if (seconds < 1) return `${Math.floor(seconds * 1000)} ms`;
  if (seconds < 120) return `${Math.floor(seconds)} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  if (seconds < 172800) return `${Math.floor(seconds / 3600)} h`;
  return `${Math.floor(seconds / 86400)} days`;
}

export function clock(seconds) {
  const left = Math.ceil(seconds);
  return `${Math.floor(left / 60)}:${String(left % 60).padStart(2, "0")}`;
}
