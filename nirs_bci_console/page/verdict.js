// What the training found: the verdict, and the comparison of methods.

import { byId, element, rebuild, table } from "./dom.js";
import { state } from "./state.js";

const callout = (tone, ...content) => element("p", { class: `callout ${tone}` }, ...content);
const hint = (text) => element("p", { class: "hint" }, text);

export const reportLink = (name, words) =>
  element("a", { href: `reports/${encodeURIComponent(name.replace(/\p{Cs}/gu, "?"))}`, target: "_blank", rel: "noopener" }, words);

// Every figure comes as text, so it reads the same here as in the terminal and the report.
function verdictOf({ verdict_lines: [headline, ...details] = [], usable, is_good, people, simulated }) {
  if (!headline) return [];
  return [
    callout(
      is_good ? "" : "warn",
      element("strong", {}, `${is_good ? "✓" : "!"} ${headline}`),
      people.length > 0 && ` The model ${people.length > 1 ? "mixes" : "is of"} ${people.join(", ")}.`,
      simulated && " The data is simulated.",
      !usable && " The model was saved, but not put into the decoder.",
    ),
    ...details.map((line) => (line.startsWith(" ") ? hint(line.trim()) : element("p", {}, line))),
  ];
}

function comparisonOf({ comparison, is_update }) {
  if (!comparison || (comparison.rows.length === 1 && !is_update)) return [];
  const { headings, rows, basis } = comparison;
  const caution = " The best of several is partly lucky. To use another, choose it under Method and train again.";
  return [
    element("h3", {}, is_update ? "The earlier model on these trials, with mode:=direct" : "Comparison of methods, for mode:=direct"),
    table(headings, rows),
    hint(basis + (is_update ? "" : caution)),
  ];
}

export function drawVerdict() {
  const { step, progress, ...training } = state.training ?? {};
  const stage = training.model ? "The model is saved, but the comparison" : "Training";
  rebuild(byId("train-result"), training, () => [
    training.state === "failed" && callout("bad", `✕ ${stage} failed: ${training.error}`),
    training.state === "cancelled" && callout("warn", `! ${stage} was cancelled.`),
    verdictOf(training),
    comparisonOf(training),
    (training.warnings ?? []).map((warning) => hint(`! ${warning}`)),
    training.report && element("p", {}, reportLink(training.report, "Open the full report")),
  ]);
}
