// ---- The template: fields as the editor holds them, their mistakes, and their YAML.

const KEYS = {
  line: ["model", "length", "allow", "pattern", "values", "punctuation"],
  cells: ["cells", "model", "length", "allow", "pattern", "values", "punctuation", "empty"],
  marks: ["options", "rows", "columns", "several", "empty"],
};
const COUNTS = ["cells", "length", "rows", "columns", "page_number"];
const TICKS = ["punctuation", "several", "required"];

function opened({ box, rows, columns, ...rest }) {
  const field = { ...rest, box: box.map(Number), count: rows ?? columns ?? "1" };
  field.kind = "options" in field ? "marks" : "cells" in field ? "cells" : "line";
  field.direction = rows || (!columns && field.box[2] >= field.box[3]) ? "rows" : "columns";
  for (const key of TICKS) field[key] = /^(true|yes|on)$/i.test(field[key]);
  return field;
}

// A comma makes a list; a list of one keeps its comma.
const asTyped = (value) => (Array.isArray(value) ? value.join(", ") + (value.length === 1 ? "," : "") : value ?? "");
const asList = (text) => (text.includes(",") ? text.split(",").map((part) => part.trim()).filter(Boolean) : text.trim());
const optionsOf = (field) => [...(field.options ?? "")];
const countOf = (text) => (/^[0-9]+$/.test(text) && text >= 1 && text <= 500 ? Number(text) : 0);

function gridOf(field) {
  if (field.kind !== "marks") return [(field.kind === "cells" && countOf(field.cells)) || 1, 1];
  const sides = [optionsOf(field).length || 1, countOf(field.count) || 1];
  return field.direction === "rows" ? sides : sides.reverse();
}

function namesOf(text) {
  if (!text.includes("..")) return [text];
  const [, stem, first, last] = text.match(/^(.*?)([0-9]{1,6})\s*\.\.\s*(?:\1)?([0-9]{1,6})$/) ?? [];
  const length = stem === undefined || last - first >= 500 ? 0 : Math.max(last - first + 1, 0);
  return Array.from({ length }, (_, at) => stem + String(Number(first) + at).padStart(first.length, "0"));
}

function problemOf(field, fields) {
  const names = namesOf(field.name);
  const others = fields.filter((each) => each !== field);
  const taken = new Set(others.flatMap((each) => namesOf(each.name)));
  const options = optionsOf(field);
  const [columns, rows] = gridOf(field);
  if (!field.name || field.name.includes(",")) return "give it a name, without a comma";
  if (!names.length) return "write a range of names like q1..q15";
  if (names.some((name) => taken.has(name))) return "another field has this name";
  if (data.reserved.includes(field.name.toLowerCase())) return "the table of results has its own column of this name";
  if (field.kind === "cells" && !countOf(field.cells)) return "say how many cells it has";
  if (field.kind === "cells" && Number(field.length) > columns) return "its length is more than its cells";
  if (field.kind !== "marks" && field.length && !countOf(field.length)) return "its length must be a whole number";
  if (field.kind !== "marks" && names.length > 1) return "a range of names is for marks";
  if (field.kind === "marks") {
    if (!options.length || new Set(options).size < options.length) return "list its options, each once";
    if (options.some((option) => option === " " || option.includes("|"))) return "part words by commas, and use no |";
    if (!countOf(field.count)) return "say how many choices it has";
    if (![1, countOf(field.count)].includes(names.length)) return `it has ${names.length} names for ${field.count} choices`;
  }
  if (Math.min(field.box[2] / columns, field.box[3] / rows) < 4) return "its box is too small";
  if (field.same_as) {
    const free = new Set(others.filter((each) => !each.same_as).flatMap((each) => namesOf(each.name)));
    const named = namesOf(field.same_as);
    if (named.length !== names.length || !named.every((name) => free.has(name))) {
      return "'same as' must name another field, which has none itself";
    }
  }
  return "";
}

function scalar(value) {
  if (Array.isArray(value)) return `[${value.map(scalar).join(", ")}]`;
  const isPlain = /^[A-Za-z_][\w./-]*$/.test(value) && !/^(true|false|yes|no|on|off|null|y|n)$/i.test(value);
  if (typeof value !== "string" || isPlain) return String(value);
  return /^[ -~]*\\[ -~]*$/.test(value) ? `'${value.replaceAll("'", "''")}'` : JSON.stringify(value);
}

function yamlOf({ head, fields }) {
  const entry = ([key, value]) => `${key}: ${scalar(COUNTS.includes(key) ? Number(value) : value)}`;
  const lines = fields.map((field) => {
    const given = { ...field, [field.direction]: field.count };
    const keys = ["box", ...KEYS[field.kind], "required", "same_as"].filter((key) => given[key]);
    return `  ${scalar(field.name)}: {${keys.map((key) => entry([key, given[key]])).join(", ")}}`;
  });
  return [...Object.entries(head).map(entry), "fields:", ...lines, ""].join("\n");
}
