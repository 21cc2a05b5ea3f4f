// Empty labels count as 0.
const sumOf = (labels) => Number(labels.reduce((sum, label) => sum + Number(label.replace(",", ".")), 0).toFixed(9));
