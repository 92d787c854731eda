// Alarm tones, after IEC 60601-1-8: ten pulses, three or one.

const PAUSE_MS = 120_000;
const FIVE = [0, 0.2, 0.4, 0.85, 1.05];
const BURSTS = {
  high: { startsS: [...FIVE, ...FIVE.map((s) => s + 1.9)], pulseS: 0.13, hz: 880, everyS: 10 },
  medium: { startsS: [0, 0.36, 0.72], pulseS: 0.19, hz: 660, everyS: 25 },
  low: { startsS: [0], pulseS: 0.22, hz: 520, everyS: 30 },
};

export class Sound {
  #audio = new AudioContext();
  #pausedUntilMs = 0;
  #heard = new Set();
  #burst = null;

  /** Browsers keep a page silent until someone has touched it. */
  get isBlocked() {
    return this.#audio.state !== "running";
  }

  get pausedS() {
    return Math.max(0, this.#pausedUntilMs - performance.now()) / 1000;
  }

  unblock() {
    if (this.isBlocked) this.#audio.resume();
  }

  togglePause() {
    this.#pausedUntilMs = this.pausedS ? 0 : performance.now() + PAUSE_MS;
  }

  /** Takes the alarms that should sound, the most urgent first. A new one ends a pause. */
  update(alarms) {
    const keys = alarms.map((alarm) => `${alarm.key} ${alarm.priority}`);
    const fresh = alarms.find((_, index) => !this.#heard.has(keys[index]));
    this.#heard = new Set(keys);
    if (fresh) this.#pausedUntilMs = 0;
    const priority = this.isBlocked || this.pausedS ? undefined : alarms[0]?.priority;
    const [burst, nowS] = [this.#burst, this.#audio.currentTime];
    const isDue = burst && nowS > (fresh?.priority === priority ? burst.endS : burst.nextS);
    if (priority === burst?.priority && !isDue) return;
    burst?.output.disconnect();
    this.#burst = priority ? this.#play(priority) : null;
  }

  #play(priority) {
    const audio = this.#audio;
    const { startsS, pulseS, hz, everyS } = BURSTS[priority];
    const nowS = audio.currentTime + 0.05;
    const endS = nowS + startsS.at(-1) + pulseS;
    // Harmonics make a tone easier to place in a room.
    const periodicWave = new PeriodicWave(audio, { imag: [0, 1, 0.6, 0.4, 0.3, 0.25] });
    const tone = new OscillatorNode(audio, { frequency: hz, type: "custom", periodicWave });
    const output = new GainNode(audio, { gain: 0 });
    for (const startS of startsS) {
      const corners = [[0, 0], [0.02, 0.4], [pulseS - 0.03, 0.4], [pulseS, 0]];
      for (const [atS, gain] of corners) output.gain.linearRampToValueAtTime(gain, nowS + startS + atS);
    }
    tone.connect(output).connect(audio.destination);
    tone.start(nowS);
    tone.stop(endS);
    return { priority, output, endS, nextS: nowS + everyS };
  }
}
