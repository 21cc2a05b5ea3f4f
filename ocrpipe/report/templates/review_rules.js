// ---- What may be typed into a field. `labels/rules.py` checks the same where there is a server.

const PUNCTUATION = ".,-+/:%$=#*€£()";
const unspaced = (text) => text.replace(/\s+/gu, "");
const fail = (why) => { throw new RangeError(why); };

function numberOf(text, decimals) {
  text = text.replace("−", "-");
  const [, before, written] = text.match(/^([-+]?\d*)(?: +|(?!\d))([½¼¾⅛⅜⅝⅞]|1\/2|1\/4|3\/4)$/) ?? [];
  const [above, , below] = written?.normalize("NFKC") ?? "";
  text = unspaced(written ? before + String(above / below).slice(1) : text);
  if (decimals !== 3 && /^[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?$/.test(text)) text = text.replaceAll(",", "");
  const [, sign, whole, part] = text.match(/^([-+]?)(?=[.,]?\d)(\d{0,30})(?:[.,](\d{0,30}))?$/) ?? [];
  if (sign === undefined) return null;
  const fraction = (part ?? "").replace(/0+$/, "").padEnd(decimals ?? 0, "0");
  if (fraction.length > (decimals ?? Infinity)) return null;
  const size = (whole.replace(/^0+/, "") || "0") + (fraction && `.${fraction}`);
  return (sign === "-" && /[1-9]/.test(size) ? "-" : "") + size;
}

function dateOf(text, order) {
  if (/^\d{4}-\d\d-\d\d/.test(text)) [text, order] = [text.replace(/[ T]00:00(:00)?$/, ""), "YMD"];
  text = unspaced(/^(\d{5}|\d{7})$/.test(text) ? `0${text}` : text);
  const parts = (digits) => [...order].map((part) => (part === "Y" ? "((?:1[6-9]|2[01])?\\d\\d)" : `(\\d{${digits}})`));
  const match = text.match(`^${parts("2").join("")}$`) ?? text.match(`^${parts("1,2").join("[-./,]")}\\.?$`);
  if (!match) return null;
  const [day, month, year] = [..."DMY"].map((part) => Number(match[order.indexOf(part) + 1]));
  const date = new Date(Date.UTC(year > 99 ? year : year + (year > 39 ? 1900 : 2000), month - 1, day));
  return date.getUTCMonth() === month - 1 && date.getUTCDate() === day ? date.toISOString().slice(0, 10) : null;
}

const valueOf = (rules, text) => (rules.type === "number" ? numberOf(text, rules.decimals) : rules.type === "date" ? dateOf(text, rules.order) : text);

// A pattern that only Python can read is not checked.
function matches(pattern, text) {
  const flags = pattern.match(/^\(\?([is]+)\)/)?.[1] ?? "";
  const source = pattern.replace(/^\(\?[is]+\)|\(\?#[^)]*\)/g, "").replaceAll("(?P<", "(?<").replace(/\\[AZ]/g, "")
    .replace(/(?<!\\)(\[\^?)\]/g, "$1\\]"); // to Python, a bracket that comes first is a member
  if (/[^\0-\x7f]/.test(text) || /\(\?[a-zA-Z>]|[*+?}]\+|\{,/.test(source)) return true;
  try {
    // Where the pattern has spaces, they need not be typed.
    return [source, source.replace(/(?<!\[[^\]]*)( |\\s)(?![*?{+])/g, " ?")].some((each) => new RegExp(`^(?:${each})$`, flags).test(text));
  } catch {
    return true;
  }
}

function chosenOf({ choices, several }, text) {
  const option = (part) => choices.find((each) => each === part) ?? choices.find((each) => each.toLowerCase() === part.toLowerCase());
  const parts = text.split("|").map((part) => option(part.trim()));
  if (parts.includes(undefined)) fail(`the options are ${choices.join(", ")}`);
  if (new Set(parts).size > 1 && !several) fail("only one option may be marked");
  return choices.filter((each) => parts.includes(each)).join("|");
}

function spelledOf({ alphabet, spaces, pads, most, length }, text) {
  if (alphabet !== null) {
    const isKnown = (each) => each === " " || alphabet.includes(each);
    const parts = [...(spaces ? text.split(/\s+/u).join(" ") : unspaced(text))];
    text = parts.map((each) => [each, each.toUpperCase(), each.toLowerCase()].find(isKnown) ?? fail(`'${each}' is not among its characters`)).join("");
  }
  if (pads && /^[0-9]+$/.test(text)) text = text.padStart(most ?? 0, "0");
  const count = [...text].filter((each) => alphabet === null || !`${PUNCTUATION} `.includes(each)).length;
  if (length !== null && count !== length) fail(`it must have ${length} characters, not ${count}`);
  if (most !== null && count > most) fail(`it has room for ${most} characters, not ${count}`);
  return text;
}

// The label for what was typed. A RangeError says which rule it breaks.
function labelFor(rules, typed) {
  const text = typed.normalize("NFC").trim();
  const isText = rules.type === "text";
  if (!text) return rules.required ? fail("it must be filled in") : "";
  if (rules.choices.length && rules.columns === 1 && isText) return chosenOf(rules, text);
  let label = (isText ? spelledOf(rules, text) : valueOf(rules, text)) ?? fail(`expected ${rules.expected}`);
  const size = rules.type === "number" ? Number : String;
  if (rules.lowest !== null && size(label) < size(rules.lowest)) fail(`it must not be below ${rules.lowest}`);
  if (rules.highest !== null && size(label) > size(rules.highest)) fail(`it must not be above ${rules.highest}`);
  if (rules.values) {
    rules.listed ??= new Map(rules.values.map((each) => valueOf(rules, each) ?? each).map((each) => [unspaced(each), each]));
    label = rules.listed.get(unspaced(label)) ?? fail("it is not among the valid answers");
  }
  if (rules.pattern !== null && isText && !matches(rules.pattern, label)) fail(`it does not match ${rules.pattern}`);
  return label;
}
