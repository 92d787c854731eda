// The WebSocket to the monitor's server, and the server's clock as seen from here.

const STALE_MS = 2300;
const GIVE_UP_MS = 8000;
const RETRY_MS = 1000;
const DRIFT_S = 1e-4; // For each frame.

// Either clock alone can hide a wait: one stops in sleep, and the other can be set back.
const stamp = () => [performance.now(), Date.now()];
const msSince = ([steady, wall]) => Math.max(performance.now() - steady, Date.now() - wall);

export class Link {
  /** The bed whose detail is wanted, or null for the ward. */
  bed = null;
  /** The id of the alarm whose waves are wanted. */
  strip = null;
  #socket = null;
  #asked = stamp();
  #answered = null;
  #offsetS = 0;

  constructor(onOpen, onFrame) {
    this.onOpen = onOpen;
    this.onFrame = onFrame;
    this.#connect();
    setInterval(() => msSince(this.#asked) > GIVE_UP_MS && this.#connect(), RETRY_MS);
  }

  /** A frame is no older than the question that it answers, however long it took. */
  get isLive() {
    return this.#answered !== null && msSince(this.#answered) < STALE_MS;
  }

  get nowS() {
    return performance.now() / 1000 + this.#offsetS;
  }

  /** One of the server's times, by the clock in the header. */
  dateOf(timeS) {
    return new Date(Date.now() - 1000 * (this.nowS - timeS));
  }

  send(request) {
    if (this.#socket.readyState === WebSocket.OPEN) this.#socket.send(JSON.stringify(request));
  }

  #connect() {
    if (this.#socket) {
      this.#socket.onmessage = this.#socket.onclose = null;
      this.#socket.close();
    }
    const socket = new WebSocket(`${location.origin.replace("http", "ws")}/live`);
    let isFirst = true;
    this.#socket = socket;
    this.#asked = stamp();
    socket.binaryType = "arraybuffer";
    socket.onopen = () => this.#ask();
    socket.onmessage = ({ data }) => {
      const frame = unpack(data);
      const offsetS = frame.now_s - performance.now() / 1000;
      this.#offsetS = isFirst ? offsetS : Math.max(this.#offsetS - DRIFT_S, offsetS);
      if (isFirst) this.onOpen();
      isFirst = false;
      this.#answered = this.#asked;
      this.#ask();
      this.onFrame(frame);
    };
    socket.onclose = () => {
      this.#answered = null;
      setTimeout(() => this.#socket === socket && this.#connect(), RETRY_MS);
      if (isFirst) signInIfRefused();
    };
  }

  #ask() {
    this.#asked = stamp();
    this.send({ action: "ask", bed: this.bed, strip: this.strip });
  }
}

/** A WebSocket does not say why it failed. */
async function signInIfRefused() {
  const options = { method: "HEAD", signal: AbortSignal.timeout(RETRY_MS) };
  const response = await fetch("/", options).catch(() => null);
  if (response?.status === 401) location.reload();
}

function unpack(buffer) {
  const length = new DataView(buffer).getUint32(0, true);
  const frame = JSON.parse(new TextDecoder().decode(new Uint8Array(buffer, 4, length)));
  let offset = 4 + length;
  for (const block of [...frame.blocks, ...(frame.averages ?? []), ...(frame.strip?.blocks ?? [])]) {
    block.data = new Float32Array(buffer, offset, block.rows * block.channels.length);
    offset += block.data.byteLength;
  }
  return frame;
}
