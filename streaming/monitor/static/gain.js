// How large a wave is drawn. The size changes seldom, and in steps, as on any monitor.

const STEPS = [1, 1.5, 2, 3, 5, 7, 10];

function stepAbove(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * STEPS.find((step) => step * decade >= value * 0.999);
}

/** The length of a scale bar that fits `range`: 1, 2 or 5 times a power of ten. */
export function barFor(range) {
  const decade = 10 ** Math.floor(Math.log10(range * 0.7));
  const step = decade === 1 ? 1 : [5, 2, 1].find((n) => n * decade <= range * 0.7001);
  return Number((step * decade).toPrecision(1));
}

/** Returns `{middle, range, sign}` for the span, which is `old` itself while that still serves. */
export function chooseGain(trace, channel, fromS, toS, info, old) {
  let [low, high, skew, steep, last] = [Infinity, -Infinity, 0, 0, NaN];
  trace.each(channel, fromS, toS, (_, value) => {
    const cube = (value - last) ** 3;
    last = value;
    if (!Number.isFinite(value)) return;
    low = Math.min(low, value);
    high = Math.max(high, value);
    if (!Number.isFinite(cube)) return;
    skew += cube;
    steep += Math.abs(cube);
  });
  if (low > high) return old;

  // Raw light falls with the pulse and a pleth rises; either way the steep edge is drawn upwards.
  let sign = old?.sign ?? 1;
  if (info.pulse && Math.abs(skew) > (old ? 0.5 : 0) * steep) sign = Math.sign(skew);
  const needed = Math.max((high - low) * 1.15, info.least ?? 1e-9);
  const fits = old && Math.max(high - old.middle, old.middle - low) <= old.range / 2;
  if (fits && sign === old.sign && needed > old.range * 0.5) return old;
  return { middle: (low + high) / 2, range: info.pulse ? needed * 1.1 : stepAbove(needed), sign };
}
