// The page's three figures: the levels, the response that suits the procedure, and the last trace.

import { OUTCOMES, byId, html, icon, mark, say, svg } from "./dom.js";
import { percent, quantity } from "./format.js";
import { Plot } from "./plot.js";

const HEIGHT = 240;
const TIME_AXIS_HEIGHT = 34;
const QUANTITIES = { A: "Current", W: "Power", J: "Energy", V: "Voltage", s: "Width" };
// Title, unit and least span, which keeps a quiet sensor's noise from filling its panel.
const CHANNELS = {
  current_A: ["Current", "A", 0],
  voltage_V: ["Voltage", "V", 0],
  sensor_V: ["Output sensor", "V", 1],
};

const column = (rows, name) => rows.map((row) => row[name]);
const empty = (text) => [html("p", { class: "empty" }, text)];
const markSize = (count, width) => Math.min(Math.max(width / count / 11, 0.5), 1);
const spansDecades = (values) => Math.max(...values) > 20 * Math.min(...values);

function legend(rows, ...more) {
  const present = Object.keys(OUTCOMES).filter((outcome) => rows.some((row) => row.outcome === outcome));
  const entries = [...present.map((outcome) => [mark(outcome), OUTCOMES[outcome].name]), ...more];
  return html(
    "ul",
    { class: "legend" },
    entries.map(([shape, name]) => html("li", {}, icon(shape), name)),
  );
}

function describe(shot) {
  const measured = [
    [shot.current_A, "A"],
    [shot.width_s, "s"],
    [shot.energy_J, "J"],
  ].filter(([value]) => value != null);
  const details = [OUTCOMES[shot.outcome].name.toLowerCase(), ...measured.map((pair) => quantity(...pair))];
  if (shot.time_to_function_s != null) details.push(`functioned at ${quantity(shot.time_to_function_s, "s")}`);
  return `Shot ${shot.shot}, position ${shot.position}: ${details.join(", ")}`;
}

// The unit and the reading that say how strong a shot was. One that was not measured stands where it was aimed.
function strength(session) {
  if (session.procedure === "width-power") return ["J", (shot) => shot.energy_J];
  if (session.level_unit) return [session.level_unit, (shot) => shot.level ?? shot.asked_level];
  return ["A", (shot) => shot.current_A ?? shot.asked_current_A];
}

// A thread joins the shots on one device or, where each device gets only one, all of them.
function threads(shots) {
  const devices = [...new Set(column(shots, "device"))];
  return devices.length === shots.length
    ? [shots]
    : devices.map((device) => shots.filter((shot) => shot.device === device));
}

function levels(session, width) {
  const [unit, read] = strength(session);
  const shots = session.shots.filter((shot) => read(shot) != null);
  if (!shots.length) return empty("No shot yet.");
  const values = shots.map(read);
  const numbers = column(shots, "shot");
  const plot = new Plot(
    width,
    HEIGHT,
    { values: [numbers[0] - 0.6, Math.max(numbers.at(-1), 10) + 0.6], title: "Shot", whole: true, pad: 0 },
    { values, title: QUANTITIES[unit] ?? "Level", unit, log: spansDecades(values) },
  );
  for (const thread of threads(shots)) plot.line("thread", column(thread, "shot"), thread.map(read));
  shots.forEach((shot, index) =>
    plot.point(shot.outcome, shot.shot, values[index], describe(shot), markSize(shots.length, width)),
  );
  return [plot.node, legend(shots)];
}

function fittedCurve(session, width) {
  const { curve, values } = session.estimate;
  const unit = session.level_unit;
  const shots = session.shots.filter(
    (shot) => shot.level != null && ["fire", "no-fire"].includes(shot.outcome),
  );
  const span = [...curve.level, ...column(shots, "level")];
  // An early bound can lie so far out that the curve would shrink to a step.
  const [least, most] = [Math.min(...span), Math.max(...span)];
  const isNear = ([level]) =>
    level > 0 && level > least - (most - least) / 2 && level < most + (most - least) / 2;
  const bounds = [
    [values.no_fire.bound, "No-fire level"],
    [values.all_fire.bound, "All-fire level"],
  ].filter(isNear);
  span.push(...bounds.map(([level]) => level));
  const plot = new Plot(
    width,
    HEIGHT,
    { values: span, title: QUANTITIES[unit] ?? "Level", unit, log: values.scale === "log10", pad: 0.04 },
    { values: [0, 100], title: values.timed ? "In time (%)" : "Chance of firing (%)" },
  );
  const inPercent = (fractions) => fractions.map((fraction) => (fraction == null ? null : 100 * fraction));
  // Where a bound is missing, nothing is ruled out.
  const outline = inPercent([
    ...curve.lower.map((lower) => lower ?? 0),
    ...curve.upper.map((upper) => upper ?? 1).reverse(),
  ]);
  plot.line("band", [...curve.level, ...[...curve.level].reverse()], outline);
  plot.line("curve", curve.level, inPercent(curve.probability));
  for (const bound of bounds) plot.rule(...bound);
  const isLate = (shot) => values.timed && (shot.time_to_function_s ?? Infinity) > values.timed.width_s;
  const height = (shot) => (shot.outcome === "fire" && !isLate(shot) ? 100 : 0);
  for (const shot of shots) plot.point(shot.outcome, shot.level, height(shot), describe(shot), 0.85);
  const fit = [svg("path", { class: "curve", d: "M-8 0H8" }), "Fit"];
  const band = [svg("path", { class: "band", d: "M-8-6H8V6H-8Z" }), `${percent(values.confidence)} bounds`];
  return [plot.node, legend(shots, fit, band)];
}

function powerByWidth(session, width) {
  const shots = session.shots.filter((shot) => shot.power_W > 0 && shot.width_s > 0);
  if (!shots.length) return empty("No shot yet.");
  const plot = new Plot(
    width,
    HEIGHT,
    { values: column(shots, "width_s"), title: "Width", unit: "s", log: true },
    { values: column(shots, "power_W"), title: "Power", unit: "W", log: true },
  );
  for (const shot of shots) plot.point(shot.outcome, shot.width_s, shot.power_W, describe(shot), 0.8);
  return [plot.node, legend(shots)];
}

function resistances(session, width) {
  const devices = session.devices.filter((device) => device.done && device.resistance_ohm != null);
  if (!devices.length) return empty("No device measured yet.");
  const values = column(devices, "resistance_ohm");
  const plot = new Plot(
    width,
    HEIGHT,
    {
      values: [devices[0].device - 0.6, Math.max(devices.at(-1).device, 10) + 0.6],
      title: "Device",
      whole: true,
      pad: 0,
    },
    { values, title: "Resistance", unit: "Ω", log: spansDecades(values) },
  );
  for (const device of devices) {
    const description = `Device ${device.device}: ${quantity(device.resistance_ohm, "Ω")}`;
    plot.point(
      device.outcome,
      device.device,
      device.resistance_ohm,
      description,
      markSize(devices.length, width),
    );
  }
  return [plot.node];
}

function response(session) {
  if (session.estimate?.curve) return ["Fitted curve", fittedCurve];
  if (session.procedure === "go-no-go") {
    const why = session.estimate ? "It needs fires and no-fires that overlap." : "The analysis is under way.";
    return ["Fitted curve", () => empty(`No curve yet. ${why}`)];
  }
  return session.procedure === "width-power"
    ? ["Power and width", powerByWidth]
    : ["Bridge resistance", resistances];
}

function trace(session, width) {
  if (!session.trace) return empty("No trace yet.");
  const channels = Object.entries(session.trace.channels);
  const times = channels.flatMap(([, channel]) => [channel.time_s[0], channel.time_s.at(-1)]);
  const panels = channels.map(([name, channel], index) => {
    const [title, unit, leastSpan] = CHANNELS[name];
    const isLowest = index === channels.length - 1;
    const time = { values: times, title: isLowest ? "Time" : null, unit: "s", pad: 0 };
    const height = HEIGHT / channels.length + (isLowest ? TIME_AXIS_HEIGHT : 0);
    const plot = new Plot(width, height, time, { values: [0, leastSpan, ...channel.values], title, unit });
    plot.line("signal", channel.time_s, channel.values);
    return plot.node;
  });
  const hasGap = channels.some(([, channel]) => channel.values.includes(null));
  return hasGap
    ? [...panels, html("p", { class: "quiet" }, "In a gap, the signal was off the scope's screen.")]
    : panels;
}

export function drawCharts(session) {
  const [title, chart] = response(session);
  const traced = session.shots.find((shot) => shot.shot === session.trace?.shot);
  say("response-title", title);
  say("last-shot", traced ? describe(traced) : "");
  for (const id of ["levels", "trace"])
    byId(id).closest("section").hidden = session.procedure === "resistance";
  for (const [id, draw] of Object.entries({ levels, response: chart, trace })) {
    byId(id).replaceChildren(...draw(session, byId(id).clientWidth));
  }
}
