// Draws each element of class "panels" from the JSON inside it (see plots.py), once it is in view.
// Titles, notes and legends are the page's own elements, so that a name in them is never markup.
"use strict";
(() => {
  const DASHES = { solid: "solid", dashed: "5px,3px", dotted: "2px,2px" };
  const SYMBOLS = { dot: "circle", triangle: "triangle-up" };
  const GLYPHS = { dot: "•", circle: "●○", square: "■□", diamond: "◆◇", triangle: "▲△" };
  const LONGEST_TICK = 26;
  const CONFIG = {
    displayModeBar: false,
    showTips: false,
    doubleClick: "reset",
    showAxisRangeEntryBoxes: false,
  };

  // Plotly reads tags and entities in its text. It is given no template, so %{...} stays text.
  const escaped = (text) => text.replace(/&/g, "&amp;").replace(/</g, "&lt;").replace(/>/g, "&gt;");
  const rounded = (value) => {
    const size = Math.abs(value);
    return size && (size < 1e-3 || size >= 1e6) ? value.toExponential(3) : `${+value.toPrecision(5)}`;
  };
  const elided = (text) =>
    text.length > LONGEST_TICK ? `${text.slice(0, 9)}…${text.slice(10 - LONGEST_TICK)}` : text;

  function element(parent, tag, className, text) {
    const made = parent.appendChild(document.createElement(tag));
    if (className) made.className = className;
    if (text) made.textContent = text;
    return made;
  }

  function numbersOf(text) {
    const { buffer } = Uint8Array.from(atob(text.slice(1)), (letter) => letter.charCodeAt(0));
    const values = text[0] === "4" ? new Float32Array(buffer) : new Float64Array(buffer);
    return Array.from(values, (value) => (Number.isFinite(value) ? value : null));
  }

  const scaled = (axis, values) => (axis.log ? values.map((v) => Math.abs(v) || null) : values);

  function reading(axis, value, error) {
    if (axis.categories.length) return axis.categories[Math.round(value)] ?? "";
    return `${axis.label}: ${rounded(value)}${error ? ` ± ${+error.toPrecision(2)}` : ""}`;
  }

  function lineOf(panel, trace, arrays) {
    const [x, y, errors] = [arrays[trace.x], arrays[trace.y], arrays[trace.errors]];
    const told = (at) => [
      ...new Set([trace.name, trace.labels?.[at], reading(panel.x, x[at])]),
      reading(panel.y, y[at], errors?.[at]),
    ];
    return {
      type: "scatter",
      x: scaled(panel.x, x),
      y: scaled(panel.y, y),
      visible: !trace.isHidden,
      mode: [trace.line && "lines", trace.marker && "markers"].filter(Boolean).join("+"),
      line: { color: trace.colour, width: 1.7, dash: DASHES[trace.line] },
      marker: {
        color: trace.colour,
        size: trace.marker === "dot" ? 4 : 7,
        symbol: (SYMBOLS[trace.marker] ?? trace.marker ?? "circle") + (trace.hollow ? "-open" : ""),
      },
      error_y: errors ? { array: errors, color: trace.colour, thickness: 1, width: 0 } : {},
      hoverinfo: "text",
      hovertext: x.map((_, at) =>
        x[at] === null || y[at] === null ? "" : told(at).filter(Boolean).map(escaped).join("<br>"),
      ),
    };
  }

  function barsOf({ bars, x, y }) {
    const told = (bar) => [y.categories[bar.row] ?? "", reading(x, bar.end - bar.start)];
    return {
      type: "bar",
      orientation: "h",
      y: bars.map((bar) => bar.row),
      base: bars.map((bar) => Math.min(bar.start, bar.end)),
      x: bars.map((bar) => Math.abs(bar.end - bar.start)),
      width: 0.65,
      marker: { color: bars.map((bar) => bar.colour) },
      text: bars.map((bar) => escaped(bar.text)),
      textposition: "outside",
      constraintext: "none",
      cliponaxis: false,
      hoverinfo: "text",
      hovertext: bars.map((bar) => told(bar).map(escaped).join("<br>")),
    };
  }

  const boxOf = (box) => ({
    type: "box",
    x: [box.column],
    lowerfence: [box.low],
    q1: [box.lower_quartile],
    median: [box.median],
    q3: [box.upper_quartile],
    upperfence: [box.high],
    width: 0.6,
    line: { color: box.colour, width: 1.3 },
    fillcolor: `${box.colour}22`,
    hoverinfo: "y",
    yhoverformat: ".4~g",
  });

  function axisOf(axis, isY, values) {
    // A logarithmic axis shows sizes, which its label then says.
    const mustSay = axis.log && values.some((v) => v < 0) && !axis.label.startsWith("|");
    const label = mustSay ? axis.label.replace(/^(.*?)( \([^()]*\))?$/, "|$1|$2") : axis.label;
    const made = {
      type: axis.log ? "log" : "linear",
      title: { text: escaped(label), standoff: 5, font: { size: 12 } },
      automargin: true,
      showline: true,
      linecolor: "#8a929b",
      gridcolor: "#eef0f3",
      ticks: "outside",
      ticklen: 3,
      tickcolor: "#8a929b",
      zeroline: false,
      exponentformat: "power",
    };
    if (axis.log) {
      // Few decades are labelled with plain numbers, and many with powers of ten alone.
      const sizes = (axis.limits ?? values).filter(Boolean).map(Math.abs).sort((a, b) => a - b);
      const decades = Math.log10(sizes.at(-1) / sizes[0]);
      if (decades > 2.5) made.nticks = Math.min(6, Math.floor(decades / 0.8));
      else made.tickformat = ".4~g";
      if (decades > 0.7 && decades <= 2.5) made.dtick = "D2"; // 1, 2 and 5, lest 90 touch 100
    }
    const count = axis.categories.length;
    if (count) {
      made.tickvals = axis.categories.map((_, at) => at);
      // A few names stand upright, each on several lines. Many are slanted.
      const isWrapped = !isY && count <= 6;
      const lines = (name) => name.match(new RegExp(`\\S.{0,${Math.floor(48 / count)}}(?= |$)|\\S+`, "g"));
      made.ticktext = axis.categories.map((name) =>
        ((isWrapped && lines(name)) || [name]).map((line) => escaped(elided(line))).join("<br>"),
      );
      made.tickangle = isY || isWrapped ? 0 : -45;
      made.ticklabeloverflow = "allow";
      made.range = isY ? [count - 0.5, -0.5] : [-0.5, count - 0.5];
      made.showgrid = false;
    } else if (axis.limits?.every((end) => end !== null && (end > 0 || !axis.log))) {
      made.range = axis.limits.map((end) => (axis.log ? Math.log10(end) : end));
    }
    return made;
  }

  function ruleOf(panel, rule) {
    const [own, other] = rule.axis === "x" ? "xy" : "yx";
    const value = panel[own].log ? Math.abs(rule.value) : rule.value;
    return {
      type: "line",
      layer: "between",
      visible: !rule.isHidden && !(panel[own].log && !value),
      [`${own}0`]: value,
      [`${own}1`]: value,
      [`${other}ref`]: "paper",
      [`${other}0`]: 0,
      [`${other}1`]: 1,
      line: { color: rule.colour, width: rule.name ? 1.2 : 0.7, dash: rule.name && DASHES.dashed },
    };
  }

  function layoutOf(panel, arrays) {
    const along = (which) => panel.traces.flatMap((trace) => arrays[trace[which]]);
    return {
      margin: { l: 50, r: panel.bars.length ? 44 : 12, t: 6, b: 38 },
      font: { family: getComputedStyle(document.body).fontFamily, size: 11.5, color: "#30363d" },
      xaxis: axisOf(panel.x, false, along("x")),
      yaxis: axisOf(panel.y, true, along("y")),
      shapes: panel.rules.map((rule) => ruleOf(panel, rule)),
      annotations: panel.note
        ? [
            {
              text: panel.note.split("\n").map(escaped).join("<br>"),
              ...{ xref: "paper", x: 0.02, xanchor: "left", yref: "paper", y: 1, yanchor: "top" },
              ...{ align: "left", showarrow: false, bgcolor: "#ffffffcc" },
            },
          ]
        : [],
      showlegend: false,
      hovermode: "closest",
      hoverlabel: { bgcolor: "#fff", bordercolor: "#8a929b", font: { color: "#1c2128" } },
      barmode: "overlay",
      uirevision: `${panel.y.log}`, // hiding a curve keeps the zoom, and a new scale resets it
    };
  }

  // Every curve has a key. What shares its name, or continues it ("Voc, fitted"), hides with it.
  function addLegend(card, panel, redraw) {
    const items = [...panel.traces, ...panel.rules].filter((item) => item.name);
    const isKeyed = (item) => item.in_legend || item.axis || (item.place >= 0 && items.length > 2);
    const named = new Map();
    for (const item of items.filter(isKeyed)) {
      named.set(item.name, [...(named.get(item.name) ?? []), item]);
    }
    for (const item of items.filter((each) => !isKeyed(each))) {
      named.get(item.name.replace(/, [^,]*$/, ""))?.push(item);
    }
    const legend = element(card, "div", "legend");
    const keys = [...named].map(([name, items]) => {
      const key = element(legend, "button");
      const { colour, marker, hollow, line, axis } = items[0];
      const glyph = line || axis ? "" : GLYPHS[marker]?.at(hollow ? -1 : 0);
      element(key, "i", glyph ? "" : (line ?? "dashed"), glyph).style.color = colour;
      element(key, "span", "", name);
      key.title = `${name}\nClick to hide or show it. Double-click to show it alone.`;
      key.setAttribute("aria-pressed", true);
      return { key, items };
    });
    function hide(isHidden) {
      for (const { key, items } of keys) {
        const hidden = isHidden(key, Boolean(items[0].isHidden));
        for (const item of items) item.isHidden = hidden;
        key.setAttribute("aria-pressed", !hidden);
      }
      redraw();
    }
    for (const { key } of keys) {
      key.onclick = () => hide((each, was) => was !== (each === key));
      key.ondblclick = () => {
        const isAlone = keys.every((each) => each.key === key || each.items[0].isHidden);
        hide((each) => each !== key && !isAlone);
      };
    }
  }

  function draw(card, panel, arrays) {
    const head = element(card, "figcaption");
    element(head, "b", "", panel.title).title = panel.title;
    const plot = element(card, "div", "plot");
    const redraw = (how = Plotly.react) => {
      const data = [
        ...panel.boxes.map(boxOf),
        ...(panel.bars.length ? [barsOf(panel)] : []),
        ...panel.traces.map((trace) => lineOf(panel, trace, arrays)),
      ];
      return how(plot, data, layoutOf(panel, arrays), CONFIG);
    };
    const reset = element(head, "button", "reset", "Reset zoom");
    reset.hidden = true;
    const afresh = () => {
      reset.hidden = true;
      redraw(Plotly.newPlot);
      plot.on("plotly_relayout", (change) => {
        if (Object.keys(change).some((name) => name.includes("range["))) reset.hidden = false;
      });
      plot.on("plotly_doubleclick", () => setTimeout(() => (reset.hidden = true)));
    };
    reset.onclick = afresh;
    if (panel.y.switchable) {
      const first = panel.y;
      const scale = element(head, "button", "scale", "Semilog");
      scale.setAttribute("aria-pressed", first.log);
      scale.onclick = () => {
        panel.y = panel.y === first ? { ...first, log: !first.log, limits: null } : first;
        scale.setAttribute("aria-pressed", panel.y.log);
        afresh();
      };
    }
    const save = element(head, "button", "save", "PNG");
    save.title = "Save this plot as a picture";
    save.onclick = () => Plotly.downloadImage(plot, { scale: 3, filename: "plot" });
    addLegend(card, panel, redraw);
    afresh();
    resized.observe(plot);
  }

  const resized = new ResizeObserver((changes) => {
    for (const { target, contentRect } of matchMedia("print").matches ? [] : changes) {
      const drawn = target.querySelector(".main-svg").width.baseVal.value;
      if (contentRect.width && Math.abs(drawn - contentRect.width) > 2) Plotly.Plots.resize(target);
    }
  });

  const waiting = new Map(); // each card that is still empty, with what fills it
  const parsed = new WeakMap();
  function fill(card) {
    const [source, at] = waiting.get(card) ?? [];
    if (!waiting.delete(card)) return;
    inView.unobserve(card);
    if (!parsed.has(source)) {
      const { panels, arrays } = JSON.parse(source.textContent);
      parsed.set(source, { panels, arrays: arrays.map(numbersOf) });
    }
    const { panels, arrays } = parsed.get(source);
    draw(card, panels[at], arrays);
  }
  const inView = new IntersectionObserver(
    (changes) => {
      // One at a time, so that the page answers in between and one failure costs one plot.
      for (const each of changes) if (each.isIntersecting) setTimeout(fill, 0, each.target);
    },
    { rootMargin: "100px" },
  );
  for (const holder of document.querySelectorAll(".panels")) {
    holder.querySelectorAll("figure").forEach((card, at) => {
      waiting.set(card, [holder.querySelector("script"), at]);
      inView.observe(card);
    });
  }

  // A chooser shows one of the elements that follow it.
  for (const chooser of document.querySelectorAll(".chooser")) {
    const select = chooser.querySelector("select");
    const show = () =>
      chooser.querySelectorAll(".choice").forEach((choice, at) => {
        choice.hidden = at !== select.selectedIndex;
      });
    select.addEventListener("change", show);
    show();
  }

  // All that is unfolded is printed. Paper has another width, so each plot is made to scale.
  addEventListener("beforeprint", () => {
    for (const card of [...waiting.keys()]) {
      if (!card.closest("details:not([open]), [hidden]")) fill(card);
    }
    for (const svg of document.querySelectorAll(".main-svg")) {
      const [width, height] = [svg.getAttribute("width"), svg.getAttribute("height")];
      svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
      svg.parentElement.style.setProperty("--shape", `${width} / ${height}`);
    }
  });
  addEventListener("afterprint", () => {
    for (const svg of document.querySelectorAll(".main-svg")) svg.removeAttribute("viewBox");
  });
})();
