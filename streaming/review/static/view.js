// What is being looked at. The `moment` is the middle of the waves.

import { MM_PER_S, PX_PER_MM } from "./strip.js";

const LEAST_S = 1;
const FREE_S = 60;
/** As a span, the whole recording however it grows. */
const ALL = Infinity;
const SPANS_S = [1, 2, 5, 30, 60, 300, 1200, 3600, 14400, 86400, 604800];
const clamp = (value, low, high) => Math.max(low, Math.min(high, value));

export class View {
  bed = null;
  clock = null;
  /** While the index grows, a moment beyond its end may yet come. */
  isIndexing = false;
  isFollowing = false;
  widthPx = 1000;
  hoverS = null;
  /** "calipers" or "select"; with none, a drag moves. */
  tool = null;
  selection = null;
  calipers = null;
  #momentS = 0;
  #spanS = null;

  /** `onChange(isJump)`: a jump is a step in the browser's history. */
  constructor(onChange) {
    this.onChange = onChange;
  }

  get paperS() {
    return this.widthPx / PX_PER_MM / MM_PER_S;
  }

  get isPaper() {
    return this.#spanS === null;
  }

  get wholeS() {
    return this.bed.last_s - this.bed.first_s;
  }

  get spanS() {
    return this.#spanS === ALL ? Math.max(this.wholeS, LEAST_S) : (this.#spanS ?? this.paperS);
  }

  /** A close view can have either end of the recording in its middle. A wide one stays within. */
  get momentS() {
    const { first_s: firstS, last_s: lastS } = this.bed;
    if (this.#spanS === ALL) return (firstS + lastS) / 2;
    if (this.isFollowing) return lastS - this.spanS / 2;
    const edgeS = this.spanS >= this.wholeS && !this.isPaper ? this.wholeS / 2 : Math.max(0, this.spanS - FREE_S) / 2;
    return this.isIndexing ? this.#momentS : clamp(this.#momentS, firstS + edgeS, lastS - edgeS);
  }

  get fromS() {
    return this.momentS - this.spanS / 2;
  }

  get toS() {
    return this.momentS + this.spanS / 2;
  }

  /** The steps of the zoom, with null for 25 mm/s. */
  get spans() {
    const others = [...SPANS_S.filter((spanS) => spanS < 0.9 * this.wholeS), Math.max(this.wholeS, LEAST_S)];
    return [null, ...others].sort((a, b) => (a ?? this.paperS) - (b ?? this.paperS));
  }

  /** A `spanS` of null is 25 mm/s. */
  show(momentS, spanS = this.#spanS, isJump = false) {
    this.isFollowing = false;
    this.#momentS = momentS;
    const widestS = this.isIndexing ? 1e9 : Math.max(this.wholeS, this.paperS);
    const shownS = spanS && clamp(spanS, LEAST_S, widestS);
    this.#spanS = spanS === ALL || shownS === this.wholeS ? ALL : shownS;
    this.onChange(isJump);
  }

  move(bySpans) {
    this.show(this.momentS + bySpans * this.spanS);
  }

  /** `aroundS` stays where it is on the screen. */
  zoomTo(spanS, aroundS = null) {
    const { isFollowing, momentS, spanS: beforeS } = this;
    this.show(momentS, spanS);
    if (aroundS === null) this.isFollowing = isFollowing;
    else this.show(aroundS + ((momentS - aroundS) * this.spanS) / beforeS);
  }

  /** On the way past 25 mm/s, it stops there. */
  zoomBy(factor, aroundS) {
    const wantedS = this.spanS * factor;
    this.zoomTo((this.spanS - this.paperS) * (wantedS - this.paperS) < 0 ? null : wantedS, aroundS);
  }

  /** To the next step: 1 is out, and -1 is in. */
  step(direction) {
    const spans = direction > 0 ? this.spans : this.spans.reverse();
    const next = spans.find((spanS) => direction * Math.log((spanS ?? this.paperS) / this.spanS) > 0.01);
    if (next !== undefined) this.zoomTo(next);
  }

  change(fields) {
    Object.assign(this, fields);
    this.onChange(false);
  }
}
