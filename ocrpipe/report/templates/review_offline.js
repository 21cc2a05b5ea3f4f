// The items of a page that has no server. The script before this one has `exportedLines`.

const listedItems = [...document.querySelectorAll("script.page")].flatMap((script) => {
  const { items: fields, ...page } = JSON.parse(script.textContent);
  return fields.map((field) => ({ ...page, ...field, picture: page.pictures[field.sheet] }));
});
// A total that was accepted is asked about only if a decision breaks its sum. Those come last, so
// that the others keep their numbers, under which the browser has stored their decisions.
const items = [...listedItems.filter((item) => item.reason), ...listedItems.filter((item) => !item.reason)];
const byPlace = new Map(items.map((item) => [`${item.row} ${item.field}`, item]));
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

const itemIn = (row, field) => byPlace.get(`${row} ${field}`);
const labelIn = (row, field) => itemIn(row, field)?.decided ?? data.rows[row][column(field)];
const sumsOf = (item) => {
  const { terms, other_terms: others } = data.rules[item.rules];
  return terms.length ? [terms, ...others] : [];
};
const termsOf = (item) => JSON.stringify(sumsOf(item).map((terms) => terms.map((name) => labelIn(item.row, name))));

// A sum that a person has touched must hold, unless they have said that the sheet adds wrongly.
function hasFailingSum(item) {
  const fails = (terms) => [...terms, item.field].some((name) => (itemIn(item.row, name)?.decided ?? null) !== null)
    && sumOf(terms.map((name) => labelIn(item.row, name))) !== sumOf([labelIn(item.row, item.field)]);
  return sumsOf(item).some(fails) && item.wrongTerms !== termsOf(item);
}

items.forEach((item, id) => Object.defineProperties(Object.assign(item, { id, decided: null, wrongTerms: null }), {
  doubt: { get: () => (item.decided === null && item.reason) || (hasFailingSum(item) ? "disagreement" : "") },
  isOpen: { get: () => item.doubt !== "" },
}));
for (const item of items) for (const part of item.sum ?? []) part.id = itemIn(item.row, part.field)?.id;

const STORED = { decided: "", wrongTerms: ":sum" };
const restore = () => withStorage((storage) => items.forEach((item) => {
  for (const [name, suffix] of Object.entries(STORED)) item[name] = storage.getItem(storageKey(item.id) + suffix);
}));

function store(item, state) {
  const before = { id: item.id, decided: item.decided, wrongTerms: item.wrongTerms };
  for (const [name, suffix] of Object.entries(STORED)) {
    const [key, value] = [storageKey(item.id) + suffix, (item[name] = state[name])];
    withStorage((storage) => (value === null ? storage.removeItem(key) : storage.setItem(key, value)));
  }
  return before;
}

function judged(item, typed, insists = false) {
  const rules = data.rules[item.rules];
  // Whoever confirms two marks, or their own earlier word, has seen them.
  if (typed === item.decided || (typed === item.label && item.reason === "several" && rules.columns === 1)) return { label: typed };
  try {
    return { label: labelFor(rules, typed) };
  } catch (error) {
    if (!(error instanceof RangeError)) throw error;
    return insists ? { label: typed === item.label ? typed : typed.trim().normalize("NFC") } : { fault: error.message };
  }
}

const source = {
  shortcuts: { KeyS: exportCsv },
  count: () => items.length,
  at: (index) => items[index],
  stateOf: (part) => items[part.id] ?? part,
  indexOf: (item) => item.id,
  isOpen: (index) => items[index].isOpen,
  progress: () => ({ total: items.filter((item) => item.reason || item.isOpen).length, open: items.filter((item) => item.isOpen).length }),
  load: () => null,
  judge: async (item, typed) => judged(item, typed),
  undo: async (before) => store(items[before.id], before),

  async save(item, typed, insists) {
    const { label, fault } = judged(item, typed, insists);
    const wrongTerms = insists && sumsOf(item).length ? termsOf(item) : label === item.decided ? item.wrongTerms : null;
    return fault ? { fault } : { entry: store(item, { decided: label, wrongTerms }) };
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
