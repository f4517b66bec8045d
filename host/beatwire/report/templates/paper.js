// A strip of ECG on ECG paper. Lengths are the paper's millimetres.

const MM_PER_S = 25, CALIBRATION_MM = 10, BEAT_ROW_MM = 4, CAPTION_MM = 5;

function svgElement(name, attributes, text = "") {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.textContent = text;
  return element;
}

function gridPath(width, height, step) {
  let path = "";
  for (let x = 0; x <= width; x += step) path += `M${x} 0V${height}`;
  for (let y = 0; y <= height; y += step) path += `M0 ${y}H${width}`;
  return path;
}

// The usual gain wherever the trace fits in 40 mm and can be read; halves or doubles of it otherwise.
function gainFor(swing, isInMillivolts) {
  if (!isInMillivolts) return 25 / (swing || 1);
  return [20, 10, 5, 2.5].find((gain) => swing * gain <= (gain > 10 ? 12 : 40)) ?? 40 / swing;
}

function ecgPaper({ start, rate, values, unit, beats }, event, clock) {
  const samples = unpackNumbers(values), known = samples.filter(Number.isFinite);
  const low = Math.min(...known), high = Math.max(...known), isInMillivolts = unit === "mV";
  const gain = gainFor(high - low, isInMillivolts);
  const width = 5 * Math.ceil((CALIBRATION_MM + (samples.length / rate) * MM_PER_S) / 5);
  const height = Math.max(30, 5 * Math.ceil(((high - low) * gain + 2 * BEAT_ROW_MM + 2) / 5));
  const x = (time) => CALIBRATION_MM + (time - start) * MM_PER_S;
  const y = (value) => (height + BEAT_ROW_MM) / 2 - (value - (low + high) / 2) * gain;
  let trace = "";
  samples.forEach((value, index) => {
    const move = Number.isFinite(samples[index - 1]) ? "L" : "M";
    if (Number.isFinite(value)) trace += `${move}${x(start + index / rate).toFixed(2)} ${y(value).toFixed(2)}`;
  });
  if (isInMillivolts) trace += `M1 ${height - 5}h2v${-gain}h5v${gain}h1`;
  const scale = isInMillivolts ? `${Number(gain.toPrecision(2))} mm/mV` : "amplitude not calibrated";
  const caption = `${formatTime(start, clock, 1)} · ${MM_PER_S} mm/s · ${scale} · kept at ${Math.round(rate)} Hz · ▼ beat`;
  const [from, to] = [event.start, event.end].map((time) => Math.min(Math.max(x(time), CALIBRATION_MM), width));
  const paper = svgElement("svg", { viewBox: `0 0 ${width} ${height + CAPTION_MM}`, role: "img", "aria-label": `ECG strip, ${caption}` });
  paper.append(
    svgElement("rect", { width, height, fill: "#fff8f7" }),
    svgElement("path", { d: gridPath(width, height, 1), stroke: "#f7d9d6", "stroke-width": 0.08 }),
    svgElement("path", { d: gridPath(width, height, 5), stroke: "#e8a09a", "stroke-width": 0.16 }),
    svgElement("rect", { x: from, y: height - 1.2, width: to - from, height: 1.2, fill: PALETTE[1] }),
    svgElement("path", { d: beats.map((time) => `M${x(time) - 1} 1h2l-1 2z`).join(""), fill: PALETTE[0] }),
    svgElement("path", { class: "ecg", d: trace, fill: "none", stroke: INK, "stroke-width": 0.28, "stroke-linejoin": "round" }),
    svgElement("text", { y: height + 3.8, "font-size": 2.4, fill: QUIET }, caption),
  );
  return paper;
}
