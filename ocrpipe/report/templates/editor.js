const sheet = byId("sheet");
const settings = byId("settings");
const [pageWidth, pageHeight] = data.size;
const storageKey = `ocrpipe:template:${data.key}`;
const HANDLES = { nw: [0, 0], n: [0.5, 0], ne: [1, 0], e: [1, 0.5], se: [1, 1], s: [0.5, 1], sw: [0, 1], w: [0, 0.5] };

let form = { head: data.head, fields: data.fields.map(opened) };
let saved = JSON.stringify(form);
let chosen = -1;
let zoom = 1; // screen pixels for one of the page's
const undoable = [];
let lastChange = null;

// ---- Changing. A run of changes of one sort, such as typing a name, is undone as one.

function change(sort, action) {
  if (sort === null || sort !== lastChange) undoable.push(JSON.stringify([form, chosen]));
  lastChange = sort;
  action();
  keep();
}

function keep() {
  try {
    localStorage.setItem(storageKey, JSON.stringify(form));
  } catch {
    window.onbeforeunload = () => (JSON.stringify(form) === saved ? undefined : true);
  }
  draw();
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
  const span = Math.max(namesOf(wanted).length, 1);
  const stem = namesOf(wanted)[0]?.replace(/[0-9]+$/, "") ?? "field_";
  for (let first = 1; ; first++) {
    const name = span > 1 ? `${stem}${first}..${stem}${first + span - 1}` : stem + first;
    if (!namesOf(name).some((each) => taken.has(each))) return name;
  }
}

const within = (value, most) => Math.max(0, Math.min(most, Math.round(value)));
const moved = ([left, top, width, height], x, y) =>
  [within(left + x, pageWidth - width), within(top + y, pageHeight - height), width, height];

function spanned(left, top, right, bottom) {
  const xs = [left, right].map((x) => within(x, pageWidth));
  const ys = [top, bottom].map((y) => within(y, pageHeight));
  return [Math.min(...xs), Math.min(...ys), Math.abs(xs[1] - xs[0]) || 1, Math.abs(ys[1] - ys[0]) || 1];
}

function sized([left, top, width, height], handle, x, y) {
  const has = (side) => handle.includes(side);
  return spanned(left + x * has("w"), top + y * has("n"), left + width + x * has("e"), top + height + y * has("s"));
}

function duplicate() {
  const field = form.fields[chosen];
  if (!field) return;
  const box = moved(field.box, 0, Math.min(field.box[3] + 8, 60));
  change(null, () => form.fields.push({ ...structuredClone(field), name: freeName(field.name), box }));
  choose(form.fields.length - 1);
}

function remove() {
  if (chosen < 0) return;
  change(null, () => form.fields.splice(chosen, 1));
  choose(-1);
}

function save() {
  const wrong = form.fields.findIndex((field) => problemOf(field, form.fields));
  if (wrong >= 0) choose(wrong);
  if (wrong >= 0 || !form.fields.length) {
    byId("state").textContent = wrong >= 0 ? "Not saved: mend this field first." : "Draw a field first.";
    return;
  }
  download(data.file, [yamlOf(form)], "application/yaml");
  saved = JSON.stringify(form);
  draw();
}

// ---- Showing. Names only ever go into textContent.

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(sheet.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const classesOf = (field, index) =>
  `field ${field.kind}${index === chosen ? " chosen" : ""}${problemOf(field, form.fields) ? " wrong" : ""}`;

function drawn(field, index) {
  const [x, y, width, height] = field.box;
  const [columns, rows] = gridOf(field);
  const [across, down] = [width / columns, height / rows];
  const parts = [shape("rect", { class: "box", x, y, width, height, "data-index": index })];
  for (let at = 0; at < Math.min(columns * rows, 1200); at++) {
    const [left, top] = [x + (at % columns) * across, y + Math.floor(at / columns) * down];
    if (field.kind === "marks") {
      parts.push(shape("circle", { class: "mark", cx: left + across / 2, cy: top + down / 2, r: 0.3 * Math.min(across, down) }));
    } else if (at) {
      parts.push(shape("line", { class: "wall", x1: left, x2: left, y1: y, y2: y + height }));
    }
  }
  parts.push(shape("text", { x, y: y - 5 / zoom, "font-size": 12 / zoom }, field.name));
  for (const [handle, [u, v]] of index === chosen ? Object.entries(HANDLES) : []) {
    const place = { cx: x + u * width, cy: y + v * height, r: 4.5 / zoom, cursor: `${handle}-resize` };
    parts.push(shape("circle", { class: "handle", ...place, "data-index": index, "data-handle": handle }));
  }
  return shape("g", { class: classesOf(field, index) }, ...parts);
}

function draw() {
  const { fields } = form;
  sheet.style.width = `${pageWidth * zoom}px`;
  const groups = fields.map(drawn);
  byId("boxes").replaceChildren(...groups.filter((_, at) => at !== chosen), ...(chosen < 0 ? [] : [groups[chosen]]));
  byId("list").replaceChildren(...fields.map((field, index) =>
    element("button", { className: classesOf(field, index), textContent: field.name || "?", onclick: () => reveal(index) })));
  byId("names").replaceChildren(...fields.filter((_, at) => at !== chosen).map((field) => element("option", { value: field.name })));
  const problems = fields.map((field) => [field.name, problemOf(field, fields)]).filter(([, problem]) => problem);
  byId("problems").replaceChildren(...problems.map(([name, problem]) => element("p", { textContent: `${name}: ${problem}` })));
  byId("problems").hidden = !problems.length;
  for (const part of settings.querySelectorAll("[data-for]")) part.hidden = !part.dataset.for.includes(fields[chosen]?.kind);
  byId("yaml").textContent = yamlOf(form);
  byId("undo").disabled = !undoable.length;
  byId("state").textContent = JSON.stringify(form) === saved ? "" : "Changed since it was saved";
}

function choose(index) {
  [chosen, lastChange] = [index, null];
  settings.hidden = index < 0;
  byId("help").hidden = index >= 0;
  byId("title").value = form.head.name;
  for (const input of index < 0 ? [] : settings.querySelectorAll("[name]")) {
    const value = form.fields[index][input.name];
    if (input.type === "checkbox") input.checked = Boolean(value);
    else input.value = asTyped(value);
  }
  draw();
}

function reveal(index) {
  choose(index);
  sheet.querySelector(".chosen").scrollIntoView({ block: "nearest", inline: "nearest" });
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

sheet.onpointerdown = (down) => {
  if (down.button) return;
  const { index, handle } = down.target.dataset;
  const start = pointOf(down);
  sheet.setPointerCapture(down.pointerId);
  choose(Number(index ?? -1));
  const before = form.fields[chosen]?.box;
  sheet.onpointermove = (event) => {
    const { x, y } = pointOf(event);
    const isClick = lastChange !== down && Math.hypot(x - start.x, y - start.y) * zoom < 4;
    if (isClick) return;
    change(down, () => {
      if (chosen < 0) chosen = form.fields.push({ name: freeName("field_"), kind: "line", direction: "rows", count: "1" }) - 1;
      const shift = [x - start.x, y - start.y];
      const box = !before ? spanned(start.x, start.y, x, y) : handle ? sized(before, handle, ...shift) : moved(before, ...shift);
      form.fields[chosen].box = box;
    });
  };
  sheet.onlostpointercapture = () => {
    sheet.onpointermove = null;
    choose(chosen);
    if (before || chosen < 0) return sheet.focus({ preventScroll: true });
    settings.elements.namedItem("name").focus();
    settings.elements.namedItem("name").select();
  };
};

settings.oninput = ({ target }) => change(target, () => {
  const field = form.fields[chosen];
  const isList = ["options", "values", "allow"].includes(target.name);
  field[target.name] = target.type === "checkbox" ? target.checked : isList ? asList(target.value) : target.value.trim();
  const span = namesOf(field.name).length;
  if (target.name === "name" && span > 1) {
    for (const [key, value] of [["kind", "marks"], ["count", String(span)]]) settings.elements.namedItem(key).value = field[key] = value;
  }
});
settings.onsubmit = (event) => event.preventDefault();
byId("title").oninput = ({ target }) => change(target, () => { form.head.name = target.value.trim() || "form"; });

document.onkeydown = (event) => {
  const isTyping = event.target.matches("input, select");
  const step = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] }[event.key];
  const field = form.fields[chosen];
  const nudge = () => change("keys", () => {
    field.box = event.shiftKey ? sized(field.box, "se", ...step) : moved(field.box, ...step);
  });
  let action;
  if (event.ctrlKey || event.metaKey) action = { KeyS: save, KeyZ: undo, KeyD: duplicate }[shortcutOf(event)];
  else if (isTyping) action = ["Enter", "Escape"].includes(event.key) && !event.isComposing && (() => sheet.focus({ preventScroll: true }));
  else if (field) action = step ? nudge : { Delete: remove, Backspace: remove, Escape: () => choose(-1) }[event.key];
  if (!action) return;
  event.preventDefault();
  action();
};

const buttons = { undo, save, remove, copy: duplicate, larger: () => zoomBy(1.4), smaller: () => zoomBy(1 / 1.4) };
for (const [id, action] of Object.entries(buttons)) byId(id).onclick = action;
try {
  const draft = localStorage.getItem(storageKey);
  if (draft && draft !== saved) change(null, () => { form = JSON.parse(draft); });
} catch {
  // Without storage there is no draft, and `keep` warns before the page is left.
}
zoom = Math.min((byId("desk").clientWidth - 48) / pageWidth, 1.5);
choose(-1);
