// Who is wearing the cap, and whose files the lists show. The console holds the code, not the page.

import { chosen } from "./choices.js";
import { request } from "./connection.js";
import { byId, element, rebuild, setText } from "./dom.js";
import { state } from "./state.js";

const [code, session] = [byId("participant-code"), byId("session-label")];
const isSame = (one, other) => one.toLowerCase() === other.toLowerCase();
const isOn = (name) => chosen(name).length > 0;
const untick = (name) => (byId(name).querySelector("input").checked = false);

let shownVisit = JSON.stringify({ participant: "", session: "" });

export const typedCode = () => code.value.trim();

export function requestForVisit(action, details = {}) {
  request(action, { participant: typedCode(), session: session.value, ...details });
  // An emptied label is filled in again, even if numbering by day gives the same.
  if (!session.value.trim() && isSame(typedCode(), state.visit.participant)) shownVisit = "";
}

/** Leave to mix people holds for one request. */
export function requestOnFiles(action, details) {
  request(action, { ...details, mix: isOn("mix") });
  untick("mix");
}

function type(text) {
  code.value = text;
  session.value = isSame(text.trim(), state.visit.participant) ? state.visit.session : "";
}

code.addEventListener("input", () => {
  // The last person's session is not the next one's.
  if (session.value === state.visit.session) session.value = "";
});
session.addEventListener("keydown", ({ key }) => key === "Enter" && byId("visit-confirm").click());
byId("visit-confirm").addEventListener("click", () => requestForVisit("choose_participant"));

function isOwn(name) {
  const { participant } = state.visit;
  const isAtHand = name === state.model_in_use || name === state.training?.model;
  return !participant || isAtHand || state.files.about[name].people.some((each) => isSame(each, participant));
}

export const listedFiles = (category) => state.files[category].filter((name) => isOn("everyone") || isOwn(name));

export function describeOwners(name) {
  const { people, session: label } = state.files.about[name];
  if (people.length > 1) return `mixes ${people.join(", ")}`;
  return [people[0] ?? "no code", label && `session ${label}`].filter(Boolean).join(", ");
}

function drawKnownPeople() {
  const people = [...new Set(Object.values(state.files.about).flatMap((each) => each.people))].sort();
  const choose = (person) => {
    type(person);
    requestForVisit("choose_participant");
  };
  rebuild(byId("known-people"), people, () => [
    people.length > 0 && "In this folder:",
    people.map((person) => element("button", { click: () => choose(person) }, person)),
  ]);
}

export function drawVisit() {
  const { participant, session: label } = state.visit;
  if (shownVisit !== JSON.stringify(state.visit)) {
    shownVisit = JSON.stringify(state.visit);
    type(participant);
    ["everyone", "mix"].forEach(untick);
  }
  const isCurrent = isSame(typedCode(), participant) && session.value.trim() === label;
  byId("visit-confirm").disabled = !typedCode() || isCurrent;
  drawKnownPeople();
  const others = [...state.files.recordings, ...state.files.models].filter((name) => !isOwn(name)).length;
  byId("everyone").hidden = !others;
  setText(byId("everyone").lastElementChild, `Show everyone's files (${others} more)`);
  byId("mix").hidden = participant ? !isOn("everyone") : byId("known-people").children.length < 2;
  if (byId("mix").hidden) untick("mix");
}

export function drawVisitStatus() {
  const { participant = "", session: label } = state.visit ?? {};
  const words = participant ? `${participant} · session ${label}` : "No participant";
  setText(byId("visit-chip"), words, participant ? "chip" : "chip warn");
  const { strangers = [] } = state;
  byId("strangers").hidden = !strangers.length;
  const warning = `! The decoder's model is of ${strangers.join(", ")}, but the participant is ${participant}.`;
  setText(byId("strangers").firstElementChild, warning);
}
