// Pager is a list's search box and its two page buttons.
import { find, setText } from "./dom.js";
import { number } from "./format.js";

export class Pager {
  #search;
  #summary;
  #back;
  #forward;
  #cursors = []; // the "after" of each page but the first, up to the one shown
  #next;

  constructor(section, changed) {
    this.#search = find("[type=search]", section);
    [this.#summary, this.#back, this.#forward] = find(".pager", section).children;
    this.#back.hidden = this.#forward.hidden = true; // until there is a page
    const turn = (cursors) => {
      this.#cursors = cursors;
      this.#next = undefined;
      changed();
    };
    this.#search.addEventListener("input", () => turn([]));
    this.#back.addEventListener("click", () => turn(this.#cursors.slice(0, -1)));
    this.#forward.addEventListener("click", () => this.#next && turn([...this.#cursors, this.#next]));
  }

  get query() {
    return { q: this.#search.value.trim(), after: this.#cursors.at(-1) ?? "" };
  }

  rewind() {
    this.#cursors = [];
  }

  // show returns false if the page has emptied, and the one before it is to be fetched instead.
  show(count, { total, next }) {
    if (count === 0 && this.#cursors.pop()) return false;
    this.#next = next;
    const page = this.#cursors.length + 1;
    setText(this.#summary, count < total ? `${page > 1 ? `Page ${page} · ` : ""}${count} of ${number(total)}` : "");
    // A button that is really disabled would drop the focus.
    this.#back.ariaDisabled = page === 1;
    this.#forward.ariaDisabled = !next;
    const onlyPage = page === 1 && !next && !this.#back.parentNode.contains(document.activeElement);
    this.#back.hidden = this.#forward.hidden = onlyPage;
    return true;
  }
}
