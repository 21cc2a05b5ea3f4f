// ---- The template. A field's `entry` has the keys of its YAML, as text, so none is ever lost.

const WRITTEN = ["model", "length", "allow", "pattern", "values", "punctuation", "spaces", "type", "decimals", "fractions", "order", "min", "max", "sum_of"];
const KEYS = {
  line: WRITTEN,
  cells: [...WRITTEN, "cells", "empty"],
  table: [...WRITTEN, "table"],
  marks: ["options", "rows", "columns", "several", "empty", "type", "decimals", "order", "min", "max", "sum_of"],
  barcode: ["kind", "length", "pattern", "values"],
  presence: ["kind"],
  person: ["kind"],
};
const NUMBERS = ["box", "cells", "length", "rows", "columns", "decimals", "min", "max", "page", "page_number"];
const FLAGS = ["punctuation", "spaces", "several", "required", "unique", "filled", "fractions"];

const isMapping = (value) => typeof value === "object" && !Array.isArray(value);
const isOn = (value) => /^(true|yes|on)$/i.test(value);
const kindOf = ({ entry }) =>
  entry.kind in KEYS ? entry.kind : "options" in entry ? "marks" : "table" in entry ? "table" : "cells" in entry ? "cells" : "line";
const pageOf = ({ entry }) => Number(entry.page ?? 1) - 1;
const countOf = (text) => (Array.isArray(text) ? text.length : /^[0-9]+$/.test(text) && text <= 500 ? Number(text) : 0);

// Each option's own box, if it has one.
const placesOf = ({ entry }) => entry.options?.places?.map(([option, box]) => [option, [...box].map(Number)]) ?? null;
const optionsOf = (field) => placesOf(field)?.map(([option]) => option) ?? [...(field.entry.options ?? "")];

function boxOf(field) {
  const boxes = placesOf(field)?.map(([, box]) => box) ?? [[...(field.entry.box ?? [0, 0, 40, 40])].map(Number)];
  const [left, top] = [0, 1].map((axis) => Math.min(...boxes.map((box) => box[axis])));
  const [right, bottom] = [0, 1].map((axis) => Math.max(...boxes.map((box) => box[axis] + box[axis + 2])));
  return [left, top, right - left, bottom - top];
}

function setBox(field, box) {
  const [left, top] = boxOf(field);
  if (!placesOf(field)) field.entry.box = box.map((side) => String(Math.round(side * 100) / 100));
  else setPlaces(field, placesOf(field).map(([option, [x, y, ...size]]) => [option, [x + box[0] - left, y + box[1] - top, ...size]]));
}

function setPlaces({ entry }, places) {
  const before = new Map(entry.options?.places?.map(([, box]) => [String(box.map(Number)), box]));
  entry.options = { places: places.map(([option, box]) => [option, before.get(String(box)) ?? box.map((side) => String(Math.round(side)))]) };
  for (const key of ["box", "rows", "columns"]) delete entry[key];
}

function directionOf(field) {
  const [, , width, height] = boxOf(field);
  return field.entry.rows || (!field.entry.columns && width >= height) ? "rows" : "columns";
}

function gridOf(field) {
  const { entry } = field;
  const kind = kindOf(field);
  if (kind === "table") return [countOf(entry.table.columns) || 1, countOf(entry.table.rows) || 1];
  if (kind !== "marks") return [countOf(entry.cells) || 1, 1];
  const sides = [optionsOf(field).length || 1, countOf(entry.rows ?? entry.columns) || 1];
  return directionOf(field) === "rows" ? sides : sides.reverse();
}

function partsOf(field) {
  if (placesOf(field)) return placesOf(field).map(([, box]) => box);
  const [[left, top, width, height], [columns, rows]] = [boxOf(field), gridOf(field)];
  const [across, down] = [width / columns, height / rows];
  return Array.from({ length: Math.min(columns * rows, 5000) }, (_, at) =>
    [left + (at % columns) * across, top + Math.floor(at / columns) * down, across, down]);
}

// ---- What is typed. A comma makes a list.

const asList = (text) => (text.includes(",") ? text.split(",").map((part) => part.trim()).filter(Boolean) : text.trim());

function typedIn(field, name) {
  const { entry } = field;
  const own = { name: field.name, kind: kindOf(field), direction: directionOf(field), count: entry.rows ?? entry.columns ?? "1" };
  if (name in own) return own[name];
  if (name === "options") return optionsAsTyped(field);
  const value = name.startsWith("table.") ? entry.table?.[name.slice(6)] : entry[name];
  if (name === "empty" && value === "") return '""';
  return Array.isArray(value) ? value.join(", ") + (value.length === 1 ? "," : "") : value ?? "";
}

function setKind(field, kind) {
  const box = boxOf(field).map(String);
  const kept = Object.entries(field.entry).filter(([key]) => ["page", "required", "unique", "same_as", ...KEYS[kind]].includes(key));
  const first = { cells: { cells: "" }, table: { table: { rows: "", columns: "" } }, marks: { options: "", rows: "1" } }[kind];
  field.entry = { box, ...first, ...Object.fromEntries(kept), ...(KEYS[kind].includes("kind") && { kind }) };
}

// The options are set by `setOptions`.
function setTyped(field, name, text) {
  const span = name === "name" ? namesOf(text.trim()).length : 1;
  if (span > 1 && kindOf(field) !== "marks") setKind(field, "marks");
  const { entry } = field;
  if (name === "name") field.name = text.trim();
  else if (name === "kind") setKind(field, text);
  else if (name.startsWith("table.")) entry.table[name.slice(6)] = asList(text);
  else if (name === "cells") entry.cells = text;
  else if (name !== "direction" && name !== "count") {
    if (text.trim()) entry[name] = ["values", "allow", "sum_of"].includes(name) ? asList(text) : text.trim().replace(/^""$/, "");
    else delete entry[name];
  }
  if ((name === "direction" || name === "count" || span > 1) && !placesOf(field)) {
    const count = name === "count" ? text : span > 1 ? String(span) : typedIn(field, "count");
    const direction = name === "direction" ? text : directionOf(field);
    delete entry[direction === "rows" ? "columns" : "rows"];
    entry[direction] = count;
  }
  if (name === "type") {
    for (const key of ["min", "max"]) delete entry[key];
    if (text !== "number") for (const key of ["decimals", "fractions"]) delete entry[key];
    if (text === "date") entry.order ??= "DMY";
    else delete entry.order;
  }
}

// ---- Names and mistakes. The server, if there is one, has the last word.

function namesOf(text) {
  if (!text.includes("..")) return [text];
  const [, stem, first, last] = text.match(/^(.*?)([0-9]{1,9})\s*\.\.\s*(?:\1)?([0-9]{1,9})$/) ?? [];
  const length = stem === undefined || last - first >= 500 ? 0 : Math.max(last - first + 1, 0);
  return Array.from({ length }, (_, at) => stem + String(Number(first) + at).padStart(first.length, "0"));
}

// The names by which other fields can refer to one: its own, and those of its parts.
function partNames(field) {
  if (kindOf(field) !== "table") return namesOf(field.name);
  const [rows, columns] = ["rows", "columns"].map((side) => field.entry.table[side]).map((each) =>
    (Array.isArray(each) ? each.flatMap(namesOf) : Array.from({ length: countOf(each) }, (_, at) => at + 1)));
  return [field.name, ...rows.flatMap((row) => columns.map((column) => `${field.name}_${row}_${column}`))];
}

const LINKS = { same_as: "Same as", sum_of: "Sum of" };

// A field was `before` what it is `now`, and those that name it follow.
function relink(fields, before, now) {
  const [old, own] = [before, now].map(partNames);
  const renamed = new Map(old.length === own.length ? old.map((name, at) => [name, own[at]]) : []);
  const followed = (text) => {
    if (text === before.name) return now.name;
    const ends = [namesOf(text)[0], namesOf(text).at(-1)];
    const changed = ends.every((name) => renamed.has(name) && renamed.get(name) !== name);
    return changed ? [...new Set(ends.map((name) => renamed.get(name)))].join("..") : text;
  };
  for (const { entry } of fields) {
    for (const key of Object.keys(LINKS).filter((each) => each in entry)) {
      entry[key] = Array.isArray(entry[key]) ? entry[key].map(followed) : followed(entry[key]);
    }
  }
}

function problemsOf(fields) {
  const uses = new Map();
  for (const name of fields.flatMap(partNames)) uses.set(name, (uses.get(name) ?? 0) + 1);
  return fields.map((field) => {
    const [{ entry }, names, kind, options] = [field, namesOf(field.name), kindOf(field), optionsOf(field)];
    const count = countOf(typedIn(field, "count"));
    if (!field.name || field.name.includes(",")) return "give it a name, without a comma";
    if (!names.length) return "write a range of names like q1..q15";
    if (names.some((name) => uses.get(name) > 1)) return "another field has this name";
    if (data.reserved.includes(field.name.toLowerCase())) return "the table of results has its own column of this name";
    if (kind === "cells" && !countOf(entry.cells)) return "say how many cells it has";
    if (kind === "cells" && Number(entry.length) > countOf(entry.cells)) return "its length is more than its cells";
    if (kind === "table" && !(countOf(entry.table.rows) && countOf(entry.table.columns))) return "give its rows and columns";
    if (kind !== "marks" && names.length > 1) return "a range of names is for marks";
    if (kind === "marks") {
      if (options.includes("")) return "one of its boxes has no name under Options";
      if (!options.length || new Set(options).size < options.length) return "list its options, each once";
      if (options.some((option) => option.includes("|"))) return "use no | in an option";
      if (!count) return "say how many choices it has";
      if (![1, count].includes(names.length)) return `it has ${names.length} names for ${count} choices`;
    }
    if (Math.min(...partsOf(field)[0].slice(2)) < 4) return "its box is too small";
    for (const [key, title] of Object.entries(LINKS)) {
      const unknown = [entry[key] ?? []].flat().flatMap(namesOf).find((name) => !uses.has(name));
      if (unknown !== undefined) return `${title} names '${unknown}', which is no field`;
    }
    return "";
  });
}

// ---- YAML, for when there is no server to write it.

function flow(value, key) {
  if (Array.isArray(value)) return `[${value.map((each) => flow(each, key === "box" ? key : "")).join(", ")}]`;
  if (isMapping(value)) {
    return `{${(value.places ?? Object.entries(value)).map(([name, each]) => `${flow(name)}: ${flow(each, key === "options" ? "box" : name)}`).join(", ")}}`;
  }
  const isWord = /^[A-Za-z_][\w./-]*$/.test(value) && !/^(true|false|yes|no|on|off|null|y|n)$/i.test(value);
  if (isWord || FLAGS.includes(key) || (NUMBERS.includes(key) && /^[0-9.]+$/.test(value))) return value;
  return /^[ -~]*\\[ -~]*$/.test(value) ? `'${value.replaceAll("'", "''")}'` : JSON.stringify(value);
}

const yamlOf = ({ head, fields }) => [
  ...Object.entries(head).map(([key, value]) => `${key}: ${flow(value, key)}`),
  "fields:",
  ...fields.map(({ name, entry }) => `  ${flow(name)}: ${flow(entry)}`),
  "",
].join("\n");
