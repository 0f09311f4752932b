// Adding and replacing prompts, by drag and drop or from a file dialog.
import * as api from "./api.js";
import { announce, complain } from "./dialogs.js";
import { find } from "./dom.js";
import { refresh } from "./refresh.js";

const zone = find("#upload");
const button = find("#choose");
let queue = Promise.resolve(); // one file at a time
let replacing;

export function allowUploads(allowed) {
  zone.hidden = !allowed;
  find("#read-only").hidden = allowed;
}

// replace asks for a file of any name to take the place of a prompt.
export function replace(name) {
  replacing = name;
  find("#replacement").click();
}

function add(file) {
  upload([...find("#subfolder").value.trim().split("/").filter(Boolean), file.name].join("/"), file);
}

function upload(path, file) {
  queue = queue.then(async () => {
    button.textContent = "Uploading…";
    try {
      const response = await api.putPrompt(path, file);
      const { name } = await response.json();
      announce(`${response.status === 201 ? "Added" : "Replaced"} ${name}. New calls hear it.`);
      location.hash = location.hash.replace("builtin", "prompts");
    } catch (error) {
      complain(`Could not upload ${path}`, error);
    }
    button.textContent = "Choose files";
    refresh();
  });
}

function whenChosen(input, use) {
  input.addEventListener("change", () => {
    [...input.files].forEach(use);
    input.value = ""; // or choosing the same file again would be no change
  });
}

button.addEventListener("click", () => find("#files").click());
whenChosen(find("#files"), add);
whenChosen(find("#replacement"), (file) => upload(replacing + (file.name.match(/\.[^.]+$/)?.[0] ?? ".wav"), file));

// The whole window takes the drop, as a near miss would make the browser leave the page for the file.
const carriesFiles = (event) => event.dataTransfer.types.includes("Files");
const isOpen = () => zone.offsetParent !== null;

addEventListener("dragover", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  event.dataTransfer.dropEffect = isOpen() ? "copy" : "none";
  zone.classList.add("dragging");
});
addEventListener("dragleave", () => zone.classList.remove("dragging"));
addEventListener("drop", (event) => {
  if (!carriesFiles(event)) return;
  event.preventDefault();
  zone.classList.remove("dragging");
  if (!isOpen()) return;
  for (const item of event.dataTransfer.items) {
    const entry = item.webkitGetAsEntry();
    if (entry?.isDirectory) complain(`Could not upload ${entry.name}`, new Error("it is a folder; drop the files that are in it"));
    else if (item.kind === "file") add(item.getAsFile());
  }
});
