// ---- Showing. Names and readings only ever go into textContent.

const HANDLES = { nw: [0, 0], n: [0.5, 0], ne: [1, 0], e: [1, 0.5], se: [1, 1], s: [0.5, 1], sw: [0, 1], w: [0, 0.5] };

function shape(tag, attributes, ...children) {
  const node = document.createElementNS(sheet.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.append(...children);
  return node;
}

const rectangle = ([x, y, width, height], attributes) => shape("rect", { x, y, width, height, ...attributes });

// What the server last said of a field, for as long as nothing has changed.
const reportOn = (index) => (report.about === asked() ? report.regions?.[index] : undefined);

function insides(field, index) {
  const kind = kindOf(field);
  const found = reportOn(index)?.flatMap((each) => each.outlines);
  const isSingle = kind === "marks" && partsOf(field).length === optionsOf(field).length && partsOf(field).length > 1;
  const grip = (at) => (isSingle && index === chosen ? { "data-index": index, "data-option": at } : {});
  if (found && (kind === "marks" || kind === "table")) {
    return found.map((points, at) => shape("polygon", { class: kind === "marks" ? "mark" : "wall", points, ...grip(at) }));
  }
  return partsOf(field).flatMap(([x, y, width, height], at) => {
    if (kind === "marks") {
      const r = (placesOf(field) ? 0.5 : 0.3) * Math.min(width, height);
      return shape("circle", { class: "mark", cx: x + width / 2, cy: y + height / 2, r, ...grip(at) });
    }
    if (kind === "table") return rectangle([x, y, width, height], { class: "wall" });
    return at ? shape("line", { class: "wall", x1: x, x2: x, y1: y, y2: y + height }) : [];
  });
}

const readingOf = ({ label, reason }) => (label || "–") + (reason ? " ?" : "");

function drawn(field, index, classes) {
  const [x, y, width, height] = boxOf(field);
  const parts = [rectangle([x, y, width, height], { class: "box", "data-index": index }), ...insides(field, index)];
  const readings = reportOn(index)?.filter((each) => "label" in each) ?? [];
  const size = { "font-size": 12 / zoom };
  const caption = shape("text", { x, y: y - 3 / zoom, ...size }, readings.length === 1 && index !== chosen ? "" : `${field.name} `);
  for (const each of readings) {
    const [left, top, wide, tall] = each.box;
    const classes = `reading ${each.reason ? "rejected" : "accepted"}`;
    const isRow = kindOf(field) === "marks" && directionOf(field) === "rows";
    const place = isRow ? { x: left + wide + 4 / zoom, y: top + tall / 2 + 4 / zoom } : { x: left, y: top + 6 / zoom };
    if (readings.length > 1) parts.push(shape("text", { class: classes, ...place, ...size }, readingOf(each)));
    else caption.append(shape("tspan", { class: classes }, readingOf(each)));
  }
  const hasHandles = index === chosen && !placesOf(field);
  for (const [handle, [u, v]] of hasHandles ? Object.entries(HANDLES) : []) {
    const place = { cx: x + u * width, cy: y + v * height, r: 4.5 / zoom, cursor: `${handle}-resize` };
    parts.push(shape("circle", { class: "handle", ...place, "data-index": index, "data-handle": handle }));
  }
  return shape("g", { class: classes }, ...parts, caption);
}

function draw() {
  const { fields } = form;
  const problems = problemsOf(fields);
  const classes = fields.map((field, index) => `field ${kindOf(field)}${index === chosen ? " chosen" : ""}${problems[index] ? " wrong" : ""}`);
  const [width, height] = pageSize();
  const href = shown.tried === null ? data.pages[shown.page].image : `tried/${shown.tried}`;
  if (byId("picture").getAttribute("href") !== href) {
    for (const [name, value] of Object.entries({ href, width, height })) byId("picture").setAttribute(name, value);
  }
  sheet.setAttribute("viewBox", `0 0 ${width} ${height}`);
  sheet.style.width = `${width * zoom}px`;
  const order = [...fields.keys()].filter((at) => pageOf(fields[at]) === shown.page).sort((a, b) => (a === chosen) - (b === chosen));
  byId("boxes").replaceChildren(...order.map((at) => drawn(fields[at], at, classes[at])));
  byId("list").replaceChildren(...fields.map((field, index) => {
    const button = element("button", { className: classes[index], textContent: field.name || "?", onclick: () => reveal(index) });
    const [only, second] = reportOn(index) ?? [];
    if (only && "label" in only && !second) {
      button.append(" ", element("b", { className: `reading ${only.reason ? "rejected" : "accepted"}`, title: only.reason }, readingOf(only)));
    }
    return button;
  }));
  byId("names").replaceChildren(...fields.filter((_, at) => at !== chosen).map((field) => element("option", { value: field.name })));
  const said = problems.flatMap((problem, at) => (problem ? `${fields[at].name}: ${problem}` : []));
  if (!said.length && report.about === asked()) said.push(...(report.error ? [report.error] : report.warnings));
  if (data.tried[shown.tried]?.isFound === false) said.push("The form was not found on this page.");
  byId("problems").replaceChildren(...said.map((textContent) => element("p", { textContent })));
  byId("problems").hidden = !said.length;
  const field = fields[chosen];
  const traits = field ? [placesOf(field) ? "places" : kindOf(field), field.entry.type ?? (field.entry.sum_of && "number")] : [];
  for (const part of settings.querySelectorAll("[data-for]")) part.hidden = !part.dataset.for.split(" ").some((each) => traits.includes(each));
  byId("yaml").textContent = (report.about === asked() && report.yaml) || yamlOf(form);
  byId("undo").disabled = !undoable.length;
  byId("all").disabled = !unused().length;
  byId("state").textContent = isSaved() ? (hasSaved ? "Saved" : "") : "Not saved yet";
}
