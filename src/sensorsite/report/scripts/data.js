// The page's data, as report/web.py packs them, and the few things that every script says or builds.

/** A copy of `value` in which each packed array is a typed array. */
async function unpack(value) {
  if (value === null || typeof value !== "object" || Array.isArray(value)) return value;
  if (!value.zlib) {
    const entries = Object.entries(value).map(async ([key, item]) => [key, await unpack(item)]);
    return Object.fromEntries(await Promise.all(entries));
  }
  const text = atob(value.zlib);
  const bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const array = new globalThis[value.type](await new Response(stream).arrayBuffer());
  if (!value.step) return array;
  const { low, step } = value;
  const values = new Float32Array(array.length);
  for (let i = 0; i < array.length; i++) values[i] = low[i % low.length] + step[i % low.length] * array[i];
  return values;
}

export const byId = (id) => document.getElementById(id);

export const pageData = () => unpack(JSON.parse(byId("data").textContent));

/** A new element. Text only ever goes in as text, so that a name with markup stays a name. */
export function element(tag, className, text = "") {
  return Object.assign(document.createElement(tag), { className, textContent: text });
}

/** Three significant digits, and the units. */
export function amount(value, units = "") {
  if (!Number.isFinite(value)) return "–";
  const whole = value === 0 || (Math.abs(value) >= 1000 && Math.abs(value) < 1e6);
  return `${whole ? Math.round(value) : value.toPrecision(3)} ${units}`.trim();
}

/** Write a number with so many decimals, and the units. Zero has no sign. */
export function fixed(value, decimals, units = "") {
  return Number.isFinite(value) ? `${value.toFixed(decimals).replace(/^-(?=[0.]*$)/, "")}\u00a0${units}`.trim() : "–";
}

/** Write a value with its 90% interval. */
export function withInterval([value, low, high], decimals, units) {
  if (!Number.isFinite(value)) return "no value";
  return `${fixed(value, decimals, units)} (90% interval ${fixed(low, decimals)} to ${fixed(high, decimals, units)})`;
}

export function range(values) {
  return [values.reduce((a, b) => Math.min(a, b), Infinity), values.reduce((a, b) => Math.max(a, b), -Infinity)];
}
