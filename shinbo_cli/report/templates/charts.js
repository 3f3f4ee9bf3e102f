// Zoom and cursors for the plots that charts/live.py describes.
"use strict";

const PICK_PX = 6; // a click takes the highest point this near
const TICK_PX = 80;
const MOST_CURSOR_LINES = 200;
const FEWEST_POINTS = 12; // in view, at the closest zoom
const MARKERS = { triangle: ["inverted_triangle", 7], circle: ["circle", 5] };

const unpack = (text) =>
  new Float32Array(Uint8Array.from(atob(text), (letter) => letter.charCodeAt(0)).buffer);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);
const rounded = (value, digits) => String(Number(value.toPrecision(digits)));

class LiveChart {
  constructor(chart, models) {
    this.chart = chart;
    this.model = (name) => models.get_model_by_name(name);
    this.plot = this.model("plot");
    this.figure = document.getElementById(chart.id);
    this.isWaveform = chart.kind === "waveform";
    this.x = unpack(chart.x);
    this.y = Float64Array.from(unpack(chart.y), (value) => value * chart.scale);
    // The cursor's lines lie at origin + n × spacing. On a spectrum the origin is 0 Hz.
    this.origin = this.spacing = null;
    // On a touch screen a drag has to scroll the page, and the buttons zoom.
    if (matchMedia("(pointer: coarse)").matches) this.plot.toolbar.active_drag = null;
    this.listen();
    this.draw();
  }

  control(selector) {
    return this.figure.querySelector(selector);
  }

  pressed(option) {
    return [...this.figure.querySelectorAll(`[data-option=${option}][aria-pressed=true]`)];
  }

  listen() {
    const zooms = { in: [0.5, 0], out: [2, 0], left: [1, -0.4], right: [1, 0.4] };
    this.figure.addEventListener("view", () => this.draw());
    this.figure.addEventListener("pick", (event) => this.pick(event.detail));
    this.control("input").addEventListener("input", ({ target }) => {
      if (target.valueAsNumber > 0) this.setRate(target.valueAsNumber);
    });
    this.figure.addEventListener("click", ({ target }) => {
      const { zoom, rate, option } = target.dataset;
      if (rate) this.setRate(Number(rate), target);
      else if (zoom === "reset") this.reset();
      else if (zoom) this.zoom(...zooms[zoom]);
      else if (option) {
        target.ariaPressed = String(target.ariaPressed !== "true");
        this.draw();
      }
    });
  }

  // The first index whose x is not below this one.
  indexAt(x) {
    let [low, high] = [0, this.x.length - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (this.x[middle] < x) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  // The indices of the least and the greatest value from one index to another.
  extremes(first, last) {
    let [least, greatest] = [first, first];
    for (let at = first; at <= last; at++) {
      if (this.y[at] < this.y[least]) least = at;
      if (this.y[at] > this.y[greatest]) greatest = at;
    }
    return [least, greatest];
  }

  get widthPx() {
    const { min_border_left, min_border_right } = this.plot;
    return Math.max(100, this.figure.clientWidth - min_border_left - min_border_right);
  }

  get xPerPx() {
    return (this.plot.x_range.end - this.plot.x_range.start) / this.widthPx;
  }

  // Zoom about the cursor if it is in view, and shift by a share of the view.
  zoom(factor, shift) {
    const { start, end } = this.plot.x_range;
    const cursor = this.isWaveform ? this.origin : this.spacing;
    const fallback = start === 0 && !this.isWaveform ? 0 : (start + end) / 2;
    const pivot = cursor !== null && cursor >= start && cursor <= end ? cursor : fallback;
    const [first, last] = [this.x[0], this.x.at(-1)];
    const span = clamp(factor * (end - start), FEWEST_POINTS * (this.x[1] - first), last - first);
    const moved = pivot - ((pivot - start) * span) / (end - start) + shift * span;
    const low = clamp(moved, first, last - span);
    this.plot.x_range.setv({ start: low, end: low + span });
    this.draw();
  }

  reset() {
    const [start, end] = this.chart.view;
    this.plot.x_range.setv({ start, end });
    this.origin = this.spacing = null;
    this.press(null);
    this.draw();
  }

  press(pressed) {
    for (const button of this.figure.querySelectorAll("[data-rate]")) {
      button.ariaPressed = String(button === pressed);
    }
  }

  setRate(rateHz, button = null) {
    const isRelease = button?.ariaPressed === "true";
    this.press(isRelease ? null : button);
    if (isRelease) this.origin = this.spacing = null;
    else if (this.isWaveform) {
      const { start, end } = this.plot.x_range;
      this.origin ??= this.x[this.extremes(this.indexAt(start), this.indexAt(end))[1]];
      this.spacing = 1000 / rateHz;
    } else [this.origin, this.spacing] = [0, rateHz];
    this.draw();
  }

  // The top of the parabola through a peak and its neighbours, where they are evenly spaced.
  peakX(at) {
    const [left, middle, right] = [this.y[at - 1], this.y[at], this.y[at + 1]];
    const step = this.x[1] - this.x[0];
    const bend = 2 * middle - left - right;
    const isPeak = bend > 0 && middle >= Math.max(left, right);
    const isEven = this.x[at + 1] - this.x[at - 1] < 2.5 * step;
    return this.x[at] + (isPeak && isEven ? (step * (right - left)) / (2 * bend) : 0);
  }

  // On a waveform, one click sets the origin and the next the spacing, unless a button holds it.
  pick(x) {
    if (!(x >= this.plot.x_range.start && x <= this.plot.x_range.end)) return;
    const reach = PICK_PX * this.xPerPx;
    const peak = this.peakX(this.extremes(this.indexAt(x - reach), this.indexAt(x + reach))[1]);
    if (!this.isWaveform) return this.setRate(peak);
    if (this.control("[data-rate][aria-pressed=true]")) this.origin = peak;
    else if (this.origin === null || this.spacing) [this.origin, this.spacing] = [peak, null];
    else this.spacing = Math.abs(peak - this.origin);
    this.draw();
  }

  fill(name, rows) {
    const source = this.model(name);
    const columns = Object.keys(source.data).map((key) => [key, rows.map((row) => row[key])]);
    source.data = Object.fromEntries(columns);
  }

  // A value as the y axis shows it.
  level(y) {
    return this.isLogarithmic ? Math.log10(Math.max(y, 1e-12 * this.chart.scale)) : y;
  }

  draw() {
    const { start, end } = this.plot.x_range;
    const { shaftPerX } = this.chart;
    this.isLogarithmic = this.pressed("logarithmic").length > 0;
    this.model("shaft_range")?.setv({ start: start * shaftPerX, end: end * shaftPerX });
    for (const axis of ["x_axis", "shaft_axis"]) {
      this.model(axis)?.ticker.setv({ desired_num_ticks: Math.ceil(this.widthPx / TICK_PX) });
    }
    this.drawTrace(Math.max(0, this.indexAt(start) - 1), this.indexAt(end));
    this.drawMarks(this.chart.marks.filter(({ x }) => x >= start && x <= end));
    this.drawCursor();
    this.readOut();
  }

  // Draw the least and greatest point of each half pixel, and fit the y axis to them.
  drawTrace(first, last) {
    const { heightPx, headroomPx, leastTop, decades } = this.chart;
    const points = [];
    for (let at = first; at <= last; ) {
      const next = clamp(this.indexAt(this.x[at] + this.xPerPx / 2), at + 1, last + 1);
      for (const index of new Set(this.extremes(at, next - 1).sort((a, b) => a - b))) {
        points.push({ x: this.x[index], y: this.level(this.y[index]) });
      }
      at = next;
    }
    this.fill("trace", points);
    const [least, greatest] = this.extremes(first, last).map((at) => this.y[at]);
    const top = this.level(Math.max(leastTop, greatest, -least) || 1);
    const bottom = this.isLogarithmic ? clamp(this.level(least), top - decades, top - 1) : 0;
    const end = bottom + (top - bottom) / (1 - headroomPx / heightPx);
    this.model("y_axis").ticker.min_interval = this.isLogarithmic ? 1 : 0;
    if (this.isWaveform) this.plot.y_range.setv({ start: -1.05 * top, end: 1.05 * top });
    else this.plot.y_range.setv({ start: bottom, end });
  }

  // Labels are placed by the same rule as in charts/still.py.
  drawMarks(marks) {
    const { heightPx, labelRows, rowPx, letterPx } = this.chart;
    const { start: bottom, end: top } = this.plot.y_range;
    const { start, end } = this.plot.x_range;
    const yPerPx = (top - bottom) / heightPx;
    const [guides, leaders, markers, labels] = [[], [], [], []];
    for (const { x, y, label, colour, marker, filled, row } of marks) {
      const foot = top - yPerPx * rowPx * (labelRows.indexOf(row) + 1);
      const half = ((label.length + 0.6) * letterPx * this.xPerPx) / 2;
      const isFree = (at) =>
        labels.every((other) => {
          if (other.row === row) return Math.abs(at - other.x) >= half + other.half;
          return marker || other.row > row || Math.abs(at - other.x) >= half;
        });
      const middle = (marker ? [0] : [0, 0.7, -0.7])
        .map((shift) => clamp(x + shift * half, start + half, end - half))
        .find(isFree);
      const isLabelled = label && middle !== undefined;
      if (isLabelled) labels.push({ x: middle, y: foot, text: label, colour, row, half });
      if (marker) {
        const [shape, size] = MARKERS[marker];
        const fill = filled ? colour : "white";
        markers.push({ x, y: this.level(y) + 5 * yPerPx, marker: shape, size, colour, fill });
        if (isLabelled) leaders.push({ x, low: this.level(y), high: foot, colour });
      } else if (isLabelled || !label) guides.push({ x, low: bottom, high: foot, colour });
    }
    this.fill("guides", guides);
    this.fill("leaders", leaders);
    this.fill("markers", markers);
    this.fill("labels", labels);
  }

  drawCursor() {
    const { origin, spacing } = this;
    const { start, end } = this.plot.x_range;
    const lines = this.isWaveform && origin !== null ? [{ x: origin, width: 2, alpha: 0.8 }] : [];
    if (spacing) {
      const shaftsHz = this.pressed("sidebands").map((button) => Number(button.value));
      const sides = shaftsHz.flatMap((hz) => [-2 * hz, -hz, hz, 2 * hz]);
      const first = Math.max(this.isWaveform ? -Infinity : 1, Math.floor((start - origin) / spacing));
      const last = Math.min(first + MOST_CURSOR_LINES, Math.ceil((end - origin) / spacing));
      for (let n = first; n <= last; n++) {
        const x = origin + n * spacing;
        lines.push({ x, width: n === 1 && !this.isWaveform ? 3 : 2, alpha: 0.55 });
        for (const side of sides) lines.push({ x: x + side, width: 1, alpha: 0.35 });
      }
    }
    this.fill("cursor", lines);
  }

  readOut() {
    const { shaftPerX, unit } = this.chart;
    const { origin, spacing } = this;
    const [input, output] = [this.control("input"), this.control("output")];
    const rateHz = spacing && (this.isWaveform ? 1000 / spacing : spacing);
    if (document.activeElement !== input || input.valueAsNumber !== rateHz) {
      input.value = rateHz ? rateHz.toFixed(2) : "";
    }
    const parts = [];
    if (spacing && shaftPerX) {
      const orders = this.isWaveform ? 1 / (spacing * shaftPerX) : spacing * shaftPerX;
      parts.push(`order ${orders.toFixed(2)}`);
    }
    if (spacing && this.isWaveform) parts.push(`every ${rounded(spacing, 4)} ms`);
    else if (spacing && spacing <= this.x.at(-1)) {
      const at = this.indexAt(spacing);
      parts.push(`${rounded(this.y[this.extremes(Math.max(0, at - 1), at)[1]], 3)} ${unit}`);
    } else if (this.isWaveform && origin !== null) parts.push("now click the next impact");
    output.textContent = parts.join(" · ");
  }
}

// A chart that fails to start keeps its still picture.
for (const chart of JSON.parse(document.getElementById("charts").textContent)) {
  const figure = document.getElementById(chart.id);
  figure.classList.add("is-live");
  Bokeh.embed
    .embed_item(chart.item, figure.querySelector(".canvas"))
    .then((views) => {
      figure.live = new LiveChart(chart, [...views][0].model.document);
    })
    .catch((error) => {
      figure.classList.remove("is-live");
      console.error(error);
    });
}
