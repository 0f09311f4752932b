// The parts of a form that edits JSON. Each is made from a value, and gives it back as the operator has left it.
import { button, element, find } from "./dom.js";

/**
 * @typedef {object} Field
 * @property {HTMLElement} node
 * @property {() => unknown} read gives undefined for a value that is to be left out
 * @property {(key: string) => Field | undefined} [part] finds a member by its name, or an item by its index
 */

const controls = "input, select, textarea, button";

/**
 * @param {string} label
 * @param {HTMLElement} control
 * @param {() => unknown} read
 * @returns {Field}
 */
function labelled(label, control, read) {
  return { node: element("div", { class: "field" }, element("label", {}, element("span", {}, label), control)), read };
}

/**
 * @param {string} label
 * @param {string | undefined} value
 * @param {Record<string, string>} attributes
 */
export function text(label, value, attributes) {
  const input = element("input", { value: value ?? "", spellcheck: false, autocomplete: "off", autocapitalize: "off", ...attributes });
  return labelled(label, input, () => input.value.trim() || undefined);
}

/**
 * @param {string} label
 * @param {number | undefined} value
 * @param {Record<string, string>} attributes
 */
export function integer(label, value, attributes) {
  const input = element("input", { type: "number", value: value ?? "", ...attributes });
  return labelled(label, input, () => (input.value === "" ? undefined : input.valueAsNumber));
}

/**
 * lines takes short texts, one a line or with commas between them.
 * @param {string} label
 * @param {string[] | undefined} values
 * @param {Record<string, string>} attributes
 */
export function lines(label, values, attributes) {
  const area = element("textarea", { spellcheck: false, autocapitalize: "off", ...attributes }, values?.join("\n") ?? "");
  return labelled(label, area, () => {
    if (area.value === area.defaultValue) return values; // one of them may hold a comma
    const typed = area.value.split(/[\n,、，]/).map((line) => line.trim()).filter(Boolean);
    return typed.length ? typed : undefined;
  });
}

/**
 * choice also offers a value that is not among the options, so that saving never changes it unasked.
 * @param {string} label
 * @param {string | undefined} value
 * @param {[value: string, label: string][]} options
 * @param {Record<string, string>} attributes
 */
export function choice(label, value, options, attributes) {
  const offered = new Map(options);
  if (value && !offered.has(value)) offered.set(value, `${value} (unknown)`);
  const select = element("select", attributes, ...[...offered].map(([key, name]) => new Option(name, key, false, key === value)));
  return labelled(label, select, () => select.value || undefined);
}

/**
 * record keeps the members of the original that it has no field for.
 * @param {object} original
 * @param {Record<string, Field>} members
 * @returns {Field}
 */
export function record(original, members) {
  return {
    node: element("div", { class: "record" }, ...Object.values(members).map((member) => member.node)),
    read: () => ({ ...original, ...Object.fromEntries(Object.entries(members).map(([key, member]) => [key, member.read()])) }),
    part: (key) => members[key],
  };
}

/**
 * list lets items be added, removed and put in order.
 * @template T
 * @param {{title: string, hint?: string, noun: string}} words
 * @param {T[]} values
 * @param {(value?: T) => Field} create
 * @returns {Field}
 */
export function list({ title, hint, noun }, values, create) {
  const items = element("ol");
  /** @type {WeakMap<Element, Field>} */
  const fields = new WeakMap();
  const add = button(`Add ${noun}`, `to ${title}`, () => find(controls, append()).focus());

  /** @param {T} [value] */
  function append(value) {
    const field = create(value);
    // It is the neighbour that moves, as moving this item would cost it the focus.
    const raise = button("Move up", noun, () => item.previousSibling && item.after(item.previousSibling));
    const remove = button("Remove", noun, () => {
      item.remove();
      add.focus();
    });
    const item = element("li", {}, field.node, element("div", { class: "item-actions" }, raise, remove));
    fields.set(item, field);
    return items.appendChild(item);
  }

  for (const value of values) append(value);
  return {
    node: element("fieldset", { class: "list" }, element("legend", {}, title), hint ? element("p", { class: "muted" }, hint) : "", items, add),
    read: () => (items.children.length ? [...items.children].map((item) => fields.get(item)?.read()) : undefined),
    part: (index) => fields.get(items.children[index]),
  };
}

/**
 * locate follows a path such as "forward[0].to" as far as there are fields for it.
 * @param {Field} form
 * @param {string} path
 */
export function locate(form, path) {
  let field = form;
  for (const key of path.match(/\w+/g) ?? []) {
    const part = field.part?.(key);
    if (!part) break;
    field = part;
  }
  return field;
}

/**
 * showProblem puts a message and the focus at a field. There is one such message at a time.
 * @param {Field} field
 * @param {string} message
 */
export function showProblem({ node }, message) {
  clearProblem();
  const note = node.appendChild(element("p", { id: "field-problem", class: "bad", role: "alert" }, message));
  const control = find(controls, node);
  control.setAttribute("aria-invalid", "true");
  control.setAttribute("aria-describedby", note.id);
  control.focus();
  note.scrollIntoView({ block: "nearest" });
}

export function clearProblem() {
  find("#field-problem")?.remove();
  const control = find("[aria-describedby=field-problem]");
  control?.removeAttribute("aria-invalid");
  control?.removeAttribute("aria-describedby");
}
