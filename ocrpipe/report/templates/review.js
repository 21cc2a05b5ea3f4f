// The desk, for images and for the fields of forms. The scripts before this one give it `data`, and
// the `source` of its items. An item's `decided` is the label that a person gave, "" for nothing, or null.
const answer = byId("answer");
const { strings, on_pages: onPages } = data.style;
// Only one sheet of tiles is in the document at a time, however many items there are.
const SHEET = strings ? 18 : 60;

const undoable = [];
let current = 0;
let shown; // the item on the desk, once it is loaded
let sheet = [];

// ---- Deciding

const rulesOf = (item) => data.rules[item.rules];

function faultIn(rules, text) {
  try {
    labelFor(rules, text);
    return "";
  } catch (error) {
    if (error instanceof RangeError) return error.message;
    throw error;
  }
}

// Several marks in columns spell no label, so the likeliest reading that does is offered.
function labelOf(item) {
  const isGarbled = rulesOf(item).columns > 1 && item.label.includes("|") && !rulesOf(item).several;
  return item.decided ?? (isGarbled ? item.others[0]?.[0] ?? "" : item.label);
}

function reviewOf({ decided, label, rules }) {
  if (decided === null) return "";
  if (decided === "" && !onPages) return "not-a-character";
  return decided === label || (onPages && !data.rules[rules].name) ? "confirmed" : "corrected";
}

function record(item, label, insists) {
  const before = item.decided;
  item.decided = label;
  source.save(item, label, insists, before);
}

function decide(typed, insists = false) {
  if (!shown) return;
  const rules = rulesOf(shown);
  // Whoever confirms two marks, or their own earlier word, has seen them.
  insists ||= typed === shown.decided || (typed === shown.label && shown.reason === "several" && rules.columns === 1);
  if (!insists && faultIn(rules, typed)) {
    answer.value = typed;
    return showHint(true);
  }
  const label = !insists ? labelFor(rules, typed) : typed === labelOf(shown) ? typed : typed.trim().normalize("NFC");
  undoable.push([shown, shown.decided]);
  record(shown, label, insists);
  show(nextOpen(current + 1) ?? current);
}

function nextOpen(start) {
  for (let step = 0; step < source.count(); step++) {
    const index = (start + step) % source.count();
    if (!source.isDecided(index)) return index;
  }
  return null;
}

function undo() {
  if ((shown && answer.value !== labelOf(shown)) || !undoable.length) return show(current);
  const [item, before] = undoable.pop();
  const index = source.indexOf(item);
  record(source.at(index) ?? item, before, true);
  show(index);
}

// ---- Showing. Labels and names only ever go into textContent.

const number = (count) => count.toLocaleString("en");
const percent = (share) => `${Math.floor(1000 * share + 1e-6) / 10}%`;
const picture = (src) => element("img", { src: src || "data:,", alt: "" });
const ADVICE = {
  unplaced: "It was not found on the page. Type it if you can see it; ↓ leaves it open.",
  suspect: "This is its label in the data. Enter keeps it; the model's guesses are below.",
  person: "Type what is written.",
};

function begin(takesFocus = true) {
  document.querySelector("main").hidden = !source.count();
  sheet = [];
  showProgress();
  show(nextOpen(0) ?? 0, takesFocus);
}

function show(index, takesFocus = true) {
  if (!source.count()) return void (shown = undefined);
  current = Math.max(0, Math.min(source.count() - 1, index));
  const start = current - (current % SHEET);
  const loading = source.load(start, start + SHEET);
  shown = source.at(current);
  if (loading) return void loading.then(() => current === index && show(current, takesFocus), () => {});
  showItem(shown);
  answer.value = labelOf(shown);
  if (takesFocus) {
    answer.focus({ preventScroll: true });
    answer.select();
  }
  showHint();
  showAround();
  source.load(start + SHEET, start + 2 * SHEET)?.catch(() => {});
}

function showItem(item) {
  const sides = item.sides ?? [];
  const image = item.image || item.picture;
  Object.assign(byId("image"), { src: image || "data:,", alt: image ? item.name : "No picture of it is at hand", hidden: sides.length > 1 });
  byId("sides").replaceChildren(...(sides.length > 1 ? sides : []).map((side) =>
    element("figure", {}, picture(side.image),
      element("figcaption", { className: "small" }, element("bdi", { className: "soft" }, `${side.field}: `), element("bdi", {}, side.label || "empty")))));
  Object.assign(byId("name"), { textContent: item.name }, item.link && { href: item.link });
  const sure = item.label || item.confidence ? `, ${percent(item.confidence)} sure` : "";
  const written = item.text && item.text !== item.label ? `; written as ${item.text}` : "";
  const verdict = onPages && !item.field ? "Does it belong in the table?" : (item.reason || "accepted") + sure + written;
  byId("verdict").textContent = [!item.field && item.note, verdict].filter(Boolean).join(" ");
  const { choices, columns } = rulesOf(item);
  byId("others").replaceChildren(...(choices.length && columns === 1 ? [] : item.others).map(([label, confidence]) =>
    element("button", { onclick: () => decide(label) },
      element("bdi", { textContent: label || "empty" }),
      element("span", { className: "small soft", textContent: percent(confidence) }))));
  byId("discard").hidden = onPages && !item.field;
  answer.placeholder = byId("discard").hidden ? choices.join(" or ") : byId("discard").textContent.toLowerCase();
  if (!onPages) return;
  byId("field-name").textContent = item.field || item.reason;
  byId("page").src = (!byId("whole").hidden && item.picture) || "data:,";
  byId("outline").setAttribute("points", (item.outline ?? []).join(" "));
}

// A row of buttons for each choice. One that takes a single mark is settled by one click.
function showChoices() {
  const { choices, columns, several, most } = rulesOf(shown);
  const picked = columns > 1 ? [...answer.value].map((each) => [each]) : [answer.value.split("|")];
  const pick = (column, option) => {
    if (columns === 1 && !several) return decide(option);
    const own = picked[column] ?? [];
    if (columns === 1) answer.value = choices.filter((each) => own.includes(each) !== (each === option)).join("|");
    else answer.value = [...answer.value.padEnd(column + 1)].with(column, option).join("");
    answer.focus();
    showHint();
  };
  const rows = choices.length && (columns === 1 || most) ? columns : 0;
  byId("choices").className = columns > 1 ? "columns" : "";
  byId("choices").replaceChildren(...Array.from({ length: rows }, (_, column) => element("div", {}, ...choices.map((option) =>
    element("button", { tabIndex: -1, ariaPressed: String(picked[column]?.includes(option) ?? false), onclick: () => pick(column, option) },
      element("bdi", { textContent: option }))))));
}

function showSum() {
  const parts = (shown.sum ?? []).map((part) => {
    const label = part.field === shown.field ? answer.value : (part.id && known.get(part.id)?.decided) ?? part.label;
    return { ...part, label, value: Number(label.replace(",", ".")) };
  });
  const added = Number(parts.slice(0, -1).reduce((sum, part) => sum + part.value, 0).toFixed(9));
  const tiles = parts.map((part, at) => element("button", {
    className: "tile", tabIndex: -1, title: part.field, disabled: !part.id, ariaCurrent: String(part.field === shown.field),
    onclick: () => show(source.indexOf(part, current)),
  }, picture(part.image), element("span", {}, `${at === parts.length - 1 ? "= " : at ? "+ " : ""}${part.label || "0"}`)));
  const verdict = added === parts.at(-1)?.value ? "This adds up." : `The terms add up to ${Number.isNaN(added) ? "no number" : added}.`;
  byId("sum").replaceChildren(...(parts.length ? [element("div", {}, ...tiles), element("p", { className: "small soft" }, verdict)] : []));
}

function showHint(isRefused = false) {
  if (!shown) return;
  const fault = faultIn(rulesOf(shown), answer.value);
  const label = fault ? null : labelFor(rulesOf(shown), answer.value);
  let hint = "";
  if (fault && (isRefused || answer.value)) hint = `${isRefused ? "Not saved: " : ""}${fault}.`;
  else if (!answer.value || (shown.reason === "suspect" && answer.value === shown.label)) hint = (shown.decided === null && ADVICE[shown.reason]) || "";
  else if (label !== answer.value) hint = `It will be kept as ${label}.`;
  else if (!strings && !data.labels.includes(label)) hint = "New to this model; it will be kept as typed.";
  byId("hint").textContent = hint.charAt(0).toUpperCase() + hint.slice(1);
  byId("insist").hidden = !(fault && isRefused) || (onPages && !shown.field);
  showChoices();
  showSum();
}

function showAround() {
  showProgress();
  if (!shown) return;
  const start = current - (current % SHEET);
  const end = Math.min(source.count(), start + SHEET);
  const items = Array.from({ length: end - start }, (_, offset) => source.at(start + offset));
  if (items.length !== sheet.length || items.some((item, at) => item !== sheet[at])) {
    sheet = items;
    byId("grid").replaceChildren(...items.map((item, offset) =>
      element("button", { title: item.name, tabIndex: -1, onclick: () => show(start + offset) },
        picture(item.image || item.picture),
        element("small", { className: "soft", dir: "auto", textContent: onPages ? item.field || item.reason : "" }),
        element("span", { dir: "auto" }))));
  }
  byId("range").textContent = `${number(start + 1)} to ${number(end)} of ${number(source.count())}`;
  byId("earlier").disabled = start === 0;
  byId("later").disabled = end === source.count();
  [...byId("grid").children].forEach((tile, offset) => {
    const item = items[offset];
    const nothing = !onPages ? (item.decided === null ? "blank" : "✕") : item.field && (item.decided !== null || item.reason !== "person") ? "empty" : "?";
    tile.className = `tile ${reviewOf(item)}`;
    tile.ariaCurrent = String(start + offset === current);
    tile.lastChild.textContent = labelOf(item) || nothing;
  });
}

function showProgress() {
  const { total, open } = source.progress();
  byId("count").textContent = `${number(total - open)} of ${number(total)} reviewed`;
  byId("progress").value = total ? 1 - open / total : 1;
  byId("done").hidden = open > 0;
}

function togglePage() {
  if (!onPages || !shown) return;
  byId("whole").hidden = !byId("whole").hidden;
  byId("toggle").ariaPressed = String(!byId("whole").hidden);
  showItem(shown);
  answer.focus();
}

// ---- Keys

function actionFor(event) {
  const isElsewhere = event.target.closest("form");
  if (event.ctrlKey || event.metaKey) return { ...source.shortcuts, KeyZ: isElsewhere ? undefined : undo }[shortcutOf(event)];
  if (event.altKey || isElsewhere || !source.count()) return undefined;
  // While a label is being edited, Delete and the side arrows do what they do in any text box.
  const editing = answer.selectionEnd - answer.selectionStart < answer.value.length;
  const move = (steps) => () => show(Math.max(0, Math.min(source.count() - 1, current + steps)));
  const moveAside = (steps) => (editing || strings ? undefined : move(steps));
  return {
    Enter: event.target.closest("button, a") ? undefined : () => decide(answer.value, event.shiftKey && Boolean(shown?.field || !onPages)),
    Delete: editing ? undefined : () => decide(""),
    Escape: move(0),
    F2: togglePage,
    ArrowUp: move(-1),
    ArrowDown: move(1),
    ArrowLeft: moveAside(-1),
    ArrowRight: moveAside(1),
    PageUp: move(-SHEET),
    PageDown: move(SHEET),
  }[event.key];
}

document.addEventListener("keydown", (event) => {
  if (event.isComposing || event.keyCode === 229) return; // This Enter belongs to an input method.
  const action = actionFor(event);
  if (action) {
    event.preventDefault();
    // A held key must not settle images that nobody has looked at.
    if (!(event.repeat && ["Enter", "Delete"].includes(event.key))) action();
  } else if (event.target === document.body && event.key.length === 1 && !event.ctrlKey && !event.metaKey) {
    answer.focus();
    answer.select();
  }
});

answer.oninput = () => showHint();
byId("confirm").onclick = () => decide(answer.value);
byId("insist").onclick = () => decide(answer.value, true);
byId("discard").onclick = () => decide("");
byId("earlier").onclick = () => show(current - (current % SHEET) - SHEET);
byId("later").onclick = () => show(current - (current % SHEET) + SHEET);
if (onPages) byId("toggle").onclick = togglePage;
source.start();
