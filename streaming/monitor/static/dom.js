// Everything on the page is built here, from text nodes, so no text can become markup.

/** `el("div.row.big", ...children)` */
export function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  node.append(...children);
  return node;
}

export function setText(node, text) {
  if (node.textContent !== text) node.textContent = text;
}

/** Sets the attributes that differ; null or false removes one. */
export function set(node, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value === null || value === undefined || value === false) node.removeAttribute(name);
    else if (node.getAttribute(name) !== String(value)) node.setAttribute(name, value);
  }
  return node;
}

/** Children that are kept by key, so that focus and canvases outlive an update. */
export class List {
  #items = new Map();

  /** `make(data)` returns an object with a `node`, `update(data)` and perhaps `close()`. */
  constructor(node, make) {
    this.node = node;
    this.make = make;
  }

  update(rows, keyOf = (row) => row.key) {
    const wanted = new Map(rows.map((row) => [keyOf(row), row]));
    for (const [key, item] of this.#items) {
      if (wanted.has(key)) continue;
      item.close?.();
      item.node.remove();
      this.#items.delete(key);
    }
    [...wanted].forEach(([key, row], index) => {
      if (!this.#items.has(key)) this.#items.set(key, this.make(row));
      const item = this.#items.get(key);
      const there = this.node.children[index] ?? null;
      if (there !== item.node) this.node.insertBefore(item.node, there);
      item.update(row);
    });
  }

  [Symbol.iterator]() {
    return this.#items.values();
  }

  close() {
    this.update([]);
  }
}

/** A canvas that fills its parent, with a pixel for each of the screen's. */
export class Surface {
  node = el("canvas");
  pen = this.node.getContext("2d");
  width = 0;
  height = 0;

  constructor(onResize) {
    this.observer = new ResizeObserver(([{ contentRect }]) => {
      this.scale = devicePixelRatio;
      this.width = this.node.width = Math.round(contentRect.width * this.scale);
      this.height = this.node.height = Math.round(contentRect.height * this.scale);
      this.colour = getComputedStyle(this.node).color;
      onResize();
    });
    this.observer.observe(this.node);
  }

  close() {
    this.observer.disconnect();
  }
}
