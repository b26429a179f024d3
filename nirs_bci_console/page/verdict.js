// What the training found: the verdict, and the comparison of methods.

import { byId, element, rebuild, table } from "./dom.js";
import { state } from "./state.js";
import { number, sentence } from "./words.js";

const callout = (tone, ...content) => element("p", { class: `callout ${tone}` }, ...content);
const hint = (text) => element("p", { class: "hint" }, text);
const percent = (value) => number(value, 0, "%");

export const reportLink = (name, words) =>
  element("a", { href: `reports/${encodeURIComponent(name.replace(/\p{Cs}/gu, "?"))}`, target: "_blank", rel: "noopener" }, words);

function verdictOf({ verdict, verdict_lines, usable, is_good, often_wrong, people, simulated }) {
  if (!verdict) return [];
  const headline = callout(
    is_good ? "" : "warn",
    element("strong", {}, `${is_good ? "✓" : "!"} ${verdict_lines[0]}`),
    people.length > 0 && ` The model ${people.length > 1 ? "mixes" : "is of"} ${people.join(", ")}.`,
    simulated && " The data is simulated.",
    !usable && " The model was saved, but not put into the decoder.",
  );
  if (!verdict.tasks.some(({ trials }) => trials)) return [headline];
  const canErr = verdict.tasks.length > 1; // With one task there is no other command to give.
  const rows = verdict.tasks.map((each) => [
    each.task,
    !each.usable ? "✕ as chance" : often_wrong.includes(each.task) ? "! often wrong" : "✓ usable",
    `${percent(each.detected)} of ${each.trials}`,
    percent(each.chance),
    ...(canErr ? [percent(each.wrong)] : []),
    number(each.delay, 1, " s"),
  ]);
  return [
    headline,
    table(["Task", "Judged", "Trials detected", "By chance", ...(canErr ? ["Wrong command"] : []), "Delay"], rows),
    hint(
      `Expect ${number(verdict.false_per_minute, 2)} false positives a minute of rest. Always saying rest detects 0%. ` +
        `Estimated by ${verdict.basis}.`,
    ),
    ...verdict.notes.map((note) => hint(sentence(note))),
  ];
}

function comparisonOf({ comparison, is_update }) {
  if (!comparison) return [];
  const rows = comparison.map(({ method, usable_tasks, figures, chance }) => [
    method,
    usable_tasks,
    percent(figures.detected),
    percent(chance.detected),
    percent(figures.wrong),
    number(figures.false_per_minute, 2),
    number(figures.delay, 1, " s"),
  ]);
  const [{ amount }] = comparison;
  const basis = [...new Set(comparison.map((each) => each.basis))].join(", or by ");
  const remarks = [
    `Estimated by ${basis}, on ${amount}.`,
    rows.length > 1 && "The best of several is partly lucky. To use another, choose it under Method and train again.",
  ];
  return [
    element("h3", {}, is_update ? "The earlier model on these trials" : "Comparison of methods"),
    table(["Method", "Usable tasks", "Trials detected", "By chance", "Wrong command", "False positives a minute", "Delay"], rows),
    hint(remarks.filter(Boolean).join(" ")),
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
