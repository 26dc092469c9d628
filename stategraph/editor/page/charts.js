// A small chart for each curve. One is drawn only while it is in view, as there may be hundreds.

import { element, find } from "./dom.js";
import { echarts } from "./echarts/index.js";

const BLUE = "#0072b2";
const GREY = "#5b6672";
const charts = [];

function tick(value) {
  const short = Number(value.toPrecision(12));
  const isPlain = short === 0 || (Math.abs(short) >= 1e-3 && Math.abs(short) < 1e6);
  return isPlain ? String(short) : short.toExponential().replace("+", "");
}

/** The value with its error to either side, which only a simulation's is wide enough to show. */
function band({ times, values, errors, is_logarithmic }) {
  const known = [...times.keys()].filter((at) => values[at] !== null && errors[at] !== null);
  const edge = (sign) => known.map((at) => [times[at], values[at] + sign * errors[at]]);
  const outline = [...edge(1), ...edge(-1).reverse()];
  const renderItem = ({ coordSys, dataIndex }, api) => {
    if (dataIndex) return null;
    const point = ([time, value]) =>
      is_logarithmic && value <= 0
        ? [api.coord([time, 1])[0], coordSys.y + coordSys.height]
        : api.coord([time, value]);
    return { type: "polygon", shape: { points: outline.map(point) }, style: { fill: `${BLUE}30` } };
  };
  const data = outline.filter(([, value]) => value > 0 || !is_logarithmic); // the axis fits these
  return { type: "custom", renderItem, data, progressive: 0, clip: true, silent: true };
}

function optionsOf(curve) {
  const { times, values, texts, unit, time_unit, is_logarithmic, is_joined } = curve;
  const axis = {
    axisLabel: { formatter: tick, color: GREY, fontSize: 11, hideOverlap: true },
    axisLine: { onZero: false, lineStyle: { color: "#c3cad2" } },
    splitLine: { lineStyle: { color: "#eef1f4" } },
    splitNumber: 4,
  };
  const line = {
    type: "line",
    data: times.map((time, at) => [time, is_logarithmic && !(values[at] > 0) ? null : values[at]]),
    color: BLUE,
    lineStyle: { width: is_joined ? 2 : 0 },
    showSymbol: !is_joined,
    symbol: "circle",
  };
  const tip = (points) => {
    const at = points.find((point) => point.seriesIndex === 0)?.dataIndex;
    if (at === undefined) return "";
    return element("span", {}, `${texts[at]} ${unit} at ${tick(times[at])} ${time_unit}`);
  };
  // Rounding may lift a probability just over 1, which is no reason for an axis up to 1.2.
  const ceiling = ({ min, max }) => (Math.abs(max - 1) < 1e-12 && min < 1 - 1e-9 ? 1 : null);
  const name = { name: `t [${time_unit}]`, nameLocation: "middle", nameGap: 24 };
  return {
    animation: false,
    grid: { left: 6, right: 22, top: 12, bottom: 22, containLabel: true },
    xAxis: { ...axis, ...name, nameTextStyle: { color: GREY }, min: "dataMin", max: "dataMax" },
    yAxis: { ...axis, type: is_logarithmic ? "log" : "value", scale: true, max: ceiling },
    tooltip: { trigger: "axis", confine: true, formatter: tip },
    series: curve.method === "simulation" ? [line, band(curve)] : [line],
  };
}

class Chart {
  #caption = element("figcaption");
  #canvas = element("div", { className: "chart" });
  #isInView = false;
  #drawn;
  #waiting;
  #watchers = [
    new ResizeObserver(() => this.#canvas.clientWidth && this.#drawn?.resize()),
    new IntersectionObserver((entries) => {
      this.#isInView = entries.at(-1).isIntersecting;
      this.#draw();
    }, { root: find(".panels"), rootMargin: "200px" }),
  ];
  figure = element("figure", {}, this.#caption, this.#canvas);

  constructor() {
    find("#charts").append(this.figure);
    for (const watcher of this.#watchers) watcher.observe(this.#canvas);
  }

  show(curve) {
    const { name, unit, method, error, remark, is_logarithmic } = curve;
    const about = [method, `error ${error}`, is_logarithmic && "log scale", remark].filter(Boolean);
    this.#caption.replaceChildren(
      element("code", {}, unit ? `${name} [${unit}]` : name),
      element("small", {}, about.join(" · ")),
    );
    this.#waiting = curve;
    this.#draw();
  }

  remove() {
    for (const watcher of this.#watchers) watcher.disconnect();
    this.#drawn?.dispose();
    this.figure.remove();
  }

  #draw() {
    // Out of view, an old line is hidden until the new one has been drawn.
    this.#canvas.style.opacity = this.#waiting && !this.#isInView ? 0 : 1;
    if (!this.#waiting || !this.#isInView) return;
    this.#drawn ??= echarts.init(this.#canvas, null, { renderer: "svg" });
    this.#drawn.setOption(optionsOf(this.#waiting), { notMerge: true });
    this.#waiting = null;
  }
}

export function showCharts(curves) {
  while (charts.length > curves.length) charts.pop().remove();
  while (charts.length < curves.length) charts.push(new Chart());
  curves.forEach((curve, at) => charts[at].show(curve));
}
