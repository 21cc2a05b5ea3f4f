// ---- Showing. Names and readings only ever go into textContent.

const HANDLES = { nw: [0, 0], n: [0.5, 0], ne: [1, 0], e: [1, 0.5], se: [1, 1], s: [0.5, 1], sw: [0, 1], w: [0, 0.5] };
const MOST_READINGS = 3; // of a field with several parts, unless it is the chosen one

let zoom = 1; // screen pixels for one of the page's
let band = null; // the rectangle that is being dragged around fields

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(sheet.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const rectangle = ([x, y, width, height], attributes) => shape("rect", { x, y, width, height, ...attributes });
const pageSize = () => pages[shown.page].size;
const isOneChoice = (field) => kindOf(field) === "marks" && partsOf(field).length === optionsOf(field).length;
const readingsOf = (index) => currentReport().fields?.[index].readings ?? [];

// Each mark's box, choice by choice: its own, the outline that the server found, or the middle of its even share.
function markBoxes(field) {
  if (placesOf(field)) return partsOf(field);
  const found = foundFor(field)?.outlines.map(([[left, top], , [right, bottom]]) => [left, top, right - left, bottom - top]);
  const middles = partsOf(field).map(([x, y, width, height]) => {
    const side = 0.7 * Math.min(width, height);
    return [x + (width - side) / 2, y + (height - side) / 2, side, side];
  });
  return found ?? (directionOf(field) === "rows" ? middles : middles.sort((a, b) => a[0] - b[0] || a[1] - b[1]));
}

function handles([x, y, width, height], attributes) {
  return Object.entries(HANDLES).filter(([side]) => side.length > 1 || Math.min(width, height) * zoom > 28).map(([side, [u, v]]) =>
    shape("circle", { class: "handle", cx: x + u * width, cy: y + v * height, r: 4 / zoom, cursor: `${side}-resize`, "data-handle": side, ...attributes }));
}

function marks(field, index) {
  const isOpen = onlyChosen() === field;
  const boxes = markBoxes(field);
  const grip = (at) => (isOpen && isOneChoice(field) && (boxes.length > 1 || placesOf(field)) ? { "data-index": index, "data-option": at } : {});
  const parts = boxes.map((box, at) => rectangle(box, { class: `mark${isOpen && at === chosenOption ? " chosen-option" : ""}`, rx: 3 / zoom, ...grip(at) }));
  // On a filled page, a name stands just outside its box, so that the mark shows.
  const names = isOpen || shown.tried === null ? optionsOf(field) : [];
  names.slice(0, boxes.length).forEach((name, at) => {
    const [x, y, width, height] = boxes[at];
    const isRow = boxes[1] ? Math.abs(boxes[1][0] - boxes[0][0]) > Math.abs(boxes[1][1] - boxes[0][1]) : false;
    const outside = isRow ? { x: x + width / 2, y: y - 10 / zoom } : { x: x - 9 / zoom, y: y + height / 2, style: "text-anchor: end" };
    const place = shown.tried === null ? { x: x + width / 2, y: y + height / 2 } : outside;
    parts.push(shape("text", { class: "option", ...place, "font-size": 11 / zoom }, name || "?"));
  });
  return isOpen && boxes[chosenOption] ? [...parts, ...handles(boxes[chosenOption], grip(chosenOption))] : parts;
}

function walls(field) {
  if (kindOf(field) !== "table") {
    return partsOf(field).slice(1).map(([x, y, , height]) => shape("line", { class: "wall", x1: x, x2: x, y1: y, y2: y + height }));
  }
  return foundFor(field)?.outlines.map((points) => shape("polygon", { class: "wall", points })) ?? partsOf(field).map((box) => rectangle(box, { class: "wall" }));
}

// On a filled page nothing is printed over the picture, where it could cover writing.
function drawn(field, index, classes) {
  const box = boxOf(field);
  const isSized = onlyChosen() === field && !placesOf(field) && chosenOption === null;
  return shape("g", { class: classes },
    shape("title", {}, field.name),
    rectangle(box, { class: "box", "data-index": index }),
    ...(kindOf(field) === "marks" ? marks(field, index) : walls(field)),
    ...(isSized ? handles(box, { "data-index": index }) : []),
    ...(shown.tried === null ? [shape("text", { x: box[0], y: box[1] - 3 / zoom, "font-size": 12 / zoom }, field.name)] : []));
}

const reading = ({ label, reason }) =>
  element("b", { className: `reading ${reason ? "rejected" : "accepted"}`, title: reason, dir: "auto" }, (label || "–") + (reason ? " ?" : ""));

function listed(field, index, className) {
  const readings = readingsOf(index);
  const parts = readings.length < 2 ? [] : readings.slice(0, onlyChosen() === field ? undefined : MOST_READINGS);
  const button = element("button", { className, onclick: (event) => pick(index, event) }, element("bdi", {}, field.name || "?"));
  if (readings.length === 1) button.append(" ", reading(readings[0]));
  button.append(...parts.map((each) => element("span", { className: "part small" }, element("bdi", {}, each.name), " ", reading(each))));
  if (parts.length && parts.length < readings.length) button.append(element("span", { className: "part small" }, "…"));
  return button;
}

function drawSheet(classes) {
  const [width, height] = pageSize();
  const href = shown.tried === null ? pages[shown.page].image : `tried/${shown.tried}?of=${pages.length}`;
  if (byId("picture").getAttribute("href") !== href) {
    for (const [name, value] of Object.entries({ href, width, height })) byId("picture").setAttribute(name, value);
  }
  sheet.setAttribute("viewBox", `0 0 ${width} ${height}`);
  sheet.style.width = `${width * zoom}px`;
  // A small field must be within reach inside a large one.
  const area = (at) => boxOf(form.fields[at]).slice(2).reduce((a, b) => a * b) * !chosen.includes(at);
  const order = [...form.fields.keys()].filter((at) => pageOf(form.fields[at]) === shown.page).sort((a, b) => area(b) - area(a));
  byId("boxes").replaceChildren(...order.map((at) => drawn(form.fields[at], at, classes[at])), ...(band ? [rectangle(band, { class: "band" })] : []));
}

function drawSettings() {
  const field = onlyChosen();
  [settings.hidden, byId("many").hidden, byId("help").hidden] = [!field, chosen.length < 2, chosen.length > 0];
  byId("actions").hidden = !chosen.length;
  byId("how-many").textContent = `${chosen.length} fields are selected.`;
  byId("remove").textContent = chosenOption === null ? "Delete" : "Delete option";
  byId("only").disabled = chosen.length === form.fields.length;
  byId("all").disabled = !unused().length;
  byId("none").disabled = !form.fields.length;
  const traits = field ? [placesOf(field) ? "places" : kindOf(field), field.entry.type ?? (field.entry.sum_of && "number")] : [];
  if (traits[1] === "number" && !["marks", "places"].includes(traits[0])) traits.push("written-number");
  for (const part of settings.querySelectorAll("[data-for]")) part.hidden = !part.dataset.for.split(" ").some((each) => traits.includes(each));
  byId("names").replaceChildren(...form.fields.filter((each) => each !== field).map(({ name }) => element("option", { value: name })));
}

function draw() {
  const { fields } = form;
  const { error, field: atFault, warnings = [], yaml } = currentReport();
  const problems = problemsOf(fields).map((problem, at) => problem || (at === atFault ? error : ""));
  const classes = fields.map((field, index) => [
    "field", kindOf(field), chosen.includes(index) && "chosen", problems[index] && "wrong",
    readingsOf(index).some((each) => each.reason) && "doubted",
  ].filter(Boolean).join(" "));
  drawSheet(classes);
  drawSettings();
  byId("list").replaceChildren(...fields.map((field, index) => listed(field, index, classes[index])));

  const about = (text, at) => (fields[at] ? `${fields[at].name}: ${text}` : text);
  const said = [...problems.flatMap((problem, at) => (problem ? about(problem, at) : [])), ...warnings.map(([text, at]) => about(text, at))];
  if (error && !fields[atFault]) said.push(error);
  if (tried[shown.tried]?.isFound === false) said.push("The form was not found on this page.");
  byId("problems").replaceChildren(...said.map((textContent) => element("p", { textContent })));
  byId("problems").hidden = !said.length;

  const titles = [...pages.map((_, at) => (pages.length > 1 ? `Blank page ${at + 1}` : "The blank form")), ...tried.map((each) => each.title)];
  if (byId("shown").length !== titles.length || byId("shown").textContent !== titles.join("")) {
    byId("shown").replaceChildren(...titles.map((textContent) => element("option", { textContent })));
  }
  byId("shown").selectedIndex = shown.tried === null ? shown.page : pages.length + shown.tried;
  byId("shown").hidden = titles.length < 2;
  byId("yaml").textContent = yaml || yamlOf(form);
  [byId("undo").disabled, byId("redo").disabled] = [!undoable.length, !redoable.length];
  byId("state").textContent = failure || (isSaved() ? (hasSaved ? "Saved" : "") : "Not saved yet");
  byId("state").classList.toggle("failed", Boolean(failure));
}
