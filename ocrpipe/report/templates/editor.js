// ---- Adding, moving and removing

const sheet = byId("sheet");
const settings = byId("settings");

function freeName(wanted) {
  const taken = new Set(form.fields.flatMap((field) => namesOf(field.name)));
  if (!wanted.endsWith("_") && !namesOf(wanted).some((each) => taken.has(each))) return wanted;
  const span = Math.max(namesOf(wanted).length, 1);
  const stem = namesOf(wanted)[0]?.replace(/[0-9]+$/, "") ?? "field_";
  for (let first = 1; ; first++) {
    const name = span > 1 ? `${stem}${first}..${stem}${first + span - 1}` : stem + first;
    if (!namesOf(name).some((each) => taken.has(each))) return name;
  }
}

const add = ({ name, entry }) => form.fields.push({ name: freeName(name), entry: structuredClone(entry) }) - 1;
const holds = ([left, top, width, height], x, y) => x >= left && x <= left + width && y >= top && y <= top + height;
const middleOf = ([left, top, width, height]) => [left + width / 2, top + height / 2];

// The fields that were found, and that none of the form's lies on.
const unused = () => pages.flatMap((page) => page.found).filter((found) =>
  !form.fields.some((field) => pageOf(field) === pageOf(found) && holds(boxOf(field), ...middleOf(boxOf(found)))));

const within = (value, most) => Math.max(0, Math.min(most, Math.round(value)));
const moved = ([left, top, width, height], x, y) =>
  [x ? within(left + x, pageSize()[0] - width) : left, y ? within(top + y, pageSize()[1] - height) : top, width, height];

function spanned(left, top, right, bottom) {
  const xs = [left, right].map((x) => within(x, pageSize()[0]));
  const ys = [top, bottom].map((y) => within(y, pageSize()[1]));
  return [Math.min(...xs), Math.min(...ys), Math.abs(xs[1] - xs[0]) || 1, Math.abs(ys[1] - ys[0]) || 1];
}

function sized([left, top, width, height], handle, x, y) {
  const has = (side) => handle.includes(side);
  return spanned(left + x * has("w"), top + y * has("n"), left + width + x * has("e"), top + height + y * has("s"));
}

// The chosen option, or else the chosen fields of this page. Together they stop at the page's edge.
function shift(x, y, handle) {
  const fields = chosen.map((at) => form.fields[at]).filter((field) => pageOf(field) === shown.page);
  const altered = (box) => (handle ? sized(box, handle, x, y) : moved(box, x, y));
  if (chosenOption !== null) {
    const [field] = fields;
    setPlaces(field, markBoxes(field).map((box, at) => [optionsOf(field)[at], at === chosenOption ? altered(box) : box]));
  } else if (handle) {
    for (const field of fields.filter((each) => !placesOf(each))) setBox(field, altered(boxOf(field)));
  } else {
    const steps = fields.map(boxOf).map((box) => [0, 1].map((axis) => altered(box)[axis] - box[axis]));
    const least = [0, 1].map((axis) => steps.map((each) => each[axis]).sort((a, b) => Math.abs(a) - Math.abs(b))[0]);
    for (const field of fields) setBox(field, boxOf(field).map((side, axis) => side + (least[axis] ?? 0)));
  }
}

function duplicate() {
  if (!chosen.length) return;
  change(null, () => {
    const height = Math.min(boxOf(form.fields[chosen[0]])[3] + 8, 60);
    [chosen, chosenOption] = [chosen.map((at) => add(form.fields[at])), null];
    shift(0, height);
  });
  choose(chosen);
}

function keepOnly(isKept) {
  change(null, () => { [form.fields, chosen] = [form.fields.filter((_, at) => isKept(at)), []]; });
  choose([]);
}

function remove() {
  const field = onlyChosen();
  if (chosenOption === null || optionsOf(field).length < 2) return chosen.length && keepOnly((at) => !chosen.includes(at));
  change(null, () => {
    setPlaces(field, markBoxes(field).map((box, at) => [optionsOf(field)[at], box]).filter((_, at) => at !== chosenOption));
    chosenOption = null;
  });
  return choose(chosen);
}

// ---- Choosing

function fillIn(except) {
  for (const input of onlyChosen() ? settings.querySelectorAll("[name]") : []) {
    const value = typedIn(onlyChosen(), input.name);
    if (input.type === "checkbox") input.checked = isOn(value);
    else if (input !== except) input.value = value;
  }
}

function choose(indices, option = null) {
  [chosen, chosenOption, lastChange] = [indices, option, null];
  const page = onlyChosen() ? Math.min(pageOf(onlyChosen()), pages.length - 1) : shown.page;
  if (page !== shown.page) {
    const other = shown.tried === null ? -1 : tried.findIndex((each) => each.page === page && each.isFound);
    shown = { page, tried: other < 0 ? null : other };
    checkSoon();
  }
  byId("title").value = form.head.name ?? "";
  byId("filled").value = "filled" in form.head ? String(isOn(form.head.filled)) : "";
  byId("cancel").checked = Boolean(form.head.cancel);
  fillIn();
  draw();
}

function reveal(indices) {
  choose(indices);
  for (const part of [sheet, byId("list")]) onlyChosen() && part.querySelector(".chosen")?.scrollIntoView({ block: "nearest", inline: "nearest" });
  sheet.focus({ preventScroll: true });
}

const toggled = (index) => (chosen.includes(index) ? chosen.filter((at) => at !== index) : [...chosen, index]);
const adds = (event) => event.ctrlKey || event.metaKey || event.shiftKey;

// In the list, Shift takes in all the fields from the last one that was chosen.
function pick(index, event) {
  const last = chosen.at(-1) ?? index;
  const between = [...form.fields.keys()].filter((at) => (at - last) * (at - index) <= 0);
  reveal(event.shiftKey ? [...new Set([...chosen, ...between])] : adds(event) ? toggled(index) : [index]);
}

function zoomBy(factor) {
  const desk = byId("desk");
  const middle = [desk.scrollLeft + desk.clientWidth / 2, desk.scrollTop + desk.clientHeight / 2];
  zoom *= factor;
  draw();
  desk.scrollTo(middle[0] * factor - desk.clientWidth / 2, middle[1] * factor - desk.clientHeight / 2);
}

// ---- The pointer

const pointOf = (event) => new DOMPoint(event.clientX, event.clientY).matrixTransform(sheet.getScreenCTM().inverse());

// Calls `onDrag` with the pointer's way and its rectangle, and in the end `onDrop` with whether it moved at all.
function follow(down, onDrag, onDrop) {
  const start = pointOf(down);
  let hasMoved = false;
  sheet.setPointerCapture(down.pointerId);
  sheet.onpointermove = (event) => {
    const { x, y } = pointOf(event);
    hasMoved ||= Math.hypot(x - start.x, y - start.y) * zoom >= 4;
    if (hasMoved) onDrag([x - start.x, y - start.y], spanned(start.x, start.y, x, y));
  };
  sheet.onlostpointercapture = () => {
    sheet.onpointermove = null;
    sheet.focus({ preventScroll: true });
    onDrop(hasMoved, start);
  };
}

function dragToSelect(down, index) {
  const before = chosen;
  follow(down, (_, box) => {
    const isInside = (field) => pageOf(field) === shown.page && holds(box, ...middleOf(boxOf(field)));
    band = box;
    choose([...new Set([...before, ...[...form.fields.keys()].filter((at) => isInside(form.fields[at]))])]);
  }, (hasMoved) => {
    band = null;
    choose(hasMoved || index < 0 ? chosen : toggled(index));
  });
}

function dragToAdd(down) {
  choose([]);
  const entry = shown.page ? { page: String(shown.page + 1) } : {};
  follow(down, (_, box) => retype(down, () => {
    chosen = [add({ name: "field_", entry })];
    setBox(onlyChosen(), box);
  }), (hasMoved, { x, y }) => {
    const clicked = !hasMoved && pages[shown.page].found.find((each) => holds(boxOf(each), x, y));
    if (clicked) change(null, () => { chosen = [add(clicked)]; });
    choose(chosen);
    if (!chosen.length) return;
    settings.elements.namedItem("name").focus();
    settings.elements.namedItem("name").select();
  });
}

sheet.onpointerdown = (down) => {
  if (down.button) return;
  const { index = -1, handle, option = null } = down.target.dataset;
  if (adds(down)) return dragToSelect(down, Number(index));
  if (index < 0) return dragToAdd(down);
  choose(chosen.includes(Number(index)) ? chosen : [Number(index)], option && Number(option));
  return follow(down, (way) => retype(down, () => shift(...way, handle)), (hasMoved) => choose(hasMoved ? chosen : [Number(index)], chosenOption));
};

// ---- Typing

let run = {};
settings.oninput = ({ target }) => {
  if (lastChange !== target) run = { printed: foundFor(onlyChosen())?.fit ? markBoxes(onlyChosen()) : null };
  retype(target, () => {
    const field = onlyChosen();
    const before = structuredClone(field);
    chosenOption = null;
    if (target.name === "options") setOptions(field, target.value, run);
    else setTyped(field, target.name, target.type !== "checkbox" ? target.value : target.checked ? "true" : "");
    relink(form.fields, before, field);
    fillIn(target);
  });
};
settings.addEventListener("focusout", () => {
  lastChange = null;
  fillIn();
});
settings.onsubmit = (event) => event.preventDefault();

const setInHead = (key, value) => (value ? (form.head[key] = value) : delete form.head[key]);
byId("title").oninput = ({ target }) => change(target, () => setInHead("name", target.value.trim()));
byId("filled").onchange = ({ target }) => change(null, () => setInHead("filled", target.value));
byId("cancel").onchange = ({ target }) => change(null, () => setInHead("cancel", target.checked && "filled"));
byId("new-page").onsubmit = (event) => {
  event.preventDefault();
  addPage(byId("page-file").value.trim());
  event.target.reset();
};
byId("shown").onchange = ({ target }) => {
  const at = target.selectedIndex - pages.length;
  shown = at < 0 ? { page: target.selectedIndex, tried: null } : { page: tried[at].page, tried: at };
  choose(chosen.filter((index) => pageOf(form.fields[index]) === shown.page));
  checkSoon();
};

const selectAll = () => choose([...form.fields.keys()].filter((at) => pageOf(form.fields[at]) === shown.page));

document.onkeydown = (event) => {
  if (byId("unsaved").open) return;
  const isTyping = event.target.matches("input, select");
  const way = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const nudge = () => change("keys", () => shift(...way, event.shiftKey && "se"));
  const shortcuts = { KeyS: save, KeyZ: event.shiftKey ? redo : undo, KeyY: redo, KeyD: duplicate, KeyA: !isTyping && selectAll };
  const leaves = ["Enter", "Escape"].includes(event.key) && !event.isComposing && event.target.id !== "page-file";
  let action;
  if (event.ctrlKey || event.metaKey) action = shortcuts[shortcutOf(event)];
  else if (isTyping) action = leaves && (() => sheet.focus({ preventScroll: true }));
  else if (chosen.length) action = way ? nudge : { Delete: remove, Backspace: remove, Escape: () => choose([]) }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
};

const buttons = {
  undo, redo, save, remove,
  all: () => change(null, () => unused().forEach(add)),
  none: () => keepOnly(() => false),
  only: () => keepOnly((at) => chosen.includes(at)),
  copy: duplicate,
  larger: () => zoomBy(1.4),
  smaller: () => zoomBy(1 / 1.4),
};
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
byId("unsaved").oncancel = (event) => event.preventDefault();
zoom = Math.min((byId("desk").clientWidth - 48) / pageSize()[0], 1.5);
choose([]);
checkSoon();
offerUnsavedWork();
