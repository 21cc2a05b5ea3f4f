// The items of a page that has no server. The script before this one has `exportedLines`.

const items = [...document.querySelectorAll("script.page")].flatMap((script) => {
  const { items: fields, ...page } = JSON.parse(script.textContent);
  return fields.map((field) => ({ ...page, ...field, picture: page.pictures[field.sheet] }));
});
const column = (name) => data.columns.indexOf(name);

// One entry a decision, so that two tabs cannot overwrite each other.
const storageKey = (index) => `ocrpipe:${data.key}:${index}`;

function withStorage(action) {
  try {
    action(localStorage);
  } catch {
    byId("unsaved").hidden = false;
  }
}

// By the same rules as the CSV that `recognize` writes.
function csvCell(text) {
  if (new RegExp(data.formula).test(text)) text = `'${text}`;
  return /^ |[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

function exportCsv() {
  const decisions = items.flatMap((item, index) => (item.decided === null ? [] : [[index, item.decided]]));
  // Lone surrogates stand for the bytes of a file name that was not UTF-8.
  const pieces = [...exportedLines(decisions), ""].join("\n").split(/([\udc80-\udcff])/u)
    .map((piece, index) => (index % 2 ? Uint8Array.of(piece.charCodeAt(0) & 255) : piece));
  download(data.file, pieces, "text/csv");
  byId("answer").focus();
}

items.forEach((item, id) => Object.assign(item, { id, decided: null }));
const restore = () => withStorage((storage) => items.forEach((item) => { item.decided = storage.getItem(storageKey(item.id)); }));

const source = {
  shortcuts: { KeyS: exportCsv },
  count: () => items.length,
  at: (index) => items[index],
  indexOf: (item) => item.id,
  isDecided: (index) => items[index].decided !== null,
  progress: () => ({ total: items.length, open: items.filter((item) => item.decided === null).length }),
  load: () => null,

  save(item, label) {
    withStorage((storage) => (label === null ? storage.removeItem(storageKey(item.id)) : storage.setItem(storageKey(item.id), label)));
  },

  start() {
    byId("export").onclick = exportCsv;
    window.addEventListener("storage", () => {
      restore();
      showAround();
    });
    restore();
    begin();
  },
};
