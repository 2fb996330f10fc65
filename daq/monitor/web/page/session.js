// The session's heading, result, fixture and warnings.

import { drawCharts } from "./charts.js";
import { OUTCOMES, byId, html, icon, mark, reveal, say } from "./dom.js";
import { moment, percent, quantity, sentenceCase, timeOfDay } from "./format.js";

const SET_ASIDE_SHOWN = 6;
const PROCEDURES = { "go-no-go": "Go/no-go", "width-power": "Width/power" };

export function showSession(session) {
  for (const card of document.querySelectorAll(".of-session")) card.hidden = !session;
  reveal("lot-label", session);
  say("lot", session?.lot ?? "No session");
  say(
    "about",
    session ? about(session) : "One appears here as soon as it starts on the bench's own computer.",
  );
  say("sentence", session?.estimate?.answer ?? "");
  reveal("sentence", session?.estimate);
  reveal("figures", session?.estimate?.figures);
  showNotes(session?.warnings ?? [], session?.interruptions ?? []);
  if (!session) return;
  if (session.estimate?.figures) showFigures(session.estimate.values, session.estimate.figures);
  showFixture(session);
  drawCharts(session);
}

function about({ procedure, design, operator, started }) {
  const name = PROCEDURES[procedure] ?? sentenceCase(procedure.replaceAll("-", " "));
  return [design ? `${name}, ${sentenceCase(design)} design` : name, operator, moment(started)].join(" · ");
}

function showFigures({ median, no_fire, all_fire, reliability, confidence, timed }, shown) {
  const claim = `${percent(reliability)} at ${percent(confidence)} confidence`;
  const interval = median?.lower != null && median.upper != null;
  const figure = (name, text, note) =>
    html(
      "div",
      {},
      html("dt", { class: "quiet" }, name),
      html("dd", { class: "figure" }, text),
      html("dd", { class: "quiet" }, note),
    );
  const missing = (level) => (level?.bridge_bound == null ? "no finite bound" : "none, because of duds");
  const bound = (name, level, text) => figure(name, text, level?.bound == null ? missing(level) : claim);
  byId("figures").replaceChildren(
    timed
      ? figure("Time allowed", quantity(timed.width_s, "s"), "a timed test has no no-fire level")
      : bound("No-fire level", no_fire, shown.no_fire),
    figure(
      "50 % level",
      shown.median,
      interval ? `${shown.median_lower} to ${shown.median_upper}` : "no finite interval",
    ),
    bound("All-fire level", all_fire, shown.all_fire),
  );
}

function showNotes(warnings, interruptions) {
  const count = warnings.length + interruptions.length;
  say("notes-title", `Warnings and interruptions${count ? ` (${count})` : ""}`);
  byId("warnings").replaceChildren(
    ...interruptions.map((note) => html("li", {}, html("time", {}, timeOfDay(note.time)), note.text)),
    ...warnings.map((warning) => html("li", {}, warning)),
  );
}

function showFixture(session) {
  const isSingleChamber = session.positions === 1;
  const loaded = new Map(
    session.devices
      .filter((device) => device.load === session.load)
      .map((device) => [device.position, device]),
  );
  const cells = isSingleChamber
    ? session.devices.map((device) => cell(session, device.device, device))
    : Array.from({ length: session.positions }, (_, index) =>
        cell(session, index + 1, loaded.get(index + 1)),
      );
  const tally = Object.entries(session.tally).filter(([, count]) => count);
  say(
    "fixture-title",
    isSingleChamber ? "Devices" : session.load > 1 ? `Fixture, load ${session.load}` : "Fixture",
  );
  byId("fixture").replaceChildren(...cells);
  byId("tally").replaceChildren(
    ...tally.map(([outcome, count]) =>
      html("li", {}, icon(mark(outcome)), `${nameOf(outcome, session)} ${count}`),
    ),
  );
  const setAside = session.devices.filter(
    (device) => device.reason && ["dud", "rejected", "unknown"].includes(device.outcome),
  );
  byId("set-aside").replaceChildren(
    ...setAside
      .slice(-SET_ASIDE_SHOWN)
      .map((device) => html("li", {}, `${whereIs(device, session)}, ${device.outcome}: ${device.reason}`)),
  );
}

function whereIs(device, session) {
  if (session.positions === 1) return `Device ${device.device}`;
  return device.load === session.load
    ? `Position ${device.position}`
    : `Load ${device.load}, position ${device.position}`;
}

// A device that is only measured is recorded as a no-fire, though nothing tried to fire it.
const nameOf = (outcome, session) =>
  outcome === "no-fire" && session.procedure === "resistance" ? "Measured" : OUTCOMES[outcome].name;

function cell(session, number, device) {
  const noun = session.positions === 1 ? "Device" : "Position";
  const outcome = !device ? "untested" : device.done ? device.outcome : "testing";
  const details = [
    nameOf(outcome, session),
    device?.serial,
    device?.resistance_ohm && quantity(device.resistance_ohm, "Ω"),
  ];
  const title = `${noun} ${number}: ${details.filter(Boolean).join(", ")}`;
  return html(
    "li",
    { "data-outcome": outcome, title, "aria-label": title },
    String(number),
    icon(mark(outcome)),
  );
}
