// What signals, vitals and alarms are called on the screen. Unknown ones keep their own names.

export const words = (name) => name.replaceAll("_", " ");
const CAPITALS = /\b(ac|dc|ecg|fhr|hf|hrv|lf|ltv|pr|pvc|qrs|qt|rmssd|sdnn|st|stv)\b|\bqt(?=c)|^./g;
const sentence = (name) => words(name).replace(CAPITALS, (text) => text.toUpperCase());

// In the order of their lanes. `least` is the smallest range shown, so that noise stays small.
const SIGNALS = new Map(Object.entries({
  ecg: { title: "ECG", hue: "ecg", beats: "ecg", prefer: /^(ML)?II$/i, least: 1.5, weight: 5 },
  ecg12: { title: "12-lead", hue: "ecg", beats: "ecg", prefer: /^V2$/i, least: 1.5, weight: 4 },
  ppg: { title: "Pleth", hue: "pleth", beats: "ppg", prefer: /infra|\bir\b/i, pulse: true, weight: 4 },
  fetal: { title: "Fetal ECG", hue: "fetal", beats: "fetal", least: 0.01, weight: 3 },
  abdominal: { title: "Abdominal", hue: "maternal", beats: "maternal", least: 0.05, weight: 3 },
  accel: { title: "Motion", hue: "plain", least: 0.5, weight: 2 },
}));

// `range` is the least that a trend shows.
export const MAIN_VITALS = new Map(Object.entries({
  heart_rate: { title: "HR", hue: "ecg", range: [50, 100] },
  pulse_rate: { title: "Pulse", hue: "pleth", range: [50, 100] },
  spo2: { title: "SpO₂", hue: "pleth", range: [90, 100] },
  resp_rate: { title: "RR", hue: "resp", range: [10, 20] },
  fetal_heart_rate: { title: "FHR", hue: "fetal" },
  maternal_heart_rate: { title: "MHR", hue: "maternal" },
}));

// With `word`, the label is shown instead of the value, or else the word at that value.
const OTHER_VITALS = new Map(Object.entries({
  perfusion_index: { title: "Perfusion", hue: "pleth", digits: 1 },
  st_level: { title: "ST", hue: "ecg", digits: 2 },
  irregular_rhythm: { title: "Rhythm", hue: "ecg", word: ["regular", "irregular"] },
  pr_interval: { title: "PR", hue: "ecg" },
  qrs_duration: { title: "QRS", hue: "ecg" },
  qt_interval: { title: "QT", hue: "ecg" },
  pause: { title: "Since beat", hue: "ecg", digits: 1 },
  ecg_quality: { title: "ECG signal", hue: "ecg", word: [] },
  ppg_quality: { title: "Pleth signal", hue: "pleth", word: [] },
  fetal_quality: { title: "Fetal signal", hue: "fetal", word: [] },
  uterine_activity: { title: "Uterine", hue: "plain", digits: 0 },
  posture: { title: "Posture", hue: "plain", word: [] },
  activity: { title: "Activity", hue: "plain", word: [] },
}));

// `vitals` are the numerics that flash with it.
const HEART = ["heart_rate", "pulse_rate", "maternal_heart_rate"];
const ALARMS = new Map(Object.entries({
  asystole: { title: "Asystole", vitals: ["heart_rate"] },
  fibrillation: { title: "Ventricular fibrillation?", vitals: ["heart_rate"] },
  ventricular_tachycardia: { title: "Ventricular tachycardia", vitals: ["heart_rate"] },
  extreme_bradycardia: { title: "Extreme bradycardia", vitals: HEART },
  extreme_tachycardia: { title: "Extreme tachycardia", vitals: HEART },
  apnoea: { title: "Apnoea", vitals: ["resp_rate"] },
  heart_rate_high: { title: "HR high", vitals: HEART },
  heart_rate_low: { title: "HR low", vitals: HEART },
  spo2_low: { title: "SpO₂ low", vitals: ["spo2"] },
  resp_rate_high: { title: "RR high", vitals: ["resp_rate"] },
  resp_rate_low: { title: "RR low", vitals: ["resp_rate"] },
  fetal_heart_rate_high: { title: "FHR high", vitals: ["fetal_heart_rate"] },
  fetal_heart_rate_low: { title: "FHR low", vitals: ["fetal_heart_rate"] },
  battery: { title: "Battery low" },
  clash: { title: "Gateways clash" },
  bed_denied: { title: "Broker refuses bed" },
}));

export const signalInfo = (name) =>
  SIGNALS.get(name) ?? { title: sentence(name), hue: "plain", least: 1e-6, weight: 3 };
export const vitalInfo = (name) =>
  MAIN_VITALS.get(name) ?? OTHER_VITALS.get(name) ?? { title: sentence(name), hue: "plain" };
export const alarmInfo = (name) => ({ title: sentence(name), vitals: [], ...ALARMS.get(name) });

/** Of "id on host", the host is of use only beside another gateway with that id. */
export function gatewayName(name, sides) {
  const idOf = (side) => side.split(" ")[0];
  const isClear = sides.filter((side) => idOf(side) === idOf(name)).length === 1;
  return name.includes(" on ") && !isClear ? `gateway “${name}”` : name.replace(/^(\S+)( on .*)?$/, "gateway “$1”");
}

function orderOf(table) {
  const known = [...table.keys()];
  const place = (name) => (table.has(name) ? known.indexOf(name) : known.length);
  return (a, b) => place(a) - place(b) || a.localeCompare(b);
}
export const signalOrder = orderOf(SIGNALS);
export const vitalOrder = orderOf(OTHER_VITALS);

export function duration(seconds) {
  const whole = Math.max(0, Math.round(seconds));
  if (whole >= 3600) return `${Math.floor(whole / 3600)} h ${Math.floor((whole % 3600) / 60)} min`;
  return `${Math.floor(whole / 60)}:${String(whole % 60).padStart(2, "0")}`;
}

export const clock = new Intl.DateTimeFormat([], { timeStyle: "medium", hourCycle: "h23" });

/** The time of day, and the date too unless it is today's. */
export function moment(date) {
  const isToday = date.toDateString() === new Date().toDateString();
  return `${isToday ? "" : `${date.toLocaleDateString([], { day: "numeric", month: "short" })} `}${clock.format(date)}`;
}
