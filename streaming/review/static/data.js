// Questions to the server; server.py describes its answers.

export function address(path, query) {
  const pairs = Object.entries(query).flatMap(([key, value]) => [value].flat().map((one) => [key, one]));
  return `/data/${path}?${new URLSearchParams(pairs)}`;
}

export async function request(url, options) {
  const response = await fetch(url, options).catch(() => {
    throw new Error("The review server does not answer.");
  });
  if (response.status === 401) location.reload();
  if (!response.ok) throw new Error(`That did not work: ${await response.text()}.`);
  return response;
}

export async function ask(path, query = {}) {
  const buffer = await (await request(address(path, query))).arrayBuffer();
  const length = new DataView(buffer).getUint32(0, true);
  const floats = new Float32Array(buffer, 4 + length);
  const text = new TextDecoder().decode(new Uint8Array(buffer, 4, length));
  const revive = (value) => {
    if (value?.floats) return floats.subarray(value.floats[0], value.floats[0] + value.floats[1]);
    if (typeof value === "object") for (const key in value) value[key] = revive(value[key]);
    return value;
  };
  return revive(JSON.parse(text));
}

/** Keeps one question under way at most, so that a long drag costs no more than a short one. */
export class Feed {
  static pending = 0;
  /** Is called with nothing after an answer, and with the error after a failure. */
  static onChange = () => {};

  answer = null;
  #wanted = null;
  #isBusy = false;

  constructor(path, onAnswer = () => {}) {
    Object.assign(this, { path, onAnswer });
  }

  /** The latest that was asked for, unless it failed. */
  get query() {
    return this.#wanted;
  }

  want(query) {
    if (JSON.stringify(query) === JSON.stringify(this.#wanted)) return;
    this.#wanted = query;
    if (!this.#isBusy) this.#fetch();
  }

  /** An answer that is on its way is dropped too: it may be another patient's. */
  clear() {
    this.answer = this.#wanted = null;
  }

  async #fetch() {
    const query = this.#wanted;
    let failure;
    this.#isBusy = true;
    Feed.pending++;
    try {
      const answer = await ask(this.path, query);
      if (query.bed === this.#wanted?.bed) this.onAnswer((this.answer = { ...answer, query }));
    } catch (error) {
      [failure, this.answer, this.#wanted] = [error, null, null];
    }
    this.#isBusy = false;
    Feed.pending--;
    if (this.#wanted && this.#wanted !== query) this.#fetch();
    Feed.onChange(failure);
  }
}
