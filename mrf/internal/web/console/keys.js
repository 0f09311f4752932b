// Keyboard shortcuts. Each only shortens what Tab and Enter can do.
import { find } from "./dom.js";
import { route } from "./route.js";

addEventListener("keydown", (event) => {
  const { key, target } = event;
  if (event.ctrlKey || event.metaKey || event.altKey || find("dialog[open]")) return;
  const section = find(`#${route().section}`);
  const typing = target.matches("input");
  if (key === "/" && !typing) {
    event.preventDefault();
    find("[type=search]", section).focus();
  } else if (key === "Escape" && !typing && route().call) {
    find("#close-call").click();
  } else if ((key === "ArrowDown" || key === "ArrowUp") && section.contains(target) && !target.matches("[type=number]")) {
    event.preventDefault();
    neighbour(section, target.closest("tbody tr"), key === "ArrowDown")?.querySelector("a, button").focus();
  }
});

function neighbour(section, row, below) {
  if (!row) return below ? find("tbody tr", section) : null;
  return below ? row.nextSibling : row.previousSibling;
}
