// ---- Typing the options of a choice, so that a name never slides onto another box.

const runsOn = (text) => [...text].every((each, at, all) => !at || (each.codePointAt(0) - all[at - 1].codePointAt(0) === 1) || each + all[at - 1] === "09");
const areCharacters = (text) => !/^(no|ok|ja|si|da|de|hi)$/i.test(text) && (runsOn(text) || /^(\p{Lu}{2}|[0-9]+)$/u.test(text));

// Commas part them, or else spaces. One word is one option, unless it runs like ABCD or is made of the `old` ones.
function asOptions(text, old) {
  if (text.includes(",")) return asList(text);
  const words = text.split(/\s+/).filter(Boolean);
  const isSpelled = words.length === 1 && (areCharacters(words[0]) || [...words[0]].every((each) => old.includes(each)));
  return isSpelled ? words[0] : words;
}

function optionsAsTyped(field) {
  const options = optionsOf(field);
  if (field.entry.options === options.join("") && areCharacters(field.entry.options)) return field.entry.options;
  const wouldSplit = options.length === 1 && [...asOptions(options[0], [])].length > 1;
  return options.join(", ") + (wouldSplit ? "," : "");
}

function isPartOf(some, all) {
  let at = 0;
  return some.length < all.length && some.every((each) => (at = all.indexOf(each, at) + 1));
}

// For each old box and any new ones: its name, "" while it has none, or null if it goes.
// Names stay with their boxes when some are taken out or put in. A list that is typed over names them in turn.
function namesOfBoxes(text, names, old, run) {
  run.isTypedOver ||= text.trim().length < 2;
  const isRemoval = names.length > 0 && isPartOf(names, old);
  const isWhole = !text.includes(",") || text.split(",").length === names.length;
  run.hasRemoved ||= isRemoval && isWhole && !run.isTypedOver && names.some((name, at) => name !== old[at]);
  if (isRemoval) return old.map((name) => (names.includes(name) ? name : null));
  const keepsNames = !run.isTypedOver && (run.hasRemoved || names.length !== old.length);
  const kept = old.map((name) => (keepsNames && names.includes(name) ? name : null));
  const others = names.filter((name, at) => !kept.includes(name) || names.indexOf(name) < at);
  return [...kept.map((name) => name ?? others.shift() ?? ""), ...others];
}

// `field` is as it was when the `run` of typing began. `run.printed` are its options' boxes, if they were found on the page.
function setOptions(field, text, run) {
  const old = optionsOf(field);
  const typed = asOptions(text, old);
  const names = namesOfBoxes(text, [...typed], old, run);
  const boxes = placesOf(field)?.map(([, box]) => box) ?? run.printed;
  const kept = [...names.keys()].filter((at) => names[at] !== null);
  if (!placesOf(field) && (!boxes || names.length > old.length || String(names) === String([...typed]))) {
    field.entry.options = typed.length ? typed : "";
  } else if (placesOf(field) || (kept.length < names.length && boxes.length === old.length)) {
    const beyond = (at) => moved(boxes.at(-1), 1.5 * boxes.at(-1)[2] * (at + 1 - boxes.length), 0);
    setPlaces(field, kept.map((at) => [names[at], boxes[at] ?? beyond(at)]));
  } else {
    // A grid of several choices can only lose options at its ends.
    const [first, end] = [kept[0], kept.at(-1) + 1];
    const [box, axis] = [boxOf(field), directionOf(field) === "rows" ? 0 : 1];
    const step = box[axis + 2] / old.length;
    [box[axis], box[axis + 2]] = [box[axis] + first * step, (end - first) * step];
    if (end - first < old.length) setBox(field, box);
    field.entry.options = names.slice(first, end).map((name) => name ?? "");
  }
}
