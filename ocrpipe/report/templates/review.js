// The desk, for images and for the fields of forms. The scripts before this one give it `data`, and
// the `source` of its items, which also judges what is typed. An item's `decided` is the label that a
// person gave, "" for nothing, or null. Its `doubt` says why it is still rejected.
const answer = byId("answer");
const { strings, on_pages: onPages } = data.style;
// Only one sheet of tiles is in the document at a time, however many items there are.
const SHEET = strings ? 18 : 60;
const LONG = 16; // characters, from which a field gets the whole width of the window

const undoable = [];
let current = 0;
let shown; // the item on the desk, once it is loaded
let seen; // the state in which it was put there, which a save names
let untouched = ""; // what the box held then
let sheet = [];
let busy = 0; // how many saves and loads the keys are waiting for
let typedAhead = [];
let conflict = null;

// ---- Deciding

const rulesOf = (item) => data.rules[item.rules];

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

// A box drops the line breaks that a barcode may hold.
const typedText = () => (answer.value === untouched ? labelOf(shown) : answer.value);

// Keys that come meanwhile are played afterwards, unless `work` says that they are for another item.
async function holdingKeys(work) {
  busy++;
  try {
    if (!(await work())) typedAhead = [];
  } catch (error) {
    typedAhead = [];
    complain(error);
  } finally {
    busy--;
  }
  while (!busy && typedAhead.length) typedAhead.shift()();
}

const complain = (error) => Object.assign(byId("unsaved"), { textContent: error.message, hidden: false });

function confirmBox(insists = false) {
  if (!shown) return;
  if (!answer.value && shown.reason === "unlabelled" && shown.decided === null) {
    return say("Type its label, or press Delete if it is not a character.");
  }
  if (!answer.value && shown.reason === "person" && shown.decided === null) {
    return say("Something is written here. Is it really empty? Then press Delete; otherwise type it.");
  }
  decide(typedText(), insists);
}

function decide(typed, insists = false) {
  if (!shown || busy || conflict) return;
  const item = shown;
  holdingKeys(async () => {
    const expected = source.at(nextOpen(current + 1));
    const outcome = await source.save(item, typed, insists, seen);
    if (outcome.conflict) return stopFor(item, typed, insists);
    if (outcome.fault) {
      answer.value = typed;
      byId("insist").hidden = onPages && !item.field;
      return say(`Not saved: ${outcome.fault}.`);
    }
    undoable.push(outcome.entry);
    const isTheTotal = item.sum?.at(-1)?.field === item.field;
    // A sum that fails is asked about at once, unless one of its terms is still to come.
    const stays = item.isOpen && isTheTotal && !item.sum.slice(0, -1).some((part) => source.stateOf(part).isOpen);
    await show((stays ? null : nextOpen(source.indexOf(item) + 1)) ?? source.indexOf(item));
    return !stays && (!expected || shown === expected);
  });
}

function nextOpen(start) {
  for (let step = 0; step < source.count(); step++) {
    const index = (start + step) % source.count();
    if (source.isOpen(index)) return index;
  }
  return null;
}

function undo() {
  if (!undoable.length) return;
  holdingKeys(async () => {
    await show(source.indexOf(await source.undo(undoable.pop())));
    return true;
  });
}

// Someone who keys blindly must not get past this, so neither Enter nor a label settles it.
function stopFor(item, typed, insists) {
  conflict = { item, typed, insists };
  const quoted = (label) => (label === null ? "still open" : label === "" ? data.style.nothing : `“${label}”`);
  byId("theirs").textContent = quoted(item.decided);
  byId("mine").textContent = quoted(typed);
  byId("conflict").hidden = false;
  answer.readOnly = true;
  showAround();
}

function settle(keepsMine) {
  const { item, typed, insists } = conflict;
  conflict = null;
  byId("conflict").hidden = true;
  answer.readOnly = false;
  seen = item.seen;
  if (keepsMine) decide(typed, insists);
  else moveTo(nextOpen(current) ?? current);
}

// ---- Showing. Labels and names only ever go into textContent.

const percent = (share) => `${Math.floor(1000 * share + 1e-6) / 10}%`;
const picture = (src) => element("img", { src: src || "data:,", alt: "" });
const ADVICE = {
  unplaced: "It was not found on the page. Type it if you can see it; ↓ leaves it open.",
  incomplete: "Its page is missing. Type it if you know it, or press Delete to leave it empty.",
  person: "Type what is written.",
};

async function begin(takesFocus = true) {
  document.querySelector("main").hidden = !source.count();
  sheet = [];
  showProgress();
  await show(nextOpen(0) ?? 0, takesFocus);
}

const moveTo = (index) => conflict || holdingKeys(() => show(index).then(() => true));

async function show(index, takesFocus = true) {
  shown = undefined;
  while (source.count() && !shown) {
    index = current = Math.max(0, Math.min(source.count() - 1, index));
    const start = current - (current % SHEET);
    const loading = source.load(start, start + SHEET);
    if (loading) await loading;
    else shown = source.at(current);
    if (current !== index) return;
  }
  if (!shown) return;
  seen = shown.seen;
  showItem(shown);
  answer.value = labelOf(shown);
  untouched = answer.value;
  if (takesFocus) {
    answer.focus({ preventScroll: true });
    answer.select();
  }
  showHint();
  showAround();
  const next = current - (current % SHEET) + SHEET;
  source.load(next, next + SHEET)?.catch(() => {});
}

function verdictOf(item) {
  if (item.rival != null) return "conflict: two answers were given. Confirm the right one.";
  if (onPages && !item.field) return `${item.note} Does it belong in the table?`;
  if (item.doubt === "duplicate") return "Another row has this value too. Correct it; or if both sheets say so, press Shift + Enter.";
  if (item.reason === "suspect") return "This label may be wrong. Enter keeps it; the model's guesses are below.";
  if (item.reason === "unlabelled" && item.decided === null) return "There is no guess yet. Type its label.";
  const sure = item.label || item.confidence ? `, ${percent(item.confidence)} sure` : "";
  const written = item.text && item.text !== item.label ? `; written as ${item.text}` : "";
  return [!item.field && item.note, (item.doubt || item.reason || "accepted") + sure + written, item.unexplained && "(the pink ink reaches beyond the field)"].filter(Boolean).join(" ");
}

function showItem(item) {
  const sides = item.sides ?? [];
  const image = item.image || item.picture;
  Object.assign(byId("image"), { src: image || "data:,", alt: image ? item.name : "No picture of it is at hand", hidden: sides.length > 1 });
  byId("sides").replaceChildren(...(sides.length > 1 ? sides : []).map((side) =>
    element("figure", {}, picture(side.image),
      element("figcaption", { className: "small" }, element("bdi", { className: "soft" }, `${side.field}: `), element("bdi", {}, side.label || "empty")))));
  Object.assign(byId("name"), { textContent: item.name }, item.link && { href: item.link });
  byId("verdict").textContent = verdictOf(item);
  const { choices, columns, most, length } = rulesOf(item);
  const isLong = Math.max(labelOf(item).length, most ?? 0, length ?? 0) > LONG || item.reason === "person";
  document.querySelector("main").classList.toggle("long", strings && isLong);
  const guesses = (choices.length && columns === 1 ? [] : item.others).map(([label, confidence]) => [label, percent(confidence)]);
  const offered = item.rival == null ? guesses : [[labelOf(item), "in the job"], [item.rival, "imported"]];
  byId("others").replaceChildren(...offered.map(([label, remark]) =>
    element("button", { onclick: () => decide(label) },
      element("bdi", { textContent: label || "empty" }),
      element("span", { className: "small soft", textContent: remark }))));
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

// Returns what is wrong with the sum, if anything.
function showSum() {
  const parts = (shown.sum ?? []).map((part) => ({
    ...part, label: part.field === shown.field ? answer.value : source.stateOf(part).decided ?? part.label,
  }));
  const tiles = parts.map((part, at) => element("button", {
    className: "tile", tabIndex: -1, title: part.field, disabled: part.id === undefined, ariaCurrent: String(part.field === shown.field),
    onclick: () => moveTo(source.indexOf(part, current)),
  }, picture(part.image), element("span", {}, `${at === parts.length - 1 ? "= " : at ? "+ " : ""}${part.label || "0"}`)));
  const added = sumOf(parts.slice(0, -1).map((part) => part.label));
  const holds = !parts.length || added === sumOf([parts.at(-1).label]);
  const verdict = holds ? "This adds up." : `The terms add up to ${Number.isNaN(added) ? "no number" : added}.`;
  byId("sum").hidden = !parts.length;
  byId("sum").replaceChildren(element("p", {}, verdict), element("div", {}, ...tiles));
  return holds ? "" : verdict;
}

function say(hint) {
  hints++;
  byId("hint").textContent = hint.charAt(0).toUpperCase() + hint.slice(1);
}

let hints = 0; // so that a late verdict on earlier text is dropped

async function showHint() {
  if (!shown) return;
  fitText();
  showChoices();
  const wrongSum = showSum();
  const isAskedAgain = wrongSum && shown.isOpen && shown.decided !== null && shown.sum.at(-1).field === shown.field;
  byId("insist").hidden = !isAskedAgain && !(shown.field && shown.doubt === "duplicate");
  if (isAskedAgain) return say(`${wrongSum} Correct the total, or click a term. If the sheet itself adds wrongly, press Shift + Enter.`);
  say(wrongSum || (!answer.value && shown.decided === null && ADVICE[shown.reason]) || "");
  if (!answer.value) return;
  const [turn, typed] = [hints, typedText()];
  const { label, fault } = await source.judge(shown, typed).catch(() => ({ label: typed }));
  if (turn !== hints) return;
  if (fault) say(`${fault}.`);
  else if (label !== typed) say(`It will be kept as ${label}.`);
  else if (!strings && data.labels.length && !data.labels.includes(label)) say("New to this model; it will be kept as typed.");
}

// All that one confirms must be in view.
function fitText() {
  answer.style.fontSize = "";
  for (let size = 32; size >= 12 && answer.scrollWidth > answer.clientWidth; size -= 2) answer.style.fontSize = `${size}px`;
}

function showAround() {
  showProgress();
  if (!shown) return;
  const start = current - (current % SHEET);
  const end = Math.min(source.count(), start + SHEET);
  const items = Array.from({ length: end - start }, (_, offset) => source.at(start + offset));
  if (items.includes(undefined)) return void source.load(start, end)?.then(showAround, () => {});
  if (items.length !== sheet.length || items.some((item, at) => item !== sheet[at])) {
    sheet = items;
    byId("grid").replaceChildren(...items.map((item, offset) =>
      element("button", { title: item.name, tabIndex: -1, onclick: () => moveTo(start + offset) },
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
    tile.className = `tile ${item.isOpen ? "" : reviewOf(item)}`;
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

const DESK_KEYS = ["Enter", "Delete", "Escape", "F2", "ArrowUp", "ArrowDown", "ArrowLeft", "ArrowRight", "PageUp", "PageDown"];
const isUndo = (event) => (event.ctrlKey || event.metaKey) && shortcutOf(event) === "KeyZ";

function actionFor(event) {
  const isElsewhere = event.target.closest("form");
  // While there is typed text, Ctrl + Z is the box's own.
  if (isUndo(event)) return isElsewhere || event.shiftKey || (shown && answer.value !== untouched) ? undefined : undo;
  if (event.ctrlKey || event.metaKey) return source.shortcuts[shortcutOf(event)];
  if (event.altKey || isElsewhere || !source.count()) return undefined;
  // While a label is being edited, Delete and the side arrows do what they do in any text box.
  const editing = answer.selectionEnd - answer.selectionStart < answer.value.length;
  const move = (steps) => () => moveTo(current + steps);
  const moveAside = (steps) => (editing || strings ? undefined : move(steps));
  return {
    Enter: event.target.closest("button, a") ? undefined : () => confirmBox(event.shiftKey && Boolean(shown?.field || !onPages)),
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
  const isAtTheDesk = !event.target.closest("form, button, a");
  // A held key must not settle images that nobody has looked at.
  if (isAtTheDesk && event.repeat && ["Enter", "Delete"].includes(event.key)) return event.preventDefault();
  if (conflict) {
    if (event.key === "Escape") settle(false);
    else if (event.key === "Enter" && (event.ctrlKey || event.metaKey)) settle(true);
    return;
  }
  if (busy && isAtTheDesk && (DESK_KEYS.includes(event.key) || isUndo(event))) {
    event.preventDefault();
    return void typedAhead.push(() => actionFor(event)?.());
  }
  const action = actionFor(event);
  if (action) {
    event.preventDefault();
    action();
  } else if (event.target === document.body && event.key.length === 1 && !event.ctrlKey && !event.metaKey) {
    answer.focus();
    answer.select();
  }
});

answer.addEventListener("beforeinput", (event) => {
  if (!busy) return;
  event.preventDefault();
  const command = event.inputType.startsWith("delete") ? ["delete"] : ["insertText", false, event.data ?? ""];
  typedAhead.push(() => document.execCommand(...command)); // which the box can undo, unlike a new value
});

answer.oninput = showHint;
byId("confirm").onclick = () => confirmBox();
byId("insist").onclick = () => decide(typedText(), true);
byId("discard").onclick = () => decide("");
byId("keep-theirs").onclick = () => settle(false);
byId("keep-mine").onclick = () => settle(true);
byId("earlier").onclick = () => moveTo(current - (current % SHEET) - SHEET);
byId("later").onclick = () => moveTo(current - (current % SHEET) + SHEET);
if (onPages) byId("toggle").onclick = togglePage;
source.start();
