const sheet = byId("sheet");
const settings = byId("settings");
const storageKey = `ocrpipe:template:${data.key}`;

let form = { head: data.head, fields: data.fields };
let saved = data.isSaved ? JSON.stringify(form) : "";
let hasSaved = false;
let chosen = -1;
let shown = data.tried.length ? { page: data.tried[0].page, tried: 0 } : { page: 0, tried: null };
let zoom = 1; // screen pixels for one of the page's
let report = {};
let lastChange = null;
const undoable = [];

const pageSize = () => data.pages[shown.page].size;
const isSaved = () => JSON.stringify(form) === saved;
const asked = () => JSON.stringify({ form, tried: shown.tried });

// ---- Changing. A run of changes of one sort, such as typing a name, is undone as one.

function change(sort, action) {
  if (sort === null || sort !== lastChange) undoable.push(JSON.stringify([form, chosen]));
  lastChange = sort;
  action();
  keep();
}

function keep() {
  let isKept = !data.isServed; // a server's address, and with it the storage, differs each time
  try {
    localStorage.setItem(storageKey, JSON.stringify(form));
  } catch {
    isKept = false;
  }
  window.onbeforeunload = isKept || isSaved() ? null : () => true;
  draw();
  checkSoon();
}

let timer = 0;
let isChecking = false;

function checkSoon() {
  clearTimeout(timer);
  if (data.isServed && form.fields.length && !problemsOf(form.fields).some(Boolean)) timer = setTimeout(check, 350);
}

async function check() {
  const about = asked();
  if (isChecking || report.about === about) return;
  isChecking = true;
  report = { about, ...(await post("check", JSON.parse(about)).catch((error) => ({ error: error.message }))) };
  isChecking = false;
  if (!sheet.onpointermove) draw();
  checkSoon();
}

function undo() {
  if (!undoable.length) return;
  let index;
  [form, index] = JSON.parse(undoable.pop());
  choose(index);
  keep();
}

function freeName(wanted) {
  const taken = new Set(form.fields.flatMap((field) => namesOf(field.name)));
  if (!/[_0-9]$/.test(wanted) && !taken.has(wanted)) return wanted;
  const span = Math.max(namesOf(wanted).length, 1);
  const stem = namesOf(wanted)[0]?.replace(/[0-9]+$/, "") ?? "field_";
  for (let first = 1; ; first++) {
    const name = span > 1 ? `${stem}${first}..${stem}${first + span - 1}` : stem + first;
    if (!namesOf(name).some((each) => taken.has(each))) return name;
  }
}

const add = ({ name, entry }) => form.fields.push({ name: freeName(name), entry: structuredClone(entry) }) - 1;
const holds = ([left, top, width, height], x, y) => x >= left && x <= left + width && y >= top && y <= top + height;

// The fields that were found, and that none of the form's lies on.
const unused = () => data.found.filter((found) => {
  const [left, top, width, height] = boxOf(found);
  return !form.fields.some((field) => pageOf(field) === pageOf(found) && holds(boxOf(field), left + width / 2, top + height / 2));
});

const within = (value, most) => Math.max(0, Math.min(most, Math.round(value)));
const moved = ([left, top, width, height], x, y) =>
  [within(left + x, pageSize()[0] - width), within(top + y, pageSize()[1] - height), width, height];

function spanned(left, top, right, bottom) {
  const xs = [left, right].map((x) => within(x, pageSize()[0]));
  const ys = [top, bottom].map((y) => within(y, pageSize()[1]));
  return [Math.min(...xs), Math.min(...ys), Math.abs(xs[1] - xs[0]) || 1, Math.abs(ys[1] - ys[0]) || 1];
}

function sized([left, top, width, height], handle, x, y) {
  const has = (side) => handle.includes(side);
  return spanned(left + x * has("w"), top + y * has("n"), left + width + x * has("e"), top + height + y * has("s"));
}

function duplicate() {
  const field = form.fields[chosen];
  if (!field) return;
  const box = boxOf(field);
  change(null, () => setBox(form.fields[add(field)], moved(box, 0, Math.min(box[3] + 8, 60))));
  choose(form.fields.length - 1);
}

function remove() {
  if (chosen < 0) return;
  const index = chosen;
  change(null, () => { form.fields.splice(index, 1); chosen = -1; });
  choose(-1);
}

async function save() {
  const wrong = problemsOf(form.fields).findIndex(Boolean);
  if (wrong >= 0) choose(wrong);
  try {
    if (wrong >= 0 || !form.fields.length) throw new Error(wrong >= 0 ? "mend this field first." : "draw a field first.");
    const sent = structuredClone(form);
    if (data.isServed) await post("save", { form: sent });
    else download(data.file, [yamlOf(form)], "application/yaml");
    // The file now knows each field by its new name.
    const now = new Map(sent.fields.map((field) => [field.was ?? `\n${field.name}`, field.name]));
    const renamed = (each) => each.fields.forEach((field) => { field.was = now.get(field.was ?? `\n${field.name}`); });
    undoable.forEach((step, at) => { const state = JSON.parse(step); renamed(state[0]); undoable[at] = JSON.stringify(state); });
    [form, sent].forEach(renamed);
    [saved, hasSaved] = [JSON.stringify(sent), true];
    keep();
  } catch (error) {
    byId("state").textContent = `Not saved: ${error.message}`;
  }
}

// ---- Choosing

function fillIn(except) {
  for (const input of chosen < 0 ? [] : settings.querySelectorAll("[name]")) {
    const value = typedIn(form.fields[chosen], input.name);
    if (input.type === "checkbox") input.checked = isOn(value);
    else if (input !== except) input.value = value;
  }
}

function choose(index) {
  [chosen, lastChange] = [index, null];
  const page = index < 0 ? shown.page : Math.min(pageOf(form.fields[index]), data.pages.length - 1);
  if (page !== shown.page) shown = { page, tried: null };
  settings.hidden = index < 0;
  byId("help").hidden = index >= 0;
  byId("title").value = form.head.name ?? "";
  byId("filled").checked = isOn(form.head.filled);
  byId("cancel").checked = Boolean(form.head.cancel);
  byId("shown").selectedIndex = shown.tried === null ? shown.page : data.pages.length + shown.tried;
  fillIn();
  draw();
}

function reveal(index) {
  choose(index);
  sheet.querySelector(".chosen")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  sheet.focus({ preventScroll: true });
}

function zoomBy(factor) {
  const desk = byId("desk");
  const middle = [desk.scrollLeft + desk.clientWidth / 2, desk.scrollTop + desk.clientHeight / 2];
  zoom *= factor;
  draw();
  desk.scrollTo(middle[0] * factor - desk.clientWidth / 2, middle[1] * factor - desk.clientHeight / 2);
}

// ---- Pointer and keys

const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(sheet.getScreenCTM().inverse());

// Each option's box: its own, the outline that the server found, or the middle of its even share.
function optionBoxes(field, index) {
  const found = reportOn(index)?.[0].outlines.map(([[left, top], , [right, bottom]]) => [left, top, right - left, bottom - top]);
  const middles = partsOf(field).map(([x, y, width, height]) => {
    const side = Math.min(width, height);
    return [x + (width - side) / 2, y + (height - side) / 2, side, side];
  });
  return placesOf(field) ?? (found ?? middles).map((box, at) => [optionsOf(field)[at], box]);
}

sheet.onpointerdown = (down) => {
  if (down.button) return;
  const { index, handle, option } = down.target.dataset;
  const start = pointOf(down);
  sheet.setPointerCapture(down.pointerId);
  choose(Number(index ?? -1));
  const before = chosen < 0 ? null : boxOf(form.fields[chosen]);
  const places = option && optionBoxes(form.fields[chosen], chosen);
  sheet.onpointermove = (event) => {
    const { x, y } = pointOf(event);
    const shift = [x - start.x, y - start.y];
    if (lastChange !== down && Math.hypot(...shift) * zoom < 4) return;
    change(down, () => {
      if (chosen < 0) chosen = add({ name: "field_", entry: shown.page ? { page: String(shown.page + 1) } : {} });
      const field = form.fields[chosen];
      if (places) setPlaces(field, places.map(([name, box], at) => [name, at === Number(option) ? moved(box, ...shift) : box]));
      else setBox(field, !before ? spanned(start.x, start.y, x, y) : handle ? sized(before, handle, ...shift) : moved(before, ...shift));
    });
  };
  sheet.onlostpointercapture = () => {
    sheet.onpointermove = null;
    const clicked = chosen < 0 && data.found.find((each) => pageOf(each) === shown.page && holds(boxOf(each), start.x, start.y));
    if (clicked) change(null, () => { chosen = add(clicked); });
    choose(chosen);
    if (before || chosen < 0) return sheet.focus({ preventScroll: true });
    settings.elements.namedItem("name").focus();
    settings.elements.namedItem("name").select();
  };
};

settings.oninput = ({ target }) => change(target, () => {
  setTyped(form.fields[chosen], target.name, target.type !== "checkbox" ? target.value : target.checked ? "true" : "");
  fillIn(target);
});
// Once the options are typed, the boxes that got no name are dropped.
settings.onchange = ({ target }) => {
  const field = form.fields[chosen];
  const named = target.name === "options" && field && placesOf(field)?.filter(([option]) => !/^\?[0-9]+$/.test(option));
  if (named?.length) change(target, () => setPlaces(field, named));
};
settings.onsubmit = (event) => event.preventDefault();
byId("title").oninput = ({ target }) => change(target, () => { form.head.name = target.value.trim() || "form"; });
for (const [key, value] of [["filled", "true"], ["cancel", "filled"]]) {
  byId(key).onchange = ({ target }) => change(null, () => (target.checked ? (form.head[key] = value) : delete form.head[key]));
}
byId("shown").onchange = ({ target }) => {
  const tried = target.selectedIndex - data.pages.length;
  shown = tried < 0 ? { page: target.selectedIndex, tried: null } : { page: data.tried[tried].page, tried };
  choose(-1);
  checkSoon();
};

document.onkeydown = (event) => {
  const isTyping = event.target.matches("input, select");
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const field = form.fields[chosen];
  const nudge = () => change("keys", () => setBox(field, event.shiftKey ? sized(boxOf(field), "se", ...step) : moved(boxOf(field), ...step)));
  let action;
  if (event.ctrlKey || event.metaKey) action = { KeyS: save, KeyZ: undo, KeyD: duplicate }[shortcutOf(event)];
  else if (isTyping) action = ["Enter", "Escape"].includes(event.key) && !event.isComposing && (() => sheet.focus({ preventScroll: true }));
  else if (field) action = step ? nudge : { Delete: remove, Backspace: remove, Escape: () => choose(-1) }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
};

const all = () => change(null, () => unused().forEach(add));
const buttons = { undo, save, remove, all, copy: duplicate, larger: () => zoomBy(1.4), smaller: () => zoomBy(1 / 1.4) };
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
const titles = [...data.pages.map((_, at) => (data.pages.length > 1 ? `Blank page ${at + 1}` : "The blank form")), ...data.tried.map((each) => each.title)];
byId("shown").append(...titles.map((textContent) => element("option", { textContent })));
byId("shown").hidden = titles.length < 2;
try {
  const draft = localStorage.getItem(storageKey);
  if (draft && draft !== JSON.stringify(form)) change(null, () => { form = JSON.parse(draft); });
} catch {
  // Without storage there is no draft, and `keep` warns before the page is left.
}
zoom = Math.min((byId("desk").clientWidth - 48) / pageSize()[0], 1.5);
choose(-1);
checkSoon();
