// One panel with two axes, drawn at the size at which it is shown so that its text stays legible.

import { mark, svg } from "./dom.js";
import { displayUnit, rounded } from "./format.js";

const MARGIN = { left: 46, right: 14, top: 28, bottom: 38 };

function linearTicks(low, high, count, whole) {
  const rough = Math.max((high - low) / count, whole ? 1 : 0);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * [1, 2, 5, 10].find((multiple) => multiple * decade >= rough * 0.999);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

function logTicks(low, high, count) {
  const decades = Math.log10(high / low);
  if (decades < 0.8) return linearTicks(low, high, count);
  const multiples = decades * 3 <= count + 2 ? [1, 2, 5] : [1];
  const ticks = [];
  for (let power = Math.floor(Math.log10(low)); 10 ** power <= high; power++) {
    ticks.push(...multiples.map((multiple) => multiple * 10 ** power));
  }
  return ticks.filter((tick) => tick >= low && tick <= high);
}

// An axis is { values, title, unit, log, whole, pad }: it spans the values, with a margin.
function scale({ values, title, unit, log, whole, pad = 0.07 }, from, to, tickGap) {
  const known = values.filter((value) => value != null);
  log &&= known.every((value) => value > 0);
  const [forward, back] = log ? [Math.log10, (power) => 10 ** power] : [Number, Number];
  const [least, most] = [forward(Math.min(...known)), forward(Math.max(...known))];
  const margin = (most - least) * pad || (most > least ? 0 : Math.abs(most) * 0.1 || 1);
  const [low, high] = [least - margin, most + margin];
  const count = Math.max(Math.abs(to - from) / tickGap, 2.5);
  const shown = displayUnit(Math.max(...known.map(Math.abs)), unit);
  return {
    at: (value) => rounded(from + ((forward(value) - low) / (high - low)) * (to - from), 5),
    ticks: log ? logTicks(back(low), back(high), count) : linearTicks(low, high, count, whole),
    label: (tick) => String(rounded(tick * shown.factor, 8)),
    title: unit ? `${title} (${shown.name})` : title,
  };
}

export class Plot {
  // An x axis with no title is not labelled, for a panel that stands above another.
  constructor(width, height, xAxis, yAxis) {
    this.bottom = height - (xAxis.title ? MARGIN.bottom : 4);
    this.right = width - MARGIN.right;
    this.x = scale(xAxis, MARGIN.left, this.right, 48);
    this.y = scale(yAxis, this.bottom, MARGIN.top, 25);
    this.node = svg("svg", { width, height, role: "img", "aria-label": this.y.title });
    this.#text(0, MARGIN.top - 10, "start", this.y.title);
    for (const tick of this.y.ticks) {
      const y = this.y.at(tick);
      this.#add("path", { class: "grid", d: `M${MARGIN.left} ${y}H${this.right}` });
      this.#text(MARGIN.left - 7, y + 4, "end", this.y.label(tick));
    }
    if (!xAxis.title) return;
    this.#text((MARGIN.left + this.right) / 2, height - 3, "middle", this.x.title);
    for (const tick of this.x.ticks) {
      this.#add("path", { class: "grid", d: `M${this.x.at(tick)} ${this.bottom}v5` });
      this.#text(this.x.at(tick), this.bottom + 18, "middle", this.x.label(tick));
    }
  }

  // A missing value leaves a gap, since a line across it would look like a measurement.
  line(kind, xs, ys) {
    const step = (x, index) => `${ys[index - 1] == null ? "M" : "L"}${this.x.at(x)} ${this.y.at(ys[index])}`;
    this.#add("path", {
      class: kind,
      d: xs.map((x, index) => (ys[index] == null ? "" : step(x, index))).join(""),
    });
  }

  point(outcome, x, y, description, size = 1) {
    const transform = `translate(${this.x.at(x)} ${this.y.at(y)}) scale(${size})`;
    this.node.append(mark(outcome, { transform }, svg("title", {}, description)));
  }

  // An upright line, with its name along it.
  rule(x, name) {
    const at = this.x.at(x);
    const transform = `translate(${at + 4} ${(MARGIN.top + this.bottom) / 2}) rotate(-90)`;
    this.#add("path", { class: "bound", d: `M${at} ${MARGIN.top}V${this.bottom}` });
    this.#add("text", { class: "label", "text-anchor": "middle", transform }, name);
  }

  #text(x, y, anchor, text) {
    this.#add("text", { x, y, "text-anchor": anchor }, text);
  }

  #add(...element) {
    this.node.append(svg(...element));
  }
}
