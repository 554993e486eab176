// Numbers and names as people read them.

// Controls, line separators, and the marks that reorder text.
const ACTIVE = /[\p{Cc}\u2028-\u202e\u2066-\u2069]/gu;
const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB"];
const MOST_RANGES = 24;
const wholeNumbers = new Intl.NumberFormat("en", { maximumFractionDigits: 0 });

/** With "host-2" before "host-10". */
export const naturally = new Intl.Collator("en", { numeric: true }).compare;

export const printable = (text) =>
  text.replace(ACTIVE, (found) => `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`);

export const whole = (number) => wholeNumbers.format(number);

export const rate = (number) => (number > 0 && number < 10 ? number.toFixed(1) : whole(number));

export const percent = (part) => `${Math.floor(part * 100)}%`;

export const counted = (number, one, many = `${one}s`) => `${whole(number)} ${number === 1 ? one : many}`;

export function size(bytes) {
  const power = Math.min(SIZE_UNITS.length - 1, Math.floor(Math.log2(Math.max(1, bytes)) / 10));
  return `${(bytes / 1024 ** power).toFixed(power ? 1 : 0)} ${SIZE_UNITS[power]}`;
}

export function duration(seconds) {
  if (seconds < 90) return `${Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** "0–2, 7" for 0, 1, 2 and 7. */
export function ranges(numbers) {
  const runs = [];
  for (const number of numbers.toSorted((one, other) => one - other)) {
    if (runs.at(-1)?.last === number - 1) runs.at(-1).last = number;
    else runs.push({ first: number, last: number });
  }
  const texts = runs
    .slice(0, MOST_RANGES)
    .map(({ first, last }) => (first === last ? first : `${first}–${last}`));
  return texts.join(", ") + (runs.length > MOST_RANGES ? ", …" : "");
}
