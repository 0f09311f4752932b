// Rows keeps a parent's children in step with a list whose items come and go but never change places.
// No row is ever moved or rebuilt, which would cost it the focus and the selection.
export class Rows {
  #parent;
  #key;
  #create;
  #rows = new Map();

  // create makes {node, update} of an item. A row that never changes needs no update.
  constructor(parent, key, create) {
    this.#parent = parent;
    this.#key = key;
    this.#create = create;
  }

  show(items) {
    const wanted = new Map(items.map((item) => [this.#key(item), item]));
    for (const [key, { node }] of this.#rows) {
      node.classList.toggle("departed", !wanted.has(key));
      if (!wanted.has(key) && !inUse(node)) this.remove(key);
    }
    let next = this.#parent.firstChild;
    for (const [key, item] of wanted) {
      if (this.#rows.has(key)) {
        next = this.node(key).nextSibling;
      } else {
        this.#rows.set(key, this.#create(item));
        this.#parent.insertBefore(this.node(key), next);
      }
      this.update(item);
    }
  }

  update(item) {
    this.#rows.get(this.#key(item))?.update?.(item);
  }

  node(key) {
    return this.#rows.get(key)?.node;
  }

  remove(key) {
    this.node(key)?.remove();
    this.#rows.delete(key);
  }

  clear() {
    this.#parent.replaceChildren();
    this.#rows.clear();
  }
}

function inUse(node) {
  const selection = getSelection();
  return node.contains(document.activeElement) || selection?.type === "Range" && node.contains(selection.anchorNode);
}
