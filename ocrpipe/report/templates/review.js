// The desk, for images and for the fields of forms. The script before this one gives it `data`,
// `items` and `kind`.
const answer = byId("answer");
// Only one sheet of tiles is in the document at a time, however many images there are.
const SHEET = data.fields ? 18 : 60;

// A decision is the label that a person gave, or "" for nothing.
const decisions = new Map();
const undoable = [];
let current = 0;
let sheetStart = -1;

// ---- Keeping the work: one entry a decision, so that two tabs cannot overwrite each other.

const storageKey = (index) => `ocrpipe:${data.key}:${index}`;

function withStorage(action) {
  try {
    action(localStorage);
  } catch {
    byId("unsaved").hidden = false;
  }
}

function restore() {
  withStorage((storage) => items.forEach((_, index) => remember(index, storage.getItem(storageKey(index)))));
}

function remember(index, label) {
  if (label === null) decisions.delete(index);
  else decisions.set(index, label);
}

function record(index, label) {
  remember(index, label);
  withStorage((storage) =>
    label === null ? storage.removeItem(storageKey(index)) : storage.setItem(storageKey(index), label));
}

// ---- Deciding

const labelOf = (index) => decisions.get(index) ?? items[index].label;

function reviewOf(index) {
  if (!decisions.has(index)) return "";
  if (decisions.get(index) === "" && !kind.mayBeEmpty) return "not-a-character";
  return decisions.get(index) === items[index].label ? "confirmed" : "corrected";
}

function decide(label) {
  undoable.push([current, decisions.get(current) ?? null]);
  record(current, label);
  show(nextOpen(current + 1) ?? current);
}

function typedLabel() {
  return answer.value === labelOf(current) ? answer.value : answer.value.trim().normalize("NFC");
}

function nextOpen(start) {
  for (let step = 0; step < items.length; step++) {
    const index = (start + step) % items.length;
    if (!decisions.has(index)) return index;
  }
  return null;
}

function undo() {
  if (answer.value !== labelOf(current) || !undoable.length) return show(current);
  const [index, before] = undoable.pop();
  record(index, before);
  show(index);
}

// ---- Showing. Labels and names only ever go into textContent.

const number = (count) => count.toLocaleString("en");
const percent = (share) => `${Math.floor(1000 * share + 1e-6) / 10}%`;

function show(index) {
  current = Math.max(0, Math.min(items.length - 1, index));
  const item = items[current];
  byId("image").src = kind.image(item) || "data:,";
  byId("image").alt = kind.image(item) ? item.name : "The file could no longer be read";
  Object.assign(byId("name"), { textContent: item.name, href: item.link });
  const sure = item.label || item.confidence ? `, ${percent(item.confidence)} sure` : "";
  const written = item.text && item.text !== item.label ? `; written as ${item.text}` : "";
  byId("verdict").textContent = item.reason + sure + written;
  kind.show(item);
  byId("others").replaceChildren(...item.others.map(([label, confidence]) =>
    element("button", { onclick: () => decide(label) },
      element("bdi", { textContent: label || "empty" }),
      element("span", { className: "small soft", textContent: percent(confidence) }))));
  answer.value = labelOf(current);
  answer.focus({ preventScroll: true });
  answer.select();
  showHint();
  showSheet();
  showProgress();
}

function showHint() {
  byId("hint").textContent = kind.hint(items[current], typedLabel());
}

function showSheet() {
  const start = current - (current % SHEET);
  const end = Math.min(items.length, start + SHEET);
  if (start !== sheetStart) {
    sheetStart = start;
    byId("grid").replaceChildren(...items.slice(start, end).map((item, offset) =>
      element("button", { title: item.name, tabIndex: -1, onclick: () => show(start + offset) },
        element("img", { src: kind.image(item) || "data:,", alt: "" }),
        element("small", { className: "soft", dir: "auto", textContent: item.field ?? "" }),
        element("span", { dir: "auto" }))));
    byId("range").textContent = `${number(start + 1)} to ${number(end)} of ${number(items.length)}`;
    byId("earlier").disabled = start === 0;
    byId("later").disabled = end === items.length;
  }
  [...byId("grid").children].forEach((tile, offset) => {
    const index = start + offset;
    tile.className = `tile ${reviewOf(index)}`;
    tile.ariaCurrent = String(index === current);
    tile.lastChild.textContent = labelOf(index) || (kind.mayBeEmpty ? "empty" : decisions.has(index) ? "✕" : "blank");
  });
}

function showProgress() {
  byId("count").textContent = `${number(decisions.size)} of ${number(items.length)} reviewed`;
  byId("progress").value = items.length ? decisions.size / items.length : 1;
  byId("done").hidden = decisions.size < items.length;
}

// ---- Exporting, by the same rules as the CSV that `recognize` writes

function csvCell(text) {
  if (new RegExp(data.formula).test(text)) text = `'${text}`;
  return /^ |[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function exportCsv() {
  // Lone surrogates stand for the bytes of a file name that was not UTF-8.
  const pieces = [data.header, ...kind.exportedRows(), ""].join("\n").split(/([\udc80-\udcff])/u)
    .map((piece, index) => (index % 2 ? Uint8Array.of(piece.charCodeAt(0) & 255) : piece));
  download(data.file, pieces, "text/csv");
  answer.focus();
}

// ---- Keys

function actionFor(event) {
  if (event.ctrlKey || event.metaKey) return { KeyS: exportCsv, KeyZ: undo }[shortcutOf(event)];
  if (event.altKey) return undefined;
  // While a label is being edited, Delete and the side arrows do what they do in any text box.
  const editing = answer.selectionEnd - answer.selectionStart < answer.value.length;
  const move = (steps) => () => show(current + steps);
  return {
    Enter: event.target.closest("button, a") ? undefined : () => decide(typedLabel()),
    Delete: editing ? undefined : () => decide(""),
    Escape: move(0),
    F2: kind.togglePage,
    ArrowUp: move(-1),
    ArrowDown: move(1),
    ArrowLeft: editing || data.fields ? undefined : move(-1),
    ArrowRight: editing || data.fields ? undefined : move(1),
    PageUp: move(-SHEET),
    PageDown: move(SHEET),
  }[event.key];
}

function onKey(event) {
  if (event.isComposing || event.keyCode === 229) return; // This Enter belongs to an input method.
  const action = actionFor(event);
  if (!items.length && action !== exportCsv) return;
  if (action) {
    event.preventDefault();
    // A held key must not settle images that nobody has looked at.
    if (!(event.repeat && ["Enter", "Delete"].includes(event.key))) action();
  } else if (event.target === document.body && event.key.length === 1 && !event.ctrlKey && !event.metaKey) {
    answer.focus();
    answer.select();
  }
}

byId("export").onclick = exportCsv;
document.addEventListener("keydown", onKey);
restore();
showProgress();
if (items.length) {
  document.querySelector("main").hidden = false;
  answer.oninput = showHint;
  byId("confirm").onclick = () => decide(typedLabel());
  byId("discard").onclick = () => decide("");
  byId("earlier").onclick = () => show(sheetStart - SHEET);
  byId("later").onclick = () => show(sheetStart + SHEET);
  window.addEventListener("storage", () => {
    restore();
    showSheet();
    showProgress();
  });
  show(nextOpen(0) ?? 0);
}
