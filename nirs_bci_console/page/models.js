// The models in the data folder.

import { chosen } from "./choices.js";
import { byId, element, rebuild, setText } from "./dom.js";
import { state } from "./state.js";
import { isTraining } from "./training.js";
import { reportLink } from "./verdict.js";
import { describeOwners, listedFiles, requestForVisit, requestOnFiles } from "./visit.js";

function row(model, hasRuns) {
  const { can_update, can_check, is_good, verdict } = state.files.about[model];
  const report = model.replace(/\.nbci$/, ".html");
  const addTrials = () => requestOnFiles("add_trials", { model, recordings: chosen("recording") });
  const check = () => requestForVisit("start_run", { protocol: "check", model });
  const judgement = element("small", { class: is_good ? "good" : "warn" }, `${is_good ? "✓" : "!"} ${verdict}`);
  return element(
    "li",
    {},
    element("span", {}, model, element("br"), judgement, element("small", {}, describeOwners(model))),
    model === state.model_in_use && element("b", { class: "loaded" }, "✓ loaded"),
    state.files.reports.includes(report) && reportLink(report, "Report"),
    element("button", { click: () => requestOnFiles("use_model", { model }), "aria-label": `Use ${model}` }, "Use"),
    can_check && element("button", { click: check, "aria-label": `Check ${model}` }, "Check"),
    can_update &&
      element("button", { click: addTrials, disabled: !hasRuns, "aria-label": `Add trials to ${model}` }, "Add trials"),
  );
}

export function drawModels() {
  const models = listedFiles("models");
  const hasRuns = chosen("recording").length > 0 && !isTraining();
  rebuild(byId("models"), [models, state.files, state.visit, state.model_in_use, hasRuns], () =>
    models.length ? models.map((model) => row(model, hasRuns)) : element("li", { class: "hint" }, "None yet."),
  );
  setText(byId("data-folder"), state.setup.data_folder);
}
